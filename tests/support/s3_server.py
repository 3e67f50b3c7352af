"""A real S3 server on loopback: SeaweedFS."""

import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import boto3
import httpx
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from .programs import HOST, answers, eventually, free_port, program, running

BUCKET, KEY, SECRET = "esca-tests", "test-key", "test-secret"


class S3Client:
    def __init__(self, port):
        self.url = f"http://{HOST}:{port}"
        self.environment = {
            "AWS_ENDPOINT_URL": self.url,
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
        }
        self.http = httpx.Client()
        self.client = boto3.client(
            "s3",
            endpoint_url=self.url,
            aws_access_key_id=KEY,
            aws_secret_access_key=SECRET,
            config=Config(retries={"total_max_attempts": 1}),
        )

    def forward(self, request, without=()):
        """For a proxy in front of the server. The Host header stays, so signatures hold."""
        headers = {
            k: v for k, v in request.headers.items() if k.lower() not in ("expect", *without)
        }
        reply = self.http.request(
            request.command, self.url + request.path, headers=headers, content=request.body
        )
        kept = {
            k: v
            for k, v in reply.headers.items()
            if k not in ("content-length", "transfer-encoding")
        }
        return reply.status_code, reply.content, kept


class S3Server(S3Client):
    def __init__(self):
        self.weed = program("weed")
        self.folder = Path(tempfile.mkdtemp(prefix="weed-"))  # short, as it holds sockets
        self.ports = {name: free_port() for name in ("s3", "master", "volume", "filer")}
        self.grpc_port, self.stack = free_port(), ExitStack()
        super().__init__(self.ports["s3"])

    def start(self):
        flags = {
            "dir": self.folder,
            "ip": HOST,
            "ip.bind": HOST,
            "master.telemetry": "false",
            "master.peers": "none",
            # On the default port, releases 4.12 to 4.20 spell the master's address in two ways,
            # and some starts then reconnect in a tight loop that takes a whole core.
            "master.port.grpc": self.grpc_port,
            "master.volumeSizeLimitMB": 64,
            "volume.max": 100,
            "filer.localSocket": self.folder / "f.sock",
            "s3.localSocket": self.folder / "s.sock",
            "s3.port.iceberg": 0,
        } | {f"{name}.port": port for name, port in self.ports.items()}
        usage = subprocess.run([self.weed, "server", "-h"], capture_output=True, text=True)
        flags |= {"s3.port.lance": 0} if "s3.port.lance" in usage.stderr + usage.stdout else {}
        command = [
            self.weed,
            "server",
            "-s3",
            *(f"-{name}={value}" for name, value in flags.items()),
        ]
        self.stack.enter_context(running(command, self.folder / "log", **self.environment))
        eventually(lambda: answers(self.url) and self._takes_writes(), "the S3 server")

    def _takes_writes(self):
        with suppress(ClientError, BotoCoreError):
            self.client.create_bucket(Bucket=BUCKET)
        with suppress(ClientError, BotoCoreError):
            return self.client.put_object(Bucket=BUCKET, Key="ready", Body=b"ready")

    def kill(self):
        self.stack.close()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)


@contextmanager
def s3_process():
    with S3Server() as server:
        yield server.ports["s3"]
