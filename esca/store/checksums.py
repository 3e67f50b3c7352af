"""JSON objects that carry their own checksum, for the files that no manifest lists."""

import re

from pydantic import BaseModel, ValidationError

from ..manifest.files import sha256
from ..settings import Model

_CHECKSUM = re.compile(rb',"checksum":"(.*)"\}', re.DOTALL)


def checksummed_json(value: BaseModel) -> bytes:
    """Return the value as JSON, with a last field that holds the SHA-256 of what precedes it."""
    fields = value.model_dump_json().encode()[:-1]
    return fields + f',"checksum":"{sha256(fields)}"}}'.encode()


def parse_checksummed(model: type[Model], data: bytes) -> Model | None:
    """Return None for invalid JSON or a wrong checksum. Files of release 0.2 have no checksum."""
    found = _CHECKSUM.search(data)
    if found and found[1] != sha256(data[: found.start()]).encode():
        return None
    try:
        return model.model_validate_json(data)
    except ValidationError:
        return None
