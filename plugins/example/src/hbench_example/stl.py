"""A decomposer that wraps a library."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge

from hbench.contracts import Floats


@dataclass(frozen=True)
class STL:
    """Seasonal-trend decomposition by loess: trend, season and remainder (statsmodels).

    - `period`: the steps in one season, such as 12 for monthly values.
    - `seasonal`: how many seasons the seasonal smoother spans, an odd number. Larger makes the season steadier.
    - `robust`: give outliers, such as floods, less weight in the trend and the season.
    """

    period: Annotated[int, Ge(2)] = 12
    seasonal: Annotated[int, Ge(3)] = 7
    robust: bool = False

    def __post_init__(self) -> None:
        if self.seasonal % 2 == 0:
            raise ValueError(f"seasonal must be odd, such as {self.seasonal + 1}")

    @property
    def min_length(self) -> int:
        """It takes two seasons to tell a season from a trend."""
        return 2 * self.period

    def decompose(self, values: Floats) -> Floats:
        from statsmodels.tsa import seasonal

        parts = seasonal.STL(np.array(values), period=self.period, seasonal=self.seasonal, robust=self.robust).fit()
        return np.stack([parts.trend, parts.seasonal, parts.resid])
