"""What a decomposition gains over the plain model: on one task, and in the median over gauges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hbench._report.ranking.contenders import ComparedRun, Contender
from hbench._report.ranking.statistics import mean, sign_test

_RESAMPLES = 4000
_ROUNDING_ERROR = 1e-9  # a smaller gain is a draw


def _gain(loss: float | None, rival_loss: float | None) -> float | None:
    if loss is None or not rival_loss:
        return None
    gain = 1 - math.sqrt(loss / rival_loss)
    return gain if abs(gain) > _ROUNDING_ERROR else 0.0


def _gain_of_run(result: ComparedRun) -> float | None:
    return _gain(result.run.metrics.get("test_loss"), result.plain.metrics.get("test_loss") if result.plain else None)


def gain_over(contender: Contender, rival: Contender | None) -> float | None:
    """The share by which the test RMSE is below that of another method on the same task."""
    return _gain(contender.mean("test_loss"), rival.mean("test_loss") if rival else None)


def gain_of(contender: Contender) -> float | None:
    """The share by which the test RMSE is below the plain model's, as the mean over seeds. None without one."""
    return mean(map(_gain_of_run, contender.results))


@dataclass(frozen=True)
class Effect:
    """A method's gains at several gauges."""

    median: float
    low: float | None  # the ends of the median's 95% interval, which one gauge alone does not have
    high: float | None
    wins: int  # the number of gauges with a gain above 0
    losses: int
    gauges: int

    @property
    def p(self) -> float:
        return sign_test(self.wins, self.losses)


@cache
def _middles_of_resamples(size: int) -> NDArray[np.int64]:
    """Shape (resamples, 2): where the two middle values of each resample stand among the sorted values."""
    drawn = np.sort(np.random.default_rng(0).integers(size, size=(_RESAMPLES, size)), axis=1)
    return drawn[:, [(size - 1) // 2, size // 2]]


def effect_of(gains: Sequence[float]) -> Effect:
    """The interval is a percentile bootstrap over gauges. It does not depend on their order."""
    ordered = np.sort(gains)
    low = high = None
    if len(ordered) > 1:
        medians = ordered[_middles_of_resamples(len(ordered))].mean(axis=1)
        low, high = np.quantile(medians, [0.025, 0.975]).tolist()
    wins, losses = int((ordered > 0).sum()), int((ordered < 0).sum())
    return Effect(float(np.median(ordered)), low, high, wins, losses, len(ordered))
