"""Lags by all possible regressions."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from hbench.contracts import Floats, Ints, Training
from hbench_plugins.selectors import _search
from hbench_plugins.selectors._statistics import (
    Mask,
    as_lags,
    band,
    correlations,
    partial_autocorrelations,
    standardised,
)

_ROWS_PER_CANDIDATE = 3
_EXACT_FIT = 1e-16  # a share of the target's variance; smaller errors count as equal, so the smallest subset wins


def _autocorrelated(series: Floats, max_lag: int, lead: int) -> Mask:
    """The lags at whose distance from the target the ACF or the PACF is outside the 95% band."""
    from statsmodels.tsa.stattools import acf

    depth = max_lag + lead - 1
    sizes = np.abs(partial_autocorrelations(series, depth))
    values = series[np.isfinite(series)]
    if sizes.any():
        ordinary = np.abs(acf(standardised(values), nlags=depth)[1:])
        sizes[: len(ordinary)] = np.maximum(sizes[: len(ordinary)], ordinary)
    return sizes[lead - 1 :] > band(len(values))


def _classes(values: Floats) -> Ints:
    """Up to 8 equally likely classes, few enough to expect 5 samples in each pair of classes."""
    count = int(np.clip(np.sqrt(len(values) / 5), 2, 8))
    edges = np.quantile(values, np.arange(1, count) / count)
    return np.unique(np.searchsorted(edges, values), return_inverse=True)[1]


def _informative(column: Floats, target: Floats) -> bool:
    """Whether the mutual information I is significant at 5%, by the G-test: 2 n I is chi-squared under independence."""
    from scipy.stats.contingency import chi2_contingency, crosstab

    counts = crosstab(_classes(column), _classes(target)).count
    return bool(chi2_contingency(counts, correction=False, lambda_="log-likelihood").pvalue < 0.05)


@dataclass(frozen=True)
class Subset:
    """The subset of lags that gives the best linear regression, by Mallows's Cp or adjusted r².

    The source is the rainfall-runoff paper. A lag is a candidate if any of these is significant at 5%: its correlation
    with the target (CCF); its mutual information with the target, in up to 8 equally likely classes; or, unless it is
    a covariate's, the ACF or PACF of its channel at its distance from the target. Candidates that merely repeat others
    are dropped, and at most one is kept per three samples, the most correlated first.

    For k lags with the squared error SSE on n samples, `Cp = SSE / s² - n + 2 (k + 1)`, where s² is the error variance
    with all candidates, and `adjusted r² = 1 - (1 - r²) (n - 1) / (n - k - 1)`. The paper shortlists five subsets and
    tries each with its model; this selector returns the best by the criterion.

    - `criterion`: `cp` takes the lowest Cp. `r2` takes the highest adjusted r², which tends to keep more lags.
    - `max_lag`: the longest lag.
    - `exhaustive`: up to this many candidates, every subset is tried; each one more doubles the time. Beyond it, a
      stepwise search adds or drops one lag at a time, starting once from none and once from all.
    """

    criterion: Literal["cp", "r2"] = "cp"
    max_lag: Annotated[int, Ge(1)] = 8
    exhaustive: Annotated[int, Ge(0), Le(18)] = 15

    def select(self, training: Training) -> list[list[int]]:
        lags, y = training.lags[:, :, : self.max_lag], standardised(training.target)
        sizes = np.abs(correlations(lags, y))
        chosen = np.zeros(sizes.shape, dtype=bool)
        x = standardised(lags).reshape(len(y), -1)
        columns = np.flatnonzero(self._candidates(training, sizes))
        columns = columns[np.argsort(-sizes.flat[columns], kind="stable")]
        columns = columns[_search.independent(x[:, columns], limit=len(y) // _ROWS_PER_CANDIDATE)]
        if columns.size and y.any():
            chosen.flat[columns[self._best(x[:, columns], y)]] = True
        return as_lags(chosen, merit=sizes)

    def _candidates(self, training: Training, sizes: Floats) -> Mask:
        passing = sizes > band(len(training.target))
        for channel in np.flatnonzero(~training.covariate):
            passing[channel] |= _autocorrelated(training.series[channel], self.max_lag, training.lead)
        for channel, lag in np.argwhere(~passing):
            passing[channel, lag] = _informative(training.lags[:, channel, lag], training.target)
        return passing

    def _best(self, x: Floats, y: Floats) -> list[int]:
        count, width = x.shape
        table = _search.compress(x, y)
        floor = _EXACT_FIT * count
        variance = max(table[-1, -1] ** 2, floor) / (count - width - 1)

        def score(errors: Floats, size: int) -> Floats:
            errors = np.maximum(errors, floor)
            if self.criterion == "cp":
                return errors / variance - count + 2 * (size + 1)
            return errors / count * (count - 1) / (count - size - 1)  # 1 - adjusted r², as y is standardised

        return (_search.exhaustive if width <= self.exhaustive else _search.stepwise)(table, score)
