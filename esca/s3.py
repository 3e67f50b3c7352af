"""S3 through boto3. Endpoints and keys come from boto3's own variables and files."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from .errors import EscaError, InputError, Unavailable
from .limits import check_size
from .web import date_in

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

TRANSIENT_CODES = {"SlowDown", "RequestTimeout", "ConditionalRequestConflict"}
MAX_CLOCK_SKEW = timedelta(minutes=10)
CHECKSUM_ADVICE = (
    "It does not agree with a checksum. Unset AWS_REQUEST_CHECKSUM_CALCULATION and "
    "AWS_RESPONSE_CHECKSUM_VALIDATION, and check any proxy on the way."
)
REMEDIES = {
    "NoSuchBucket": "Create it.",
    "ExpiredToken": "The temporary keys have ended. Renew them.",
    "AuthorizationHeaderMalformed": "Set AWS_REGION to the bucket's region.",
}


def is_s3(address: str) -> bool:
    return address.startswith("s3://")


@lru_cache(maxsize=4)
def _connect(variables: tuple[tuple[str, str], ...], region: str | None) -> tuple["S3Client", Any]:
    """Return a client and its credentials, cached while the AWS variables stay the same."""
    import boto3
    import botocore.session
    from botocore.config import Config

    core, environment = botocore.session.get_session(), dict(variables)
    # By default boto3 frames uploads over HTTPS with a trailer, which some servers refuse and
    # others store. Content-MD5 guards them instead, unless the user has chosen.
    checksum_defaults: dict[str, Any] = {
        name: "when_required"
        for name in ("request_checksum_calculation", "response_checksum_validation")
        if f"AWS_{name.upper()}" not in environment and name not in core.get_scoped_config()
    }
    config = Config(
        signature_version="s3v4",
        connect_timeout=10,
        read_timeout=60,
        retries={"mode": "standard"},
        max_pool_connections=16,
        **checksum_defaults,
    )
    # Unlike AWS's other tools, boto3 ignores AWS_REGION.
    region = region or environment.get("AWS_REGION") or None
    session = boto3.Session(botocore_session=core, region_name=region)
    return session.client("s3", config=config), session.get_credentials()


class Bucket:
    def __init__(self, address: str, region: str | None = None) -> None:
        self.address = address
        self.name, _, self.path = address.removeprefix("s3://").partition("/")
        variables = tuple(item for item in os.environ.items() if item[0].startswith("AWS_"))
        with self.translating_errors():
            try:
                self.client, self._keys = _connect(variables, region)
            except ValueError:
                raise InputError(
                    f"{address}: AWS_ENDPOINT_URL or the region is malformed. Correct it."
                ) from None

    def in_own_region(self) -> "Bucket":
        """Return a client in the bucket's region, which presigned URLs must be signed for."""
        with self.translating_errors():
            try:
                reply: Any = self.client.head_bucket(Bucket=self.name)
            except self.client.exceptions.ClientError as error:
                reply = error.response  # a refusal names the region too
        region = reply.get("ResponseMetadata", {}).get("HTTPHeaders", {}).get("x-amz-bucket-region")
        return Bucket(self.address, region) if region else self

    def keys_valid_at(self, time: datetime) -> bool:
        """Return whether the credentials last until then. An unknown expiry counts as no."""
        if not (self._keys and self._keys.token):
            return True
        refresh_needed = getattr(self._keys, "refresh_needed", None)
        return bool(
            refresh_needed and not refresh_needed((time - datetime.now(UTC)).total_seconds())
        )

    def modified(self, key: str) -> datetime | None:
        """Return the modification time, or None if absent or forbidden. Needs no ListBucket."""
        with self.translating_errors():
            try:
                return self.client.head_object(Bucket=self.name, Key=key)["LastModified"]
            except self.client.exceptions.ClientError as error:
                if error.response["ResponseMetadata"]["HTTPStatusCode"] in (400, 403, 404):
                    return None
                raise

    def get(self, key: str) -> tuple[bytes, str] | None:
        """Return the object's bytes and ETag, or None if it does not exist."""
        with self.translating_errors():
            try:
                found = self.client.get_object(Bucket=self.name, Key=key)
            except self.client.exceptions.NoSuchKey:
                return None
            check_size(found["ContentLength"], f"s3://{self.name}/{key}")
            return found["Body"].read(), found["ETag"]

    def listing(self, prefix: str) -> dict[str, datetime]:
        with self.translating_errors():
            pages = self.client.get_paginator("list_objects_v2")
            return {
                entry["Key"]: entry["LastModified"]
                for page in pages.paginate(Bucket=self.name, Prefix=prefix)
                for entry in page.get("Contents", [])
            }

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn boto3's exceptions into EscaErrors that name a remedy."""
        from botocore import exceptions as boto

        try:
            yield
        except boto.ClientError as error:
            raise _server_error(self.address, dict(error.response)) from None
        except boto.SSLError as error:
            raise _tls_error(self.address, error) from None
        except boto.FlexibleChecksumError:
            raise EscaError(f"{self.address}: {CHECKSUM_ADVICE}") from None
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


def _server_error(address: str, reply: dict[str, Any]) -> EscaError:
    code, metadata = reply.get("Error", {}).get("Code", ""), reply.get("ResponseMetadata", {})
    status, now = metadata.get("HTTPStatusCode", 500), datetime.now(UTC)
    skew = abs((date_in(metadata.get("HTTPHeaders", {}).get("date")) or now) - now)
    answered = f"{address}: the bucket answered {code}."
    if code == "RequestTimeTooSkewed" or (status in (400, 403) and skew > MAX_CLOCK_SKEW):
        return EscaError(f"{answered} This machine's clock differs from the server's. Set it.")
    if re.search("Checksum|Digest|ContentSHA256|MissingContentLength", code):
        return EscaError(f"{answered} {CHECKSUM_ADVICE}")
    if status >= 500 or status == 429 or code in TRANSIENT_CODES:
        return Unavailable(f"{answered} Try again.")
    if code in REMEDIES:
        return EscaError(f"{answered} {REMEDIES[code]}")
    return EscaError(f"{answered} Check the address, the keys and their policy.")


def _tls_error(address: str, error: Exception) -> EscaError:
    if "CERTIFICATE_VERIFY_FAILED" in str(error) or "match" in str(error):
        return EscaError(
            f"{address}: the server's certificate cannot be trusted. Renew it, check this "
            "machine's clock, or name its authority in AWS_CA_BUNDLE."
        )
    return Unavailable(f"{address}: no TLS connection could be made. Check AWS_ENDPOINT_URL.")
