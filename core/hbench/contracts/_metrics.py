"""Metrics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

from hbench.contracts._arrays import Floats


class Resamples(Protocol):
    """The test period, drawn again many times for a score's interval. Both methods take one value per sample."""

    def mean(self, values: NDArray[Any]) -> Floats:
        """Each resample's mean of the values, of shape (resamples,). This is far quicker than ``take``."""

    def take(self, values: NDArray[Any]) -> NDArray[Any]:
        """A new array of the values that each resample holds, in its order, of shape (resamples, samples)."""


@dataclass(frozen=True)
class Quantiles:
    """A forecast's distribution.

    Attributes:
        levels: Shape (levels,): 0.05, 0.10 and so on to 0.95.
        values: Shape (samples, levels), rising along each row.
    """

    levels: Floats
    values: Floats


class Metric(Protocol):
    """Scores predictions. It returns NaN where the score is undefined.

    A ``__call__`` that names a ``persistence`` argument also gets the value at each sample's origin. One that names
    ``quantiles`` gets the forecasts' ``Quantiles``, and is undefined for a period that has none.

    Optional members:

    ``key: str``
        The score's name in results. By default it is the plugin's name followed by its parameters' values: ``ppts5``.
    ``left_out(observed) -> int``
        How many values the score ignores, such as zero flows in a relative error.
    ``resampled(observed, predicted, resamples) -> array (resamples,)``
        A fast path for the score's interval, in place of 400 calls: what ``__call__`` returns for each of the
        ``Resamples``. For the mean absolute error it is ``resamples.mean(abs(observed - predicted))``. It gets
        ``persistence`` and ``quantiles`` if ``__call__`` does. Where it returns NaN, hbench calls the metric on that
        resample. It also does so for the lowest and the highest score, and for all resamples if those two disagree.
    """

    @property
    def better(self) -> Literal["higher", "lower", "zero"]:
        """Which scores are better: higher ones, lower ones, or those nearer to zero."""

    def __call__(self, observed: Floats, predicted: Floats) -> float:
        """Return the score."""
