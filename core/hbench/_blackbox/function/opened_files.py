"""Which files a function opens, as Python reports them. A library that opens files from C is not seen."""

import os
import site
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

_CODE_SUFFIXES = (".py", ".pyc", ".so", ".pyd", ".dll", ".dylib", ".nbi", ".nbc", ".ttf", ".otf")
_SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/usr", "/System", "/Library")


@dataclass
class OpenedFiles:
    """``read`` leaves out the files that the same call had written before."""

    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)


_watching: list[OpenedFiles] = []


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not _watching or isinstance(arguments[0], int):
        return
    path, flags, opened = os.path.abspath(os.fsdecode(arguments[0])), arguments[2], _watching[-1]  # noqa: PTH100
    if flags & (os.O_WRONLY | os.O_TRUNC):
        opened.written.add(path)
    elif path not in opened.written:
        opened.read.add(path)


@cache
def _add_hook() -> None:
    """Python cannot remove a hook, so this one is added once and does nothing between audits."""
    sys.addaudithook(_note)


@contextmanager
def watched() -> Iterator[OpenedFiles]:
    _add_hook()
    _watching.append(OpenedFiles())
    try:
        yield _watching[-1]
    finally:
        _watching.pop()


def is_installed(path: Path) -> bool:
    """Whether a file belongs to Python, a library or the system."""
    libraries = [str(Path(os.__file__).parent), *site.getsitepackages(), site.getusersitepackages()]
    in_package = "site-packages" in path.parts or any(part.endswith((".dist-info", ".egg-info")) for part in path.parts)
    return in_package or any(path.is_relative_to(folder) for folder in (*libraries, *_SYSTEM_FOLDERS))


def holds_data(path: Path) -> bool:
    is_setting = "matplotlib" in path.parts or ".config" in path.parts
    return path.suffix not in _CODE_SUFFIXES and not is_setting and not is_installed(path) and path.is_file()
