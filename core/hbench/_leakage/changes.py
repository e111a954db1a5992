"""What the audit counts as a change."""

import numpy as np

from hbench.contracts import Floats

# Relative to the spread of the values. Rounding stays far below it.
TOLERANCE = 1e-7
# Relative to their size: what a Fourier transform in single precision spreads from any value to all the others.
SINGLE_PRECISION = 20 * float(np.finfo(np.float32).eps)


def spread(values: Floats, axis: int | None = None) -> Floats:
    """The range of the values, or 1 where they are constant."""
    width = np.ptp(values, axis=axis, keepdims=True)
    return np.where(width > 0, width, 1.0)


def differs(one: Floats, other: Floats, size: Floats | float) -> bool:
    """Whether two arrays differ by more than rounding, given the size of their variation."""
    if np.array_equal(one, other):  # as nearly always, and far quicker to tell
        return False
    return one.shape != other.shape or not np.all(np.abs(one - other) <= TOLERANCE * size)
