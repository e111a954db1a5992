"""How the audit changes what lies after a cut, and what it counts as a change."""

import numpy as np

from hbench.contracts import Floats

# Relative to the spread of the values. Rounding stays far below it, and an alteration is larger than the whole spread.
TOLERANCE = 1e-7


def spread(values: Floats, axis: int | None = None) -> Floats:
    """The range of the values, or 1 where they are constant."""
    width = np.ptp(values, axis=axis, keepdims=True)
    return np.where(width > 0, width, 1.0)


def alter(values: Floats, cut: int) -> Floats:
    """Raise each value after position ``cut`` of the last axis by one to two times the range, at random but repeatably.

    That moves the mean, the maximum and the spectrum, and it keeps flows positive for methods that need them so.
    """
    altered = values.copy()
    later = altered[..., cut + 1 :]
    later += spread(values, axis=-1) * np.random.default_rng(cut).uniform(1, 2, later.shape)
    return altered


def differs(one: Floats, other: Floats, size: Floats | float) -> bool:
    """Whether two arrays differ by more than rounding, given the size of their variation."""
    return one.shape != other.shape or not np.all(np.abs(one - other) <= TOLERANCE * size)
