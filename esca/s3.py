"""S3 through boto3. Endpoints and keys come from boto3's own variables and files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING

from .errors import EscaError, InputError, Unavailable
from .limits import check_size

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

PASSING_FAULTS = {"SlowDown", "RequestTimeout", "ConditionalRequestConflict"}


def is_s3(address: str) -> bool:
    return address.startswith("s3://")


@lru_cache(maxsize=1)
def _client(variables: tuple[tuple[str, str], ...]) -> "S3Client":
    """Slow to import and to make, so one serves for as long as boto3's variables stay the same."""
    import boto3
    from botocore.config import Config

    config = Config(
        signature_version="s3v4",
        connect_timeout=10,
        read_timeout=60,
        retries={"mode": "standard"},
        max_pool_connections=16,
    )
    return boto3.Session().client("s3", config=config)


class Bucket:
    def __init__(self, address: str) -> None:
        self.address = address
        self.name, _, self.path = address.removeprefix("s3://").partition("/")
        with self.explaining_faults():
            try:
                self.client = _client(
                    tuple(item for item in os.environ.items() if item[0].startswith("AWS_"))
                )
            except ValueError:
                raise InputError(f"{address}: AWS_ENDPOINT_URL is not a URL; correct it.") from None

    def get(self, key: str) -> tuple[bytes, str] | None:
        """The object and its ETag, if it exists."""
        with self.explaining_faults():
            try:
                found = self.client.get_object(Bucket=self.name, Key=key)
            except self.client.exceptions.NoSuchKey:
                return None
            check_size(found["ContentLength"], f"s3://{self.name}/{key}")
            return found["Body"].read(), found["ETag"]

    def listing(self, prefix: str) -> dict[str, datetime]:
        with self.explaining_faults():
            pages = self.client.get_paginator("list_objects_v2")
            return {
                entry["Key"]: entry["LastModified"]
                for page in pages.paginate(Bucket=self.name, Prefix=prefix)
                for entry in page.get("Contents", [])
            }

    @contextmanager
    def explaining_faults(self) -> Iterator[None]:
        from botocore import exceptions as boto

        try:
            yield
        except boto.ClientError as error:
            code = error.response.get("Error", {}).get("Code", "")
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
            if status >= 500 or status == 429 or code in PASSING_FAULTS:
                raise Unavailable(f"{self.address} answered {code}. Try again.") from None
            remedy = "Create it" if code == "NoSuchBucket" else "Check the keys and their policy"
            raise EscaError(f"{self.address}: the bucket answered {code}. {remedy}.") from None
        except (boto.NoCredentialsError, boto.PartialCredentialsError, boto.ProfileNotFound):
            raise InputError(
                f"{self.address}: no S3 keys. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            ) from None
        except boto.ParamValidationError:
            raise InputError(f"{self.address}: write it as s3://bucket/prefix.") from None
        except boto.BotoCoreError as error:
            raise Unavailable(
                f"{self.address} could not be reached ({type(error).__name__}). "
                "Check the server and AWS_ENDPOINT_URL, and try again."
            ) from None
