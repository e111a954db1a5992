"""What the checks of all kinds are written with."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from hbench._plugins.specs import Spec
from hbench.contracts import Floats

Check = Callable[[Spec], None]


class ContractError(Exception):
    """What a check saw that breaks the contract, as a sentence."""


class NotApplicable(Exception):
    """The plugin lacks the optional member that a check is about."""


def require(condition: Any, finding: str) -> None:
    if not condition:
        raise ContractError(finding)


def optional(holder: object, member: str) -> Any:
    if getattr(holder, member, None) is None:
        raise NotApplicable(f"It has no {member}.")
    return getattr(holder, member)


def is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def river(length: int, seed: int = 0) -> Floats:
    """A made-up flow: a base, a season of 12 steps, and floods that recede."""
    rain = np.random.default_rng(seed).gamma(0.5, 8.0, length)
    floods = np.convolve(rain, 0.7 ** np.arange(20))[:length]
    return 20 + 8 * np.sin(2 * np.pi * np.arange(length) / 12) + floods


def finite_array(result: Any, shape: tuple[int | str, ...], call: str) -> Floats:
    """A copy of a plugin's result, if it is finite and has this shape, in which a word stands for any size."""
    require(result is not None, f"{call} returned None.")
    try:
        array = np.array(result, dtype=np.float64)
    except (TypeError, ValueError):
        raise ContractError(
            f"{call} returned a {type(result).__name__} that is no rectangular array of numbers."
        ) from None
    fits = array.ndim == len(shape) and all(
        size > 0 and (isinstance(wanted, str) or size == wanted)
        for size, wanted in zip(array.shape, shape, strict=True)
    )
    require(fits, f"{call} returned shape {array.shape}, not " + str(shape).replace("'", "") + ".")
    require(np.isfinite(array).all(), f"{call} returned values that are not finite.")
    return array


def agree(one: Floats, other: Floats, tolerance: float = 1e-9) -> bool:
    """Whether two results are equal but for rounding, which is measured against their size."""
    return one.shape == other.shape and bool(np.abs(one - other).max() <= tolerance * np.abs(one).max())


def _arrays(inputs: tuple[Any, ...]) -> list[np.ndarray]:
    found = []
    for each in inputs:
        if isinstance(each, np.ndarray):
            found.append(each)
        elif is_dataclass(each):
            found += _arrays(tuple(getattr(each, field.name) for field in fields(each)))
    return found


def call_read_only(call: Callable[..., Any], *inputs: Any) -> None:
    for array in _arrays(inputs):
        array.flags.writeable = False
    call(*inputs)


def require_unchanged(call: Callable[..., Any], *inputs: Any) -> None:
    """Inputs are arrays, or dataclasses that hold arrays."""
    before = [array.copy() for array in _arrays(inputs)]
    call(*inputs)
    require(all(map(np.array_equal, before, _arrays(inputs))), "It wrote to an array that it was given.")
