"""Arithmetic that several models share."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hbench.contracts import Floats


def dot_rows(rows: Floats, weights: Floats) -> Floats:
    """``rows @ weights``, rounded the same way however many rows there are.

    BLAS orders its sums by the size of the matrix. Large weights of opposite signs magnify that rounding until a
    prediction seems to depend on later rows.
    """
    return np.einsum("ij,j...->i...", np.ascontiguousarray(rows, dtype=float), weights)


@dataclass(frozen=True)
class Standard:
    """The mean and standard deviation of each column. A network trains badly on flows that crowd near -1."""

    mean: Floats
    spread: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        mean, spread = np.mean(values, axis=0), np.std(values, axis=0)
        return cls(mean, np.where(spread > 1e-12 * np.abs(mean), spread, 1.0))

    def apply(self, values: Floats) -> Floats:
        return (values - self.mean) / self.spread

    def undo(self, values: Floats) -> Floats:
        return values * self.spread + self.mean


def radial_kernel(rows: Floats, others: Floats, gamma: float) -> Floats:
    from scipy.spatial.distance import cdist

    kernel = cdist(rows, others, "sqeuclidean")
    kernel *= -gamma
    return np.exp(kernel, out=kernel)


def kernel_sums(rows: Floats, fitted: Floats, weights: Floats, gamma: float) -> Floats:
    """Each row's weighted sum of its kernel with the fitted rows, a few hundred rows at a time to bound the memory."""
    blocks = np.array_split(rows, len(rows) // 256 + 1)
    return np.concatenate([dot_rows(radial_kernel(block, fitted, gamma), weights) for block in blocks])
