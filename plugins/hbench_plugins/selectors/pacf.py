"""Lags by partial autocorrelation."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from hbench.contracts import Floats, Training
from hbench_plugins.selectors._statistics import Estimator, Mask, as_lags, band, partial_autocorrelations


@dataclass(frozen=True)
class PACF:
    """Lags by the partial autocorrelation of each channel over the training period (statsmodels).

    The 95% band is `1.96 / sqrt(n)` on either side of zero. Each channel, a covariate's too, is judged by its own past,
    whatever the lead. A channel without a lag that passes gets lag 1, and a constant one gets none. Lags from half the
    length of the training period on are not considered.

    - `rule`: `tsdp` takes all lags up to the last whose PACF is outside the band and above `threshold` in size, as in
      the tsdp paper. `band` takes every lag outside the band, as in the vmd-ensemble and dip papers.
    - `max_lag`: the longest lag. The dip paper uses 36.
    - `threshold`: the size that the rule `tsdp` asks for.
    - `method`: the estimator, which the papers leave open. Burg's stays within [-1, 1] and assumes nothing about values
      beyond the ends of the series; `ols` gives nearly the same. The Yule-Walker estimators treat those values as
      zero, and on a smooth component that jump outweighs the signal: `ywm` then shrinks the later lags, and
      `ywadjusted` gives values beyond 1.
    """

    rule: Literal["tsdp", "band"] = "tsdp"
    max_lag: Annotated[int, Ge(1)] = 20
    threshold: Annotated[float, Ge(0), Le(1)] = 0.5
    method: Estimator = "burg"

    def select(self, training: Training) -> list[list[int]]:
        chosen = np.array([self._passing(series) for series in training.series])
        return as_lags(chosen, merit=np.zeros(chosen.shape))

    def partial_autocorrelation(self, series: Floats) -> Floats:
        """The PACF at lags 1 to ``max_lag``. ``hbench decompose --plot`` draws it."""
        return partial_autocorrelations(series, self.max_lag, self.method)

    def _passing(self, series: Floats) -> Mask:
        sizes = np.abs(self.partial_autocorrelation(series))
        passing = sizes > band(np.isfinite(series).sum())
        if self.rule == "tsdp":
            strong = passing & (sizes > self.threshold)
            passing = np.logical_or.accumulate(strong[::-1])[::-1]
        if sizes.any() and not passing.any():
            passing[0] = True
        return passing
