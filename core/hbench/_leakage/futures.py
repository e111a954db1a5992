"""The futures that the audit puts in place of the real one. Each shows leaks that the others miss.

- raised: moves a mean, a maximum and any value that is read too early.
- lowered: moves a minimum, and a filter that keeps the smaller of two values.
- shuffled: leaves nothing to forecast, so that a choice made on test scores falls on a simpler model.
- much larger: lies far outside the training range, where models that agreed until then part. At half of the cuts
  it comes as single floods, which outweigh the record in any correlation.
- periodic: is easy to forecast, so that such a choice falls on a more flexible model.

Gaps stay where they are, and a record without negative values gets none.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hbench.contracts import Floats

RAISED, LOWERED, SHUFFLED, MUCH_LARGER, PERIODIC = "raised", "lowered", "shuffled", "much larger", "periodic"

_ENLARGEMENT = 30
_FEWEST_TO_SHUFFLE = 20


@dataclass(frozen=True)
class Trial:
    """One altered record: after the position ``cut``, and up to ``last`` if that is given, it has another future."""

    cut: int
    future: str
    last: int | None = None


def _range(record: Floats) -> float:
    return float(record.max() - record.min()) or 1.0


# Each function gets the values to replace and all values of the series, both without gaps.


def _raised(later: Floats, record: Floats, generator: np.random.Generator) -> Floats:
    return later + _range(record) * generator.uniform(1, 2, len(later))


def _lowered(later: Floats, record: Floats, generator: np.random.Generator) -> Floats:
    least = float(record.min())
    below = least - _range(record) * generator.uniform(1, 2, len(later))
    if least < 0:
        return below
    smallest_positive = float(record[record > 0].min()) if record.any() else 0.0
    above_zero = np.minimum(later, smallest_positive) * generator.uniform(0.25, 0.75, len(later))
    return np.maximum(below, above_zero)


def _shuffled(later: Floats, record: Floats, generator: np.random.Generator) -> Floats:
    # Near the record's end there is too little to shuffle, so the values are drawn from all of it.
    return generator.permutation(later if len(later) >= _FEWEST_TO_SHUFFLE else record)[: len(later)]


def _much_larger(later: Floats, record: Floats, generator: np.random.Generator) -> Floats:
    least = float(record.min())
    above_least = later - least + _range(record) * generator.uniform(0.05, 0.1, len(later))
    enlarged = least + _ENLARGEMENT * above_least
    if generator.random() < 0.5:
        return enlarged
    is_flood = generator.random(len(later)) < 0.1
    is_flood[0] = True
    return np.where(is_flood, enlarged, later)


def _periodic(later: Floats, record: Floats, generator: np.random.Generator) -> Floats:
    ranked = np.sort(record)
    below, share = divmod(0.95 * (len(ranked) - 1), 1)  # np.quantile takes several times as long
    low, usual_high = ranked[0], ranked[int(below)] + share * np.ptp(ranked[int(below) : int(below) + 2])
    high = usual_high if usual_high > low else ranked[-1]
    period, phase = generator.uniform(3, 12), generator.uniform(0, 2 * np.pi)
    wave = np.sin(2 * np.pi * np.arange(len(later)) / period + phase)
    return low + (high - low) * (1 + wave) / 2


_MAKERS: dict[str, Callable[[Floats, Floats, np.random.Generator], Floats]] = {
    RAISED: _raised,
    LOWERED: _lowered,
    SHUFFLED: _shuffled,
    MUCH_LARGER: _much_larger,
    PERIODIC: _periodic,
}
FUTURES = tuple(_MAKERS)


def altered(columns: Floats, trial: Trial, covariate_lead: int = 0) -> Floats:
    """A copy of ``columns``, of shape (series, steps), with the trial's future. The same trial gives the same values.

    The series after the first are altered ``covariate_lead`` steps later, since concurrent covariates are known so
    much sooner.
    """
    generator = np.random.default_rng([trial.cut + 1, FUTURES.index(trial.future)])
    result = np.array(columns, dtype=np.float64, order="C")
    for index, series in enumerate(result):
        delay = covariate_lead if index else 0
        later = series[trial.cut + 1 + delay : None if trial.last is None else trial.last + 1 + delay]
        if len(later) and np.isfinite(series).all():
            later[:] = _MAKERS[trial.future](later, series, generator)
        elif (present := np.isfinite(later)).any():
            later[present] = _MAKERS[trial.future](later[present], series[np.isfinite(series)], generator)
    return result
