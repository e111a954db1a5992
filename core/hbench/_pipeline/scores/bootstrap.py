"""The circular block bootstrap. A resample is kept as the starts of its blocks, so that its means cost little."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hbench.contracts import Floats, Ints

RESAMPLES = 400
_MOST_VALUES = 2**21  # in one group of resamples, which bounds the memory on a long record


def _circular_sums(values: Floats, width: int) -> Floats:
    """For each start, the sum of ``width`` values from there on, around the end.

    It is the rest of one piece of that width plus the beginning of the next. Unlike a difference of running sums, that
    loses no digits to a flood elsewhere.
    """
    pieces = np.resize(values, (len(values) // width + 2, width))
    sums = np.cumsum(pieces[:-1, ::-1], axis=1)[:, ::-1]
    sums[:, 1:] += np.cumsum(pieces[1:, :-1], axis=1)
    return sums.ravel()[: len(values)]


@dataclass(frozen=True, eq=False)
class BlockResamples:
    """The ``Resamples`` that a metric is given. The last block of each is cut off at ``size`` samples."""

    size: int
    block: int
    starts: Ints  # (resamples, blocks)

    @classmethod
    def draw(cls, size: int, block: int) -> Self:
        """The same every time."""
        return cls(size, block, np.random.default_rng(0).integers(size, size=(RESAMPLES, -(-size // block))))

    def __len__(self) -> int:
        return len(self.starts)

    def groups(self) -> list["BlockResamples"]:
        count = min(-(-len(self) * self.size // _MOST_VALUES), len(self))
        return [BlockResamples(self.size, self.block, starts) for starts in np.array_split(self.starts, count)]

    def rows(self, resample: int) -> Ints:
        """The samples that one resample holds."""
        return (self.starts[resample, :, None] + np.arange(self.block)).ravel()[: self.size] % self.size

    def take(self, values: NDArray[Any]) -> NDArray[Any]:
        blocks = sliding_window_view(np.concatenate([values, values[: self.block]]), self.block)
        return blocks[self.starts].reshape(len(self), -1)[:, : self.size]

    def mean(self, values: NDArray[Any]) -> Floats:
        values = np.asarray(values, dtype=np.float64)
        whole, rest = divmod(self.size, self.block)
        totals = _circular_sums(values, self.block)[self.starts[:, :whole]].sum(axis=1)
        if rest:
            totals += _circular_sums(values, rest)[self.starts[:, -1]]
        return np.asarray(totals / self.size)
