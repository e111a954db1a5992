"""Content hashes, the same on every machine."""

import hashlib
import json
from typing import Any

import numpy as np


def digest(*things: Any) -> str:
    """A hash of arrays and of values that JSON can hold."""
    hasher = hashlib.sha256()
    for thing in things:
        if isinstance(thing, np.ndarray):
            hasher.update(f"{thing.dtype.str}{thing.shape}".encode())
            hasher.update(thing.tobytes())
        else:
            hasher.update(json.dumps(thing, sort_keys=True).encode())
        hasher.update(b"\0")
    return hasher.hexdigest()[:32]
