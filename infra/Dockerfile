# From the project's root: docker build -f infra/Dockerfile -t esca .
FROM python:3.11-slim

COPY pyproject.toml README.md /src/
COPY esca /src/esca
COPY flows /src/flows
COPY data_contracts /src/data_contracts
RUN pip install --no-cache-dir "/src[dask,gis]" && rm -rf /src && useradd --create-home --uid 1000 esca

USER esca
WORKDIR /home/esca
# numba caches for one kind of processor. This one runs on any x86-64 host with AVX2;
# on ARM, build with --build-arg CPU=generic.
ARG CPU=x86-64-v3
ENV NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
RUN python -m esca.solver

CMD ["esca", "--help"]
