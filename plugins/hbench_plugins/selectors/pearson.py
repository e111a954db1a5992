"""Lags by their correlation with the target."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from hbench.contracts import Training
from hbench_plugins.selectors._statistics import as_lags, correlations


@dataclass(frozen=True)
class Pearson:
    """Every lag whose correlation with the target, at the run's lead, is above a threshold.

    A lag is taken if `|r| > threshold`, where r is Pearson's correlation over the training samples. If none is, the
    strongest is taken. The tsdp paper selects this way for long leads, with a threshold that it sets case by case.

    - `threshold`: the size of correlation to exceed.
    - `max_lag`: the longest lag.
    """

    threshold: Annotated[float, Ge(0), Le(1)] = 0.2
    max_lag: Annotated[int, Ge(1)] = 20

    def select(self, training: Training) -> list[list[int]]:
        sizes = np.abs(correlations(training.lags[:, :, : self.max_lag], training.target))
        return as_lags(sizes > self.threshold, merit=sizes)
