"""Scores of a forecast's quantiles. Each is the mean of one term per sample."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hbench.contracts import Floats, Quantiles, Resamples
from hbench_plugins.metrics._shared import mean, nan_if_undefined


class _MeanOverSamples(ABC):
    @abstractmethod
    def _terms(self, observed: Floats, quantiles: Quantiles) -> Floats:
        """One per sample."""

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats, quantiles: Quantiles) -> float:
        return mean(self._terms(observed, quantiles))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples, quantiles: Quantiles) -> Floats:
        return resamples.mean(self._terms(observed, quantiles))


@dataclass(frozen=True)
class CRPS(_MeanOverSamples):
    """Continuous ranked probability score, from the forecast's quantiles.

    `CRPS = 2 mean(max(τ (o - q), (τ - 1) (o - q)))`, twice the pinball loss, over the samples and over the quantiles
    `q` at the levels `τ` = 0.05, 0.10 and so on to 0.95, for observed `o`. If all quantiles are equal, it is the mean
    absolute error. For a normal forecast it is 5% above the exact CRPS on average, because the levels leave out the
    tails, where the loss is small. So compare it only with scores from the same levels.

    In the unit of the series. From 0 to ∞; lower is better.
    """

    better: ClassVar = "lower"

    def _terms(self, observed: Floats, quantiles: Quantiles) -> Floats:
        errors = observed[:, None] - quantiles.values
        return np.asarray(2 * (errors * (quantiles.levels - (errors < 0))).mean(axis=1))


@dataclass(frozen=True)
class _OfInterval(_MeanOverSamples):
    level: int = 90

    def __post_init__(self) -> None:
        if self.level not in range(10, 100, 10):
            raise ValueError(f"level is in percent and must be one of 10, 20 and so on to 90, not {self.level}")

    def _ends(self, quantiles: Quantiles) -> tuple[Floats, Floats]:
        percents = np.round(100 * quantiles.levels).tolist()
        lower, upper = percents.index(50 - self.level / 2), percents.index(50 + self.level / 2)
        return quantiles.values[:, lower], quantiles.values[:, upper]


@dataclass(frozen=True)
class Coverage(_OfInterval):
    """The share of observations inside the forecast's central interval.

    `coverage = mean(lower ≤ o ≤ upper)`, for observed `o`. The 90% interval runs from the 5% quantile to the 95% one.

    A share, without a unit. From 0 to 1, and best at `level / 100`. A leaderboard puts higher first, which a needlessly
    wide interval wins, so read it beside `width` and rank by `crps`.

    - `level`: the interval's intended coverage, in percent: 10, 20 and so on to 90.
    """

    better: ClassVar = "higher"

    @property
    def key(self) -> str:
        return f"coverage{self.level}"

    def _terms(self, observed: Floats, quantiles: Quantiles) -> Floats:
        lower, upper = self._ends(quantiles)
        return np.where(np.isnan(observed + lower + upper), np.nan, (lower <= observed) & (observed <= upper))


@dataclass(frozen=True)
class Width(_OfInterval):
    """Mean width of the forecast's central interval.

    `width = mean(upper - lower)`. The 90% interval runs from the 5% quantile to the 95% one.

    In the unit of the series. From 0 to ∞; lower is better, as long as `coverage` holds.

    - `level`: the interval's intended coverage, in percent: 10, 20 and so on to 90.
    """

    better: ClassVar = "lower"

    @property
    def key(self) -> str:
        return f"width{self.level}"

    def _terms(self, observed: Floats, quantiles: Quantiles) -> Floats:
        lower, upper = self._ends(quantiles)
        return upper - lower
