"""The autoregressive moving-average model."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from annotated_types import Ge, Le

from hbench import InputError
from hbench.contracts import Floats, Integer, Ints, Layout, tunable
from hbench_plugins.models._columns import at_origin
from hbench_plugins.models._numerics import Standard, dot_rows

_Order = Annotated[int, Ge(0), Le(40)]

_ROWS_PER_COEFFICIENT = 3
_RUN_IN = 500  # unobserved steps, over which the filter's uncertainty grows to that of the process


def _series(x: Floats, layout: Layout | None) -> tuple[Floats, Ints]:
    """The target's past on an even time axis with NaN in the holes, and the place of each row on it."""
    places = np.arange(len(x)) if layout is None else layout.origins - layout.origins[0]
    series = np.full(places[-1] + 1, np.nan)
    series[places] = at_origin(x, layout)
    return series, places


def _mend(series: Floats, places: Ints, x: Floats, layout: Layout) -> None:
    """Fill the end of each hole from the older lags of the row that follows it.

    At leads above 1 there is such a hole just before the first test origin, and before that of every real forecast.
    """
    steps = np.diff(places, prepend=places[0])
    for column in np.flatnonzero((layout.channel == layout.own) & (layout.lag > 1)):
        back = layout.lag[column] - 1
        series[places[steps > back] - back] = x[steps > back, column]


def _forecasts(series: Floats, ar: Floats, ma: Floats, lead: int) -> Floats:
    """For each step, the expected value ``lead`` steps later, given the series up to that step."""
    from statsmodels.tsa.statespace.kalman_filter import MEMORY_CONSERVE, MEMORY_NO_FILTERED_MEAN, KalmanFilter

    size = max(len(ar), len(ma) + 1)
    transition, shock = np.eye(size, k=1), np.zeros((size, 1))
    transition[: len(ar), 0] = ar
    shock[: len(ma) + 1, 0] = np.append(1, ma)
    kalman = KalmanFilter(
        1, size, 1, design=np.eye(1, size), transition=transition, selection=shock, state_cov=np.eye(1), tolerance=0
    )
    # Solving for the stationary covariance fails near a unit root, where smooth components lie. A run-in cannot.
    kalman.bind(np.concatenate([np.full(_RUN_IN, np.nan), series]))
    kalman.initialize_known(np.zeros(size), shock @ shock.T)
    states = kalman.filter(conserve_memory=MEMORY_CONSERVE & ~MEMORY_NO_FILTERED_MEAN).filtered_state
    return dot_rows(states.T[_RUN_IN:], np.linalg.matrix_power(transition, lead)[0])


@tunable(p=Integer(1, 12), q=Integer(0, 3))
@dataclass
class ARMA:
    """Autoregressive moving-average model of the target's own past, with its order chosen by AIC.

    `z(t) = a_1 z(t-1) + ... + a_p z(t-p) + e(t) + m_1 e(t-1) + ... + m_q e(t-q)`, where z is the series less its mean
    and e is white noise. As in the vmd-ensemble paper, the order with the lowest
    `AIC = n ln(variance of e) + 2 (p + q)` is taken. The refit keeps that order.

    The series is the value at each sample's origin; older lags only fill holes in it, and covariates are not read.
    The Kalman filter of statsmodels carries the state across gaps and forecasts any lead.

    The paper leaves the estimator open. Every order is fitted to the same rows by conditional least squares, which on
    long series agrees with statsmodels' ARIMA and is far faster. Where gaps or a short series put over a tenth of the
    values out of its reach, statsmodels then refines the chosen order by exact maximum likelihood. An explosive
    estimate is damped to a unit root.

    - `p`, `q`: the autoregressive and moving-average orders. By default AIC chooses them.
    - `max_p`, `max_q`: the largest orders that it tries. A short series lowers them.
    """

    raw: ClassVar[bool] = True
    univariate: ClassVar[bool] = True

    p: _Order | None = None
    q: _Order | None = None
    max_p: _Order = 8
    max_q: _Order = 3

    def fit(self, x: Floats, y: Floats, layout: Layout | None = None) -> Self:
        from hbench_plugins.models import _arma_fit

        series, places = _series(x, layout)
        self._standard = Standard.of(series[places])
        series = self._standard.apply(series)
        depth, max_q, rows = self._largest_order(series)
        estimates = [
            estimate
            for p in (range(depth + 1) if self.p is None else [self.p])
            for estimate in _arma_fit.conditional(series, p, max_q, depth)
            if self.q in (None, len(estimate.ma))
        ]
        best = min(estimates, key=lambda estimate: estimate.aic(rows))
        if rows < 0.9 * len(places):
            best = _arma_fit.exact(series, best)
        self.ar_, self.ma_ = _arma_fit.damped(best.ar, 1.0), best.ma
        self.learned_ = {"p": len(self.ar_), "q": len(self.ma_)}
        return self

    def predict(self, x: Floats, layout: Layout | None = None) -> Floats:
        series, places = _series(x, layout)
        if layout is not None:
            _mend(series, places, x, layout)
        lead = 1 if layout is None else layout.lead
        return self._standard.undo(_forecasts(self._standard.apply(series), self.ar_, self.ma_, lead)[places])

    def _largest_order(self, series: Floats) -> tuple[int, int, int]:
        """The largest p and q that the series can support, and the rows that are left to fit them on."""
        from hbench_plugins.models._arma_fit import complete

        ps = range(self.max_p + 1) if self.p is None else [self.p]
        qs = range(self.max_q + 1) if self.q is None else [self.q]
        rows = {p: int(complete(series, p).sum()) for p in ps}
        possible = [(p, q) for p in ps for q in qs if rows[p] >= _ROWS_PER_COEFFICIENT * (p + q)]
        if not possible:
            raise InputError(
                f"arma with p={ps[0]} and q={qs[0]} needs {_ROWS_PER_COEFFICIENT * (ps[0] + qs[0])} values that each "
                f"follow {ps[0]} others without a gap, and there are {rows[ps[0]]}. Lower p or q."
            )
        p, q = max(possible, key=lambda order: (sum(order), order[0]))
        return p, q, rows[p]
