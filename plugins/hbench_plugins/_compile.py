"""Numba's cache on disk, made safe for read-only installs and for kernels that span several files."""

import inspect
import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

log = logging.getLogger("hbench")

# For a function that only compiled code calls.
inner = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


def _family_checksum(function: Callable[..., Any]) -> int:
    """Of the function's file and the siblings that share its first word, such as _vmd_*.py."""
    path = Path(inspect.getfile(function))
    family = sorted(path.parent.glob(f"_{path.stem.split('_')[1]}*.py"))
    return zlib.crc32(b"".join(member.read_bytes() for member in family))


def compiled(signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile now, through Numba's cache: beside the source or, if that is read-only, in the user's cache folder."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        try:
            # The cache watches only the function's own file, but its entries bear the function's name.
            function.__qualname__ += f"_{_family_checksum(function):x}"
            return numba.njit(signature, cache=True, **settings)(function)
        except Exception as error:  # no writable folder, a full disk and a damaged entry each raise another type
            log.debug("Numba's cache cannot be used (%s). Set NUMBA_CACHE_DIR to a writable folder.", error)
            return numba.njit(signature, **settings)(function)

    return decorate
