"""Seasonal-trend decomposition by loess."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from hbench.contracts import Floats, Ints
from hbench_plugins.decomposers._spans import by_length, require_length, stretches, whole

BATCH = 1 << 13  # values that are smoothed together, so that the work stays in the processor's cache
WIDEST_COMPILED = 2047  # the kernel keeps a square table of weights for each smoother
ROUNDS = 5  # statsmodels' number without robustness

Width = Annotated[int, Ge(3), Le(10**7)]


@dataclass(frozen=True)
class STL:
    """Seasonal-trend decomposition by loess: a trend, a season and the remainder, which add up to the series.

    Loess fits a line to the nearest values, with tricube weights. From a trend of zero, every round does this:

    1. Take the trend off. Smooth the values at each place in the season, such as all the Januaries, by loess.
    2. Filter that by moving means of `period`, `period` and 3 values, and by loess. Taking it off leaves the season.
    3. Take the season off the series, and smooth the rest by loess. That is the trend.

    Source: Cleveland, Cleveland, McRae and Terpenning (1990), with the defaults and the results of statsmodels. Without
    `robust`, the weights do not depend on the values, so a compiled loop applies them to many spans at once. With it,
    statsmodels decomposes each span, which is far slower.

    Parameters:

    - period: the steps in one season: 12 for a year of monthly values, 365 for daily ones. A span must hold two.
    - seasonal: how many seasons the loess of step 1 spans, an odd number. A larger one makes the season steadier.
    - trend: how many steps the loess of step 3 spans, an odd number above `period`. `auto` is the first odd one from
      1.5 period / (1 - 1.5 / seasonal).
    - robust: give outliers, such as floods, less weight in the trend and the season.
    """

    period: Annotated[int, Ge(2), Le(10**6)] = 12
    seasonal: Width = 7
    trend: Width | Literal["auto"] = "auto"
    robust: bool = False

    def __post_init__(self) -> None:
        if self.seasonal % 2 == 0:
            raise ValueError(f"seasonal must be odd, such as {self.seasonal + 1}.")
        if self.trend != "auto" and (self.trend % 2 == 0 or self.trend <= self.period):
            example = _odd_from(max(self.trend, self.period + 1))
            raise ValueError(f"trend must be odd and above period={self.period}, such as {example}.")

    @property
    def min_length(self) -> int:
        return 2 * self.period

    @property
    def threadsafe(self) -> bool:
        """Only the compiled loop releases the GIL."""
        return not self.robust and max(self._widths) <= WIDEST_COMPILED

    @property
    def _widths(self) -> tuple[int, int, int]:
        """Of the loess in steps 1, 2 and 3."""
        usual = _odd_from(math.ceil(1.5 * self.period / (1 - 1.5 / self.seasonal)))
        return self.seasonal, _odd_from(self.period + 1), usual if self.trend == "auto" else self.trend

    def decompose(self, values: Floats) -> Floats:
        return self.tails(values, whole(values), len(values))[0]

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        require_length(f"stl with period={self.period}", spans, self.min_length)
        fit = self._compiled if self.threadsafe else self._by_statsmodels

        def components(batch: Ints) -> Floats:
            series = stretches(values, batch)
            trend, season = (each[:, -tail:] for each in fit(series))
            return np.stack([trend, season, series[:, -tail:] - season - trend], axis=1)

        return by_length(components, spans, BATCH)

    def _compiled(self, series: Floats) -> tuple[Floats, Floats]:
        """The trend and the season of each row."""
        from hbench_plugins.decomposers._stl_kernel import fit

        columns = np.ascontiguousarray(series.T)
        trend, season = np.zeros_like(columns), np.empty_like(columns)
        fit(columns, self.period, *self._widths, ROUNDS, trend, season)
        return trend.T, season.T

    def _by_statsmodels(self, series: Floats) -> tuple[Floats, Floats]:
        from statsmodels.tsa import seasonal

        fits = [
            seasonal.STL(row, self.period, self.seasonal, self._widths[2], robust=self.robust).fit() for row in series
        ]
        return np.array([each.trend for each in fits]), np.array([each.seasonal for each in fits])


def _odd_from(number: int) -> int:
    return number + 1 - number % 2
