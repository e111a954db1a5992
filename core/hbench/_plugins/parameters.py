"""A factory's parameters, read from its signature, and the conversion of text to their values."""

import inspect
import math
import sys
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Union

from hbench.contracts import Wrapped

REQUIRED = inspect.Parameter.empty

_BOUNDS: dict[str, tuple[str, Callable[[Any, Any], bool]]] = {
    "ge": ("at least", lambda value, bound: value >= bound),
    "gt": ("above", lambda value, bound: value > bound),
    "le": ("at most", lambda value, bound: value <= bound),
    "lt": ("below", lambda value, bound: value < bound),
}
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _number(text: str) -> float:
    value = float(text)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        if not _number(text).is_integer():
            raise
        return int(float(text))


def _guess(text: str) -> Any:
    for convert in (int, _number):
        try:
            return convert(text)
        except ValueError:
            continue
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


_SCALARS: dict[Any, tuple[str, Callable[[str], Any]]] = {
    type(None): ("none", lambda text: {"none": None}[text.lower()]),
    int: ("a whole number", _whole),
    float: ("a number", _number),
    bool: ("true or false", lambda text: _BOOLEANS[text.lower()]),
    str: ("text", str),
    Wrapped: ("a decomposer", str),
}


def show(value: Any) -> str:
    """A value as it is written in a spec."""
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class _ValueKind:
    """One kind of value that a parameter takes."""

    name: str
    convert: Callable[[str], Any]
    bounds: tuple[tuple[str, Any], ...] = ()

    def __str__(self) -> str:
        limits = " and ".join(f"{_BOUNDS[key][0]} {show(bound)}" for key, bound in self.bounds)
        return f"{self.name} ({limits})" if limits else self.name

    def parse(self, text: str) -> Any:
        value = self.convert(text)
        if isinstance(value, int | float) and not all(_BOUNDS[key][1](value, bound) for key, bound in self.bounds):
            raise ValueError(text)
        return value


def _literal(value: Any) -> _ValueKind:
    return _ValueKind(show(value), lambda text: {show(value).lower(): value}[text.lower()])


def _kinds(annotation: Any, bounds: tuple[tuple[str, Any], ...] = ()) -> list[_ValueKind]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        found = [(key, getattr(note, key, None)) for note in arguments[1:] for key in _BOUNDS]
        return _kinds(arguments[0], (*bounds, *(pair for pair in found if pair[1] is not None)))
    if origin in (Union, types.UnionType):
        kinds = [kind for each in arguments for kind in _kinds(each, bounds)]
        return sorted(kinds, key=lambda kind: kind.name == "text")  # text takes anything, so it goes last
    if origin is Literal:
        return [_literal(value) for value in arguments]
    name, convert = _SCALARS.get(annotation, ("any value", _guess))
    return [_ValueKind(name, convert, bounds if annotation in (int, float) else ())]


@dataclass(frozen=True)
class Parameter:
    """A keyword argument of a factory."""

    name: str
    default: Any = REQUIRED
    annotation: Any = Any

    @property
    def wraps(self) -> bool:
        """Whether its value names a decomposer, which hbench builds and hands in."""
        return self.annotation is Wrapped

    @property
    def accepts(self) -> str:
        return " or ".join(str(kind) for kind in _kinds(self.annotation))

    def parse(self, text: str) -> Any:
        for kind in _kinds(self.annotation):
            try:
                return kind.parse(text)
            except (ValueError, KeyError):
                continue
        raise ValueError(f'{self.name} must be {self.accepts}, not "{text}"')


def _annotation(parameter: inspect.Parameter, factory: Callable[..., Any]) -> Any:
    annotation = parameter.annotation
    if isinstance(annotation, str):
        module = sys.modules.get(getattr(factory, "__module__", ""))
        holder = types.SimpleNamespace(__annotations__={"it": annotation})
        try:
            return typing.get_type_hints(holder, vars(module) if module else {}, include_extras=True)["it"]
        except (NameError, TypeError, AttributeError, SyntaxError):
            return Any
    return Any if annotation is REQUIRED else annotation


def _parameter(parameter: inspect.Parameter, factory: Callable[..., Any]) -> Parameter:
    annotation, default = _annotation(parameter, factory), parameter.default
    if typing.get_origin(annotation) is Annotated and typing.get_args(annotation)[0] is Wrapped:
        annotation, default = typing.get_args(annotation)[:2]  # as in Annotated[Wrapped, "vmd"]
    return Parameter(parameter.name, default, annotation)


def parameters(factory: Callable[..., Any]) -> dict[str, Parameter]:
    """The named parameters of a factory."""
    return {
        name: _parameter(each, factory)
        for name, each in inspect.signature(factory).parameters.items()
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }


def takes(function: Callable[..., Any], name: str) -> bool:
    """Whether a function names this argument."""
    try:
        return name in inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled functions may have no signature
        return False


def takes_any(factory: Callable[..., Any]) -> bool:
    """Whether a factory has ``**kwargs``."""
    return any(each.kind is each.VAR_KEYWORD for each in inspect.signature(factory).parameters.values())
