"""Plugin specs: ``name[:key=value]...``, in lists separated by commas, with ``a..b[/step]`` sweeps."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import Any

from hbench._errors import InputError, suggest
from hbench._plugins import registry, wrapping
from hbench._plugins.parameters import REQUIRED, Parameter, parameters, show
from hbench._plugins.wrapped import WrappedDecomposer

_SEEDS = ("seed", "random_state")


def as_json(value: Any) -> Any:
    """A value as JSON can hold it, and the same in every process."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [as_json(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): as_json(each) for key, each in value.items()}
    if value is None or isinstance(value, bool | int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


@dataclass(frozen=True, eq=False)
class Spec:
    """A plugin with values for its parameters: those that the user gave, and those that hbench filled in."""

    plugin: registry.Plugin
    given: Mapping[str, Any] = field(default_factory=dict)
    filled: Mapping[str, Any] = field(default_factory=dict)
    ambiguous: bool = False  # the name alone would not mean this plugin

    def __post_init__(self) -> None:
        if self.plugin.kind == "decomposer" and not self.plugin.wrapped:  # one that was not parsed wraps its defaults
            object.__setattr__(self, "plugin", wrapping.with_wrapped(self.plugin, {}))

    @property
    def name(self) -> str:
        return self.plugin.name

    @cached_property
    def params(self) -> dict[str, Any]:
        """Every parameter's value, defaults included, and those of the decomposers that it wraps."""
        defaults = {name: each.default for name, each in wrapping.all_parameters(self.plugin).items()}
        wrapped = {key: wrapping.stored_name(inner) for key, inner in wrapping.wrapped_by_key(self.plugin).items()}
        return dict(as_json({**defaults, **self.given, **self.filled, **wrapped}))

    def __str__(self) -> str:
        name = self.plugin.full_name if self.ambiguous else self.name
        return name + "".join(f":{key}={show(value)}" for key, value in self.given.items())

    def fill(self, values: Mapping[str, Any]) -> "Spec":
        return replace(self, filled={**self.filled, **values}) if values else self

    def seeded(self, seed: int) -> "Spec":
        seeds = [name for name in self.params if name.rpartition(".")[2] in _SEEDS]
        return self.fill({name: seed for name in seeds if name not in self.given})

    def _arguments(self) -> dict[str, Any]:
        """For the factory. A dotted key goes to the decomposer that it belongs to."""
        wrapped = {
            name: WrappedDecomposer(
                name, Spec(inner, wrapping.under(name, self.given), wrapping.under(name, self.filled))
            )
            for name, inner in self.plugin.wrapped
        }
        values = {**self.given, **self.filled}
        return {key: value for key, value in values.items() if key.partition(".")[0] not in wrapped} | wrapped

    def build(self) -> Any:
        arguments = self._arguments()
        try:
            return self.plugin.factory(**arguments)
        except Exception as error:
            reason = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            raise InputError(f"The {self.plugin.kind} {self} cannot be used: {reason}") from error


@dataclass(frozen=True)
class _Steps:
    """The values of a sweep, which are counted before any is made."""

    first: Decimal
    step: Decimal
    count: int

    def __iter__(self) -> Iterator[str]:
        return (format((self.first + index * self.step).normalize(), "f") for index in range(self.count))


def steps(text: str) -> tuple[Iterable[str], int]:
    """The values that ``a..b[/step]``, or a single value, stands for, and their number."""
    if ".." not in text:
        return [text], 1
    ends, _, stride = text.partition("/")
    try:
        first, last = (Decimal(end) for end in ends.split(".."))
        step = Decimal(stride or 1)
        if not all(each.is_finite() for each in (first, last, step)) or step <= 0 or last < first:
            raise ValueError(text)
        count = int((last - first) / step) + 1
    except (InvalidOperation, ValueError, ArithmeticError):
        raise InputError(
            f'"{text}" is not a sweep. Write first..last or first..last/step, rising, such as 100..3000/100.'
        ) from None
    return _Steps(first, step, count), count


@dataclass(frozen=True)
class Sweep:
    """One item of a list of specs. ``size`` is known without expanding it."""

    text: str
    plugin: registry.Plugin
    values: dict[str, tuple[Parameter, Iterable[str]]]
    size: int

    def __iter__(self) -> Iterator[Spec]:
        try:
            columns = [[parameter.parse(text) for text in texts] for parameter, texts in self.values.values()]
        except ValueError as error:
            raise InputError(f"In the {self.plugin.kind} {self.text}, {error}.") from None
        ambiguous = registry.needs_package(self.plugin)
        for row in itertools.product(*columns):
            yield Spec(self.plugin, dict(zip(self.values, row, strict=True)), ambiguous=ambiguous)


def _expand_key(kind: str, text: str) -> str:
    """A metric may be named by its key in results: ppts5 is ppts with its first parameter at 5."""
    if kind != "metric" or ":" in text or registry.matching(text, kind):
        return text
    if registry.matching(text.replace("_", "-"), kind):
        return text.replace("_", "-")
    match = re.fullmatch(r"(\D+)(\d[\d.]*)", text)
    found = registry.matching(match[1], kind) if match else []
    names = list(parameters(found[0].factory)) if found else []
    return f"{match[1]}:{names[0]}={match[2]}" if match and names else text


def _pair(kind: str, text: str, setting: str) -> tuple[str, str]:
    key, equals, value = (piece.strip() for piece in setting.partition("="))
    if not (key and equals and value):
        raise InputError(f'In the {kind} {text}, "{setting}" is not key=value.')
    return key, value


def _sweep(kind: str, text: str) -> Sweep:
    name, *settings = (piece.strip() for piece in _expand_key(kind, text).split(":"))
    if "=" in name:
        raise InputError(f'"{text}" is not a {kind}. Join parameters with colons, as in name:key=value:key=value.')
    pairs = [_pair(kind, text, setting) for setting in settings]
    plugin = wrapping.with_wrapped(registry.find(kind, name), dict(pairs))
    known, wrapped = wrapping.all_parameters(plugin), wrapping.wrapped_by_key(plugin)
    values: dict[str, tuple[Parameter, Iterable[str]]] = {}
    size = 1
    for key, value in pairs:
        spelled = {each.lower(): each for each in known}
        key = key if key in known else spelled.get(key.lower().replace("-", "_"), key)
        if key not in known and not wrapping.takes_unlisted(plugin, key):
            raise InputError(f'The {kind} {name} has no parameter "{key}". {suggest(key, known)}')
        if key in values:
            raise InputError(f"The {kind} {text} sets {key} twice. Keep one, or sweep it with {key}=first..last.")
        if inner := wrapped.get(key):
            value = inner.full_name if registry.needs_package(inner) else inner.name
        texts, count = steps(value)
        values[key] = (known.get(key, Parameter(key)), texts)
        size *= count
    for key, parameter in known.items():
        if parameter.default is REQUIRED and key not in values:
            raise InputError(f"The {kind} {name} needs a value for {key}. Write {name}:{key}=VALUE.")
    return Sweep(text, plugin, values, size)


def items(value: Any) -> list[str]:
    """The items of a list that came as text with commas, as a sequence, or as a mix of the two."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [item for each in value for item in items(each)]
    return [item.strip() for item in show(value).split(",") if item.strip()]


def parse(kind: str, value: Any) -> list[Sweep]:
    """A list of specs."""
    return [_sweep(kind, text) for text in items(value)]


def parse_one(kind: str, text: str) -> Spec:
    """A single spec, with no list and no sweep."""
    sweeps = parse(kind, text)
    if len(sweeps) != 1 or sweeps[0].size != 1:
        raise InputError(f'One {kind} is needed here, but "{text}" names {sum(each.size for each in sweeps)}.')
    return next(iter(sweeps[0]))
