"""A hash of a plugin's code, so that an edited plugin never meets results or decompositions of its earlier self."""

import builtins
import copyreg
import dis
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from hbench._digest import digest
from hbench._plugins.registry import LOCAL, Plugin
from hbench._plugins.sources import hash_module, hash_package
from hbench._plugins.specs import as_json

_HEAP_TYPE = 1 << 9  # the flag of a class that was made at run time


def _names(code: CodeType, *operations: str) -> Iterator[str]:
    """The names that some operations use in a function, or in the functions within it."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant, *operations)


def _closure(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            values[name] = cell.cell_contents
    return values


class _Describer:
    """What a plugin without a package does: its bytecode, and the values and helpers that it refers to."""

    def __init__(self, home: str | None) -> None:
        self._homes = {home, "__main__", None}
        self._seen: dict[int, tuple[int, Any]] = {}  # holds each thing, so that no later one gets its id
        self._hash_module = cache(hash_module)

    def __call__(self, thing: Any) -> Any:
        if thing is None or type(thing) in (bool, int, float, complex, str):
            return repr(thing)
        if isinstance(thing, bytes | bytearray):
            return digest(np.frombuffer(thing, np.uint8))
        if isinstance(thing, np.ndarray):
            return self(thing.tolist()) if thing.dtype.hasobject or np.ma.isMaskedArray(thing) else digest(thing)
        if type(thing) is tuple:
            return [self(each) for each in thing]
        if isinstance(thing, set | frozenset):  # their order differs between processes
            return [self(each) for each in sorted(thing, key=lambda each: str(as_json(each)))]
        if inspect.ismodule(thing):
            return self._hash_module(thing.__name__)
        if id(thing) in self._seen:
            return self._seen[id(thing)][0]
        self._seen[id(thing)] = (len(self._seen), thing)
        return self(self._parts(thing))

    def _parts(self, thing: Any) -> tuple[Any, ...]:
        if isinstance(thing, CodeType):  # not its file or lines, which differ between runs of a notebook's cell
            return thing.co_code, thing.co_exceptiontable, thing.co_names, thing.co_varnames, thing.co_consts
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, MethodType):
            return thing.__func__, thing.__self__
        if isinstance(thing, property | cached_property):
            return (thing.fget if isinstance(thing, property) else thing.func,)
        if type(thing) in (list, dict):
            return tuple(thing.items() if isinstance(thing, dict) else thing)
        if (wrapped := inspect.getattr_static(thing, "__wrapped__", None)) is not None:  # staticmethod, cache, Numba
            return (getattr(thing, "__wrapped__", wrapped),)
        if hasattr(type(thing), "__array__"):  # the state of a table or tensor also holds caches and addresses
            with suppress(Exception):
                return np.asarray(thing), [getattr(thing, labels, None) for labels in ("index", "columns", "name")]
        return self._state(thing)

    def _state(self, thing: Any) -> tuple[Any, ...]:
        """What pickle would send to a worker. A repr would not do, as it may leave values out."""
        try:
            reduce = copyreg.dispatch_table.get(type(thing))
            state = reduce(thing) if reduce else thing.__reduce_ex__(4)
        except Exception:
            return (as_json(thing),)
        if isinstance(state, str):
            return (state,)
        return *state[:3], *(tuple(items or ()) for items in state[3:5])  # those of a list and of a dict

    def _foreign(self, module_name: str | None) -> bool:
        """Whether code comes from a module that is known by its files."""
        module = None if module_name in self._homes else sys.modules.get(module_name or "")
        return getattr(module, "__spec__", None) is not None

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        code, scope = function.__code__, function.__globals__
        own = (function.__defaults__, function.__kwdefaults__, _closure(function), vars(function))
        if self._foreign(scope.get("__name__")):
            made_at_run_time = "<locals>" in code.co_qualname  # such as a decorator's wrapper
            return code.co_qualname, sys.modules[scope["__name__"]], own if made_at_run_time else ()
        names = sorted(set(_names(code, "LOAD_GLOBAL", "LOAD_NAME")))
        used = {name: scope[name] for name in names if name in scope and not name.startswith("__")}
        return code, own, used, [hash_package(name) for name in _names(code, "IMPORT_NAME")]

    def _class(self, cls: type) -> tuple[Any, ...]:
        # A class from exec() claims to be built in.
        pretends = cls.__module__ == "builtins" and cls.__flags__ & _HEAP_TYPE and not hasattr(builtins, cls.__name__)
        if self._foreign(cls.__module__) and not pretends:
            return cls.__qualname__, sys.modules[cls.__module__]
        members = {
            name: value
            for name, value in sorted(vars(cls).items())
            if not name.startswith(("__", "_abc")) or callable(value)
        }
        return members, cls.__bases__


def _compute(plugin: Plugin) -> str:
    if plugin.wrapped:
        return digest([fingerprint(part) for part in plugin.parts])
    if plugin.package == LOCAL:
        return digest(_Describer(plugin.module)(plugin.factory))
    factory = getattr(plugin.factory, "func", plugin.factory)  # through functools.partial
    hashes = {hash_module(module) for module in {plugin.module, getattr(factory, "__module__", None) or plugin.module}}
    hashes |= {hash_package(module) or "" for module in plugin.siblings}
    return digest(plugin.version, sorted(hashes))


def fingerprint(plugin: Plugin) -> str:
    """Computed once per lookup in the registry, so it holds for a whole grid, and the next grid sees any edit."""
    if "fingerprint" not in plugin.memo:
        plugin.memo["fingerprint"] = _compute(plugin)
    return plugin.memo["fingerprint"]
