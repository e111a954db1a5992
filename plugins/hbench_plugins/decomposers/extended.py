"""Any decomposer, on a span that is continued past its end."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le

from hbench.contracts import Floats, Ints, Wrapped
from hbench_plugins.decomposers._spans import by_length, end_to_end, require_length, stretches, whole

BATCH = 1 << 19  # values that the inner decomposer is given in one call
EXHAUSTED = 1e-20  # errors with less than this share of a span's power are rounding, and no further lag is fitted


@dataclass(frozen=True)
class Extended:
    """Continue the span by a forecast or a mirror image, decompose it with another decomposer, and cut back.

    Most decomposers distort the end of a series, and a forecast reads just that end. This moves the distortion to
    values that are then dropped. The continuation is made from the span alone, so it brings in no later data.

    Source: the usual remedy for the boundary effect. The autoregression is fitted to the span less its mean by Burg's
    method, as in statsmodels, whose forecasts cannot explode.

    Parameters:

    - inner: any decomposer. Set its parameters with dotted keys, as in `extended:inner=ssa:inner.window=30`. It
      chooses those that are `auto` from the training period as it stands.
    - method: `ar` continues by an autoregressive forecast. `mirror` repeats the span backwards from its last value.
    - steps: how many values are added.
    - order: the number of lags of `ar`. A span must hold more than twice as many values.
    """

    inner: Annotated[Wrapped, "vmd"]
    method: Literal["ar", "mirror"] = "ar"
    steps: Annotated[int, Ge(1), Le(10**5)] = 30
    order: Annotated[int, Ge(1), Le(1000)] = 12

    @property
    def min_length(self) -> int:
        return max(self.inner.min_length, 2 * self.order + 1 if self.method == "ar" else 1)

    @property
    def threadsafe(self) -> bool:
        return self.inner.threadsafe

    def learn(self, values: Floats) -> dict[str, Any]:
        return self.inner.learn(values)

    def decompose(self, values: Floats) -> Floats:
        require_length("extended", whole(values), self.min_length)
        return self.inner.decompose(self._continued(stretches(values, whole(values)))[0])[:, : len(values)]

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        require_length("extended", spans, self.min_length)

        def components(batch: Ints) -> Floats:
            continued = self._continued(stretches(values, batch))
            return self.inner.tails(*end_to_end(continued), tail + self.steps)[:, :, :tail].copy()

        # A short span with many steps added takes far more room than its own values.
        shortest = int((spans[:, 1] - spans[:, 0]).min())
        return by_length(components, spans, BATCH * shortest // (shortest + self.steps))

    def _continued(self, series: Floats) -> Floats:
        """Each row, with ``steps`` more values."""
        if self.method == "mirror":
            return np.pad(series, ((0, 0), (0, self.steps)), mode="symmetric")
        mean = series.mean(axis=1, keepdims=True)
        weights = burg(series - mean, self.order)[:, ::-1]  # oldest lag first
        path = np.pad(series[:, -self.order :] - mean, ((0, 0), (0, self.steps)))
        for step in range(self.steps):
            path[:, self.order + step] = _dot(weights, path[:, step : self.order + step])
        return np.hstack([series, mean + path[:, self.order :]])


def burg(series: Floats, order: int) -> Floats:
    """For each row, the weights of the lags 1 to ``order`` that Burg's method finds.

    Each new lag gets the weight that makes the errors of forecasting forward and backward least. That weight is at
    most 1 in size, which keeps the model stable.
    """
    forward = backward = series  # the errors of the model so far
    weights, least = np.zeros((len(series), order)), EXHAUSTED * _dot(series, series)
    for lags in range(order):
        forward, backward = forward[:, 1:], backward[:, :-1]
        power = _dot(forward, forward) + _dot(backward, backward)
        newest = np.divide(2 * _dot(forward, backward), power, out=np.zeros_like(power), where=power > least)[:, None]
        forward, backward = forward - newest * backward, backward - newest * forward
        weights[:, :lags] -= newest * weights[:, :lags][:, ::-1]
        weights[:, lags] = newest[:, 0]
    return weights


def _dot(one: Floats, other: Floats) -> Floats:
    """Row by row. A row is rounded in the same way however many there are."""
    return np.asarray((one * other).sum(axis=1))
