"""A hash of a plugin's code, so that an edited plugin never meets results or decompositions of its earlier self."""

import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType
from typing import Any

from hbench._digest import digest
from hbench._plugins.registry import LOCAL, Plugin
from hbench._plugins.specs import plain

_SUFFIXES = (".py", ".so", ".pyd")
_MOST_FILES = 300  # a package with more is a library such as scikit-learn, which is known by its version


def hash_folder(folder: Path) -> str | None:
    """A hash of the code under a folder, or None if there is too much of it."""
    files = []
    for path in folder.rglob("*"):
        if path.suffix in _SUFFIXES:
            files.append(path)
        if len(files) > _MOST_FILES:
            return None
    return digest({path.relative_to(folder).as_posix(): _hash_file(path) for path in files})


def _hash_file(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


@functools.cache  # once per process: Python goes on running the code that it imported, whatever happens to the file
def _hash_package(module_name: str) -> str:
    """The whole package that a module is in, since a plugin may call anything there."""
    top = sys.modules.get(module_name.partition(".")[0])
    folders = [hash_folder(Path(folder)) for folder in getattr(top, "__path__", [])]
    if folders and all(folders):
        return digest(folders)
    file = Path(getattr(sys.modules.get(module_name), "__file__", None) or "")
    return digest(_hash_file(file) if file.is_file() else module_name, str(getattr(top, "__version__", "")))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _describe(thing: Any, home: str, seen: set[int]) -> Any:
    """What a function or class without a package does: its bytecode, and the values and helpers that it refers to."""
    describe = functools.partial(_describe, home=home, seen=seen)
    if isinstance(thing, CodeType):
        return [thing.co_code.hex(), thing.co_names, [describe(each) for each in thing.co_consts]]
    if isinstance(thing, functools.partial):
        return [describe(thing.func), plain(thing.args), plain(thing.keywords)]
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, thing))
    if isinstance(thing, property | staticmethod | classmethod):
        return describe(thing.fget if isinstance(thing, property) else thing.__func__)
    if inspect.ismodule(thing):
        return _hash_package(thing.__name__)
    thing = getattr(thing, "py_func", thing)  # a Numba function
    if not (inspect.isfunction(thing) or inspect.isclass(thing)):
        return plain(thing)
    if thing.__module__ != home:
        return [thing.__qualname__, _hash_package(thing.__module__ or "builtins")]
    if id(thing) in seen:
        return thing.__qualname__
    seen.add(id(thing))
    if inspect.isclass(thing):
        members = {
            name: describe(value)
            for name, value in vars(thing).items()
            if not name.startswith(("__", "_abc")) or inspect.isfunction(value)
        }
        return [members, [describe(base) for base in thing.__bases__]]
    used = inspect.getclosurevars(thing).nonlocals | {
        name: thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__
    }
    values = {name: describe(value) for name, value in used.items() if not name.startswith("__")}
    return [describe(thing.__code__), plain(thing.__defaults__), plain(thing.__kwdefaults__), values]


@functools.cache
def fingerprint(plugin: Plugin) -> str:
    if plugin.package == LOCAL:
        return digest(_describe(plugin.factory, plugin.module, set()))
    factory = getattr(plugin.factory, "func", plugin.factory)  # through functools.partial
    modules = {plugin.module, getattr(factory, "__module__", None) or plugin.module}
    return digest(plugin.version, sorted({_hash_package(module) for module in modules}))
