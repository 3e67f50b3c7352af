"""Choose the store backend for an address."""

from os import PathLike

from ...errors import InputError
from ...s3 import is_s3
from .bucket import BucketStore
from .folder import FolderStore
from .interface import Store


def open_store(address: str | PathLike[str]) -> Store:
    address = str(address)
    if "://" in address and not is_s3(address):
        raise InputError(
            "A store is a folder or s3://bucket/prefix. Set an endpoint in AWS_ENDPOINT_URL."
        )
    return BucketStore(address) if is_s3(address) else FolderStore(address)
