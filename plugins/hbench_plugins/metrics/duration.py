"""Biases at the two ends of the flow-duration curve. Each series is ranked by itself, so timing does not count."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hbench.contracts import Floats, Resamples
from hbench_plugins.metrics._shared import nan_if_undefined


def _lowest(flows: Floats, share: float) -> Floats:
    """That share of each row, in no order. Their number is rounded, and at least one."""
    count = max(round(share * flows.shape[-1]), 1)
    return np.partition(flows, count - 1, axis=-1)[..., :count]


class _OfCurves(ABC):
    better: ClassVar = "zero"

    @abstractmethod
    def _bias(self, observed: Floats, predicted: Floats) -> Floats:
        """Along the last axis."""

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        # Ranking would pass over a missing value in silence.
        return np.nan if np.isnan(observed + predicted).any() else float(self._bias(observed, predicted))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        biases = self._bias(resamples.take(observed), resamples.take(predicted))
        return np.where(resamples.mean(np.isnan(observed + predicted)) > 0, np.nan, biases)


@dataclass(frozen=True)
class FHV(_OfCurves):
    """Bias in the volume of the highest 2% of flows, on the flow-duration curve.

    `FHV = 100 (Σp - Σo) / |Σo|`, over the highest 2% of the observed `o` and the highest 2% of the predicted `p`, after
    Yilmaz, Gupta and Wagener (2008). It is negative when floods are forecast too low. Zero and negative values count
    as they are.

    The unit is percent. From -∞ to ∞; nearer to zero is better. Undefined (NaN) if those observations sum to zero.
    """

    def _bias(self, observed: Floats, predicted: Floats) -> Floats:
        volume, forecast = (-_lowest(-flows, 0.02).sum(axis=-1) for flows in (observed, predicted))
        return np.asarray(100 * (forecast - volume) / np.abs(volume))


@dataclass(frozen=True)
class FLV(_OfCurves):
    """Bias in the lowest 30% of flows, on the logarithmic flow-duration curve.

    `FLV = -100 (V(p) - V(o)) / V(o)`, where `V(q) = Σ(ln q - ln min(q))` over the lowest 30% of the observed `o` or of
    the predicted `p`, after Yilmaz, Gupta and Wagener (2008). It is negative when the forecast's low flows fall away
    more steeply than the river's. It hangs on each series' one lowest value, so expect a wide interval.

    Zero and negative flows have no logarithm. Any value below a thousandth of the observed mean is therefore raised to
    that, which is the same in every unit. Tools that put a fixed 1e-6 there give other scores for such flows.

    The unit is percent. From -∞ to 100; nearer to zero is better. Undefined (NaN) if the lowest 30% of observations
    are all alike, as in a river that is often dry, or if the observed mean is not positive.
    """

    def _bias(self, observed: Floats, predicted: Floats) -> Floats:
        floor = observed.mean(axis=-1, keepdims=True) / 1000
        floor = np.where(floor > 0, floor, np.nan)

        def volume(flows: Floats) -> Floats:
            low = np.maximum(_lowest(flows, 0.3), floor)
            return np.asarray(np.log(low / low.min(axis=-1, keepdims=True)).sum(axis=-1))

        return 100 * (1 - volume(predicted) / volume(observed))
