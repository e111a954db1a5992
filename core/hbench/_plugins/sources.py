"""Hashes of the code on disk behind a module."""

import hashlib
import logging
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from pathlib import Path

from hbench._digest import digest

log = logging.getLogger("hbench")

_SUFFIXES = (".py", ".so", ".pyd")
_MOST_FILES = 300  # a package with more is a library such as scikit-learn, which is known by its version
_THIS_PROCESS = uuid.uuid4().hex

_first_seen: dict[tuple[Path, ...], str | None] = {}
_reported: set[str | None] = set()
_hashed: ContextVar[dict[tuple[Path, ...], str | None] | None] = ContextVar("hashed", default=None)


@contextmanager
def hashed_once() -> Iterator[None]:
    """Within this, each package is read from disk only once. An edit is seen the next time."""
    token = _hashed.set({})
    try:
        yield
    finally:
        _hashed.reset(token)


def hash_file(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    except OSError:  # Python cannot import it either
        return ""


def hash_folder(folder: Path) -> str | None:
    """A hash of the code under a folder, or None if there is too much of it."""
    files = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name != "__pycache__" and not name.startswith(".")]
        files += [Path(parent, name) for name in names if name.endswith(_SUFFIXES) and not name.startswith(".")]
        if len(files) > _MOST_FILES:
            return None
    return digest({path.relative_to(folder).as_posix(): hash_file(path) for path in files})


def _places(top: str) -> tuple[Path, ...]:
    """A top-level package's folders, or a module's file, found without importing it."""
    if module := sys.modules.get(top):
        folders, file = getattr(module, "__path__", None), getattr(module, "__file__", None)
    elif top.isidentifier() and (spec := find_spec(top)):
        folders, file = spec.submodule_search_locations, spec.origin if spec.has_location else None
    else:
        return ()
    return tuple(map(Path, folders or ([file] if file else [])))


def _hash_places(places: tuple[Path, ...]) -> str | None:
    known = _hashed.get()
    known = {} if known is None else known
    if places not in known:
        hashes = [hash_folder(place) if place.is_dir() else hash_file(place) for place in places]
        known[places] = digest(hashes) if hashes and all(hashes) else None
    return known[places]


def remember(module_name: str) -> None:
    """Note the code of a package that was just imported, to tell later whether it has been edited since."""
    places = _places(module_name.partition(".")[0])
    if places not in _first_seen:
        _first_seen[places] = _hash_places(places)


def hash_package(module_name: str) -> str | None:
    """A hash of the whole package that a module is in, since a plugin may call anything there. None for a library."""
    top = module_name.partition(".")[0]
    places = _places(top)
    now = _hash_places(places)
    if top not in sys.modules or _first_seen.setdefault(places, now) == now:
        return now
    # This process runs the old code and its new workers the new, so no other process may reuse their results.
    if now not in _reported:
        _reported.add(now)
        log.warning("%s was edited after Python imported it. Restart Python to use the new code throughout.", top)
    return digest(now, _THIS_PROCESS)


def hash_module(module_name: str) -> str:
    """A hash of an imported module's package or, if that is a library, of its version and the module's own file."""
    if package := hash_package(module_name):
        return package
    file = getattr(sys.modules.get(module_name), "__file__", None)
    version = getattr(sys.modules.get(module_name.partition(".")[0]), "__version__", "")
    return digest(hash_file(Path(file)) if file else module_name, str(version))
