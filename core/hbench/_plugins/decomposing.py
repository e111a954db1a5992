"""Calling a decomposer, and checking what it returns."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hbench.contracts import Floats, Ints

_COMPONENTS = -1  # in an expected shape: any number


def _checked(result: Any, shape: tuple[int, ...], call: str) -> Floats:
    array = np.asarray(result, dtype=np.float64)
    sizes_fit = all(expected in (size, _COMPONENTS) for size, expected in zip(array.shape, shape, strict=False))
    if array.ndim != len(shape) or not array.size or not sizes_fit:
        wanted = str(shape).replace(str(_COMPONENTS), "components")
        raise ValueError(f"{call} returned shape {array.shape}, but it must return {wanted}")
    if not np.isfinite(array).all():
        raise ValueError(f"{call} returned values that are not finite")
    return array


def component_count(arrays: Iterable[Floats]) -> int:
    """The size of the last axis but one, which must be the same in all the arrays."""
    counts = sorted({array.shape[-2] for array in arrays})
    if len(counts) > 1:
        raise ValueError(
            f"the decomposer returned {counts[0]} components for one span and {counts[-1]} for another; "
            "the number must be fixed, or chosen once in learn()"
        )
    return counts[0]


def decompose(decomposer: Any, values: Floats, who: str = "the decomposer") -> Floats:
    """Shape (components, len(values)). The plugin gets a copy, so that it cannot damage the record."""
    return _checked(decomposer.decompose(np.array(values)), (_COMPONENTS, len(values)), f"{who}'s decompose")


def fast_tails(decomposer: Any, values: Floats, spans: Ints, tail: int, who: str = "the decomposer") -> Floats:
    """Shape (spans, components, tail), by the plugin's fast path. It gets no value after the last span."""
    read_only = np.ascontiguousarray(values[: spans[-1, 1]]).view()
    read_only.flags.writeable = False
    return _checked(decomposer.tails(read_only, spans, tail), (len(spans), _COMPONENTS, tail), f"{who}'s tails")
