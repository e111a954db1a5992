"""Search spaces. Every dimension maps the unit interval to its values, so a tuner can work in the unit cube."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

_Factory = TypeVar("_Factory", bound=Callable[..., Any])


def _check_bounds(low: float, high: float, log: bool) -> None:
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        raise ValueError(f"low ({low}) must be below high ({high}), and both must be finite")
    if log and low <= 0:
        raise ValueError(f"a logarithmic range must start above 0, not at {low}")


def _stretch(unit: float, low: float, high: float, log: bool) -> float:
    unit = min(max(float(unit), 0.0), 1.0)
    return float(low * (high / low) ** unit) if log else low + unit * (high - low)


@dataclass(frozen=True)
class Real:
    """Any number from ``low`` to ``high``, spread evenly or, with ``log``, evenly in its logarithm."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_bounds(self.low, self.high, self.log)

    def from_unit(self, unit: float) -> float:
        """The value at a place from 0 to 1."""
        return float(min(max(_stretch(unit, self.low, self.high, self.log), self.low), self.high))

    def __contains__(self, value: Any) -> bool:
        return bool(self.low <= value <= self.high)


@dataclass(frozen=True)
class Integer:
    """A whole number from ``low`` to ``high``, both included."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        _check_bounds(self.low, self.high, self.log)

    def from_unit(self, unit: float) -> int:
        """The value at a place from 0 to 1."""
        return max(min(math.floor(_stretch(unit, self.low, self.high + 1, self.log)), self.high), self.low)

    def __contains__(self, value: Any) -> bool:
        return bool(self.low <= value <= self.high and value == int(value))


@dataclass(frozen=True)
class Choice:
    """One of some values."""

    values: tuple[Any, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", tuple(self.values))
        if not self.values:
            raise ValueError("a choice needs at least one value")

    def from_unit(self, unit: float) -> Any:
        """The value at a place from 0 to 1."""
        count = len(self.values)
        return self.values[min(int(_stretch(unit, 0, count, False)), count - 1)]

    def __contains__(self, value: Any) -> bool:
        return value in self.values


Dimension = Real | Integer | Choice


def tunable(**space: Dimension) -> Callable[[_Factory], _Factory]:
    """Give a model's factory its default search space: ``@tunable(depth=Integer(2, 8))``."""

    def attach(factory: _Factory) -> _Factory:
        factory.search_space = space  # type: ignore[attr-defined]
        return factory

    return attach
