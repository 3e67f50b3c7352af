"""A store in an S3 bucket. Compare-and-swap uses conditional writes."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from ...errors import EscaError
from ...s3 import Bucket
from .interface import Stored

THREADS = 8
CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "geojson": "application/geo+json",
    "gpx": "application/gpx+xml",
    "html": "text/html; charset=utf-8",
    "json": "application/json",
}


class BucketStore:
    def __init__(self, address: str) -> None:
        self.bucket = Bucket(address)
        self.prefix = f"{self.bucket.path.strip('/')}/".lstrip("/")

    def address(self, key: str = "") -> str:
        return f"s3://{self.bucket.name}/{self.prefix}{key}"

    def read(self, key: str) -> Stored | None:
        found = self.bucket.get(self.prefix + key)
        return Stored(*found) if found else None

    def write(self, files: Mapping[str, bytes]) -> None:
        with self.bucket.translating_errors(), ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(self._put, files, files.values()))

    def swap(self, key: str, data: bytes, version: str | None) -> bool:
        # Ceph and others return an ETag in quotes, but accept it only without them.
        for etag in dict.fromkeys([version, version and version.strip('"')]):
            if self._put_if(key, data, etag):
                return True
            current = self.read(key)
            if (current.version if current else None) != version:
                return False
        raise EscaError(
            f"{self.address()} refuses a correct {'If-Match' if version else 'If-None-Match'}, "
            "though no other run has written. That is the server's fault: upgrade it, or use "
            "another server or a folder."
        )

    def check_swap(self, key: str, data: bytes) -> None:
        # Some servers accept the conditions and ignore them. All of these must be refused.
        if any(self._put_if(key, data, wrong) for wrong in (None, f'"{"0" * 32}"', "0" * 32)):
            raise self._cannot_swap()

    def _put_if(self, key: str, data: bytes, version: str | None) -> bool:
        condition = {"IfNoneMatch": "*"} if version is None else {"IfMatch": version}
        with self.bucket.translating_errors():
            try:
                self._put(key, data, CacheControl="no-cache", **condition)
            except self.bucket.client.exceptions.ClientError as error:
                code = error.response["Error"]["Code"]
                if code == "NotImplemented":
                    raise self._cannot_swap() from None
                if code in ("PreconditionFailed", "412", "NoSuchKey"):
                    return False
                raise
        return True

    def listing(self, prefix: str) -> dict[str, datetime]:
        found = self.bucket.listing(self.prefix + prefix)
        return {k.removeprefix(self.prefix): at for k, at in found.items() if not k.endswith("/")}

    def folders(self, prefix: str) -> list[str]:
        with self.bucket.translating_errors():
            pages = self.bucket.client.get_paginator("list_objects_v2").paginate(
                Bucket=self.bucket.name, Prefix=self.prefix + prefix, Delimiter="/"
            )
            found = (entry["Prefix"] for page in pages for entry in page.get("CommonPrefixes", []))
            return [key.split("/")[-2] for key in found]

    def delete(self, keys: Iterable[str]) -> None:
        def delete_one(key: str) -> None:
            self.bucket.client.delete_object(Bucket=self.bucket.name, Key=self.prefix + key)

        with self.bucket.translating_errors(), ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(delete_one, keys))

    def link(self, key: str, lifetime: timedelta) -> str:
        with self.bucket.translating_errors():
            return self._signer.client.generate_presigned_url(
                "get_object",
                {"Bucket": self.bucket.name, "Key": self.prefix + key},
                int(lifetime.total_seconds()),
            )

    def links_valid_for(self, lifetime: timedelta) -> bool:
        return self._signer.keys_valid_at(datetime.now(UTC) + lifetime)

    @cached_property
    def _signer(self) -> Bucket:
        return self.bucket.in_own_region()

    def _put(self, key: str, data: bytes, **options: Any) -> None:
        # A raw export is untrusted content, so it must never be served as a web page.
        known = None if key.startswith("raw/") else CONTENT_TYPES.get(key.rpartition(".")[2])
        self.bucket.client.put_object(
            Bucket=self.bucket.name,
            Key=self.prefix + key,
            Body=data,
            ContentMD5=base64.b64encode(hashlib.md5(data, usedforsecurity=False).digest()).decode(),
            ContentType=known or "application/octet-stream",
            **options,
        )

    def _cannot_swap(self) -> EscaError:
        return EscaError(
            f"{self.address()} cannot do conditional writes (If-Match, If-None-Match), so two runs "
            "could overwrite each other. Use a server that can, or a folder."
        )
