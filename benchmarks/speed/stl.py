"""Stepwise STL against statsmodels."""

from functools import partial

import numpy as np
from harness import Result
from statsmodels.tsa.seasonal import STL
from windows import against_library


def by_statsmodels(window: np.ndarray, period: int) -> np.ndarray:
    parts = STL(window, period).fit()
    return np.stack([parts.trend, parts.seasonal, parts.resid])


def run(quick: bool) -> list[Result]:
    return [
        against_library(f"stl:period={period}", "statsmodels", partial(by_statsmodels, period=period), quick)
        for period in (7, 12, 30)
    ]
