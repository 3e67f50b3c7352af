# A Prefect server with PostgreSQL, one worker and an S3 server. See docs/runbook.md.
# Set POSTGRES_PASSWORD, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY first.
name: esca

x-esca: &esca
  image: esca
  build: { context: .., dockerfile: infra/Dockerfile }
  restart: unless-stopped

x-keys: &keys
  AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?}
  AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: pg_isready -U prefect
      interval: 5s

  prefect:
    <<: *esca
    command: prefect server start --host 0.0.0.0 --port 4200
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?}@postgres/prefect
      PREFECT_UI_API_URL: /api
      PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED: events,flow_runs
      PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD: 2592000  # 30 days
      PREFECT_UI_STATIC_DIRECTORY: /home/esca/ui
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: python -c "import httpx; httpx.get('http://127.0.0.1:4200/api/health').raise_for_status()"
      interval: 5s
      start_period: 2m

  worker:
    <<: *esca
    command: prefect worker start --pool esca --type process --limit 4
    environment:
      <<: *keys
      AWS_ENDPOINT_URL: http://s3:8333
      PREFECT_API_URL: http://prefect:4200/api
      ESCA_WEBHOOK_URL: ${ESCA_WEBHOOK_URL:-}
      ESCA_HEARTBEAT_URL: ${ESCA_HEARTBEAT_URL:-}
      ESCA_NOTIFY_EMAIL: ${ESCA_NOTIFY_EMAIL:-}
      ESCA_NOTIFY_SMS: ${ESCA_NOTIFY_SMS:-}
    depends_on:
      prefect: { condition: service_healthy }
      s3: { condition: service_started }

  # Optional: docker compose --profile portal up. Put a TLS proxy before it.
  portal:
    <<: *esca
    profiles: [portal]
    command: esca portal ${ESCA_CONFIG:-s3://scooters/inputs/city.toml} --host 0.0.0.0 --port 8780
    environment:
      <<: *keys
      AWS_ENDPOINT_URL: http://s3:8333
    ports: ["127.0.0.1:8780:8780"]
    depends_on: [s3]

  s3:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command: server -s3 -s3.port=8333 -master.telemetry=false -master.volumeSizeLimitMB=64 -volume.max=100
    environment: *keys
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["s3:/data"]

volumes:
  postgres:
  s3:
