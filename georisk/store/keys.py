"""The key of a piece of work: a hash of its function, and of all that the function is given."""

import hashlib
import json
from dataclasses import is_dataclass
from types import FunctionType

import numpy as np
from pydantic import BaseModel

from georisk.core.version import source_digest, versions


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def make_key(*inputs: object) -> str:
    """Return a hash of the inputs, georisk's source and the versions of its libraries.

    An input through which anything unhashed could be reached raises `TypeError`.
    """
    text = json.dumps([source_digest(), versions(), inputs], default=_fingerprint)
    return sha256(text.encode())[:40]


def _fingerprint(value: object) -> object:
    if hasattr(value, "fingerprint"):
        return value.fingerprint
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return value.tolist()
        return [value.dtype.str, value.shape, sha256(value.tobytes())]
    if is_dataclass(value):
        return vars(value)
    # A lambda or an inner function could read what it was not given.
    if isinstance(value, FunctionType) and "<" not in value.__qualname__:
        package = value.__module__.removeprefix("georisk.").partition(".")[0]
        # Only the report stores Japanese. Other work stores what its wording is made from.
        translations = source_digest("locale") if package == "report" else None
        return [value.__module__, value.__qualname__, source_digest(package), translations]
    raise TypeError(f"{value!r:.80} cannot be part of a key; pass what the work reads of it")
