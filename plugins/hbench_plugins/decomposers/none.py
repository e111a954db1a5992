"""No decomposition."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hbench.contracts import Floats, Ints


@dataclass(frozen=True)
class Undecomposed:
    """The series itself, as its only component.

    A model on this decomposer sees the raw lags, which is the score that a decomposition has to beat.
    """

    min_length: ClassVar[int] = 1

    def decompose(self, values: Floats) -> Floats:
        return np.array(values, dtype=np.float64, ndmin=2)

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        positions = spans[:, 1, None, None] + np.arange(-tail, 0)
        return np.asarray(values, dtype=np.float64)[positions]
