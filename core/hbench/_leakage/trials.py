"""Where the audit cuts a record, and with which future, from the most telling trial to the least.

Some leaks show at every origin. Others show only on a falling limb, on a rainy day, in a gap, or at every second
origin. So a few origins of each sort come first, and then all the others, sooner the more the record moves there.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hbench._leakage.futures import FUTURES, LOWERED, MUCH_LARGER, RAISED, Trial
from hbench.contracts import Floats, Ints


def as_known(columns: NDArray[Any], covariate_lead: int) -> NDArray[Any]:
    """The record with each concurrent covariate moved back to the origin at which it counts as known.

    Trials are chosen on this, so that one cuts where a covariate's newest value is missing or extreme.
    """
    if not covariate_lead:
        return columns
    length = columns.shape[1]
    return np.vstack([columns[:1], columns[1:, np.minimum(np.arange(length) + covariate_lead, length - 1)]])


def _steps(columns: Floats) -> Floats:
    """Per series and position, the change to the next value, as a share of the series' largest; 0 beside a gap."""
    steps = np.diff(columns, append=np.nan)
    steps[~np.isfinite(steps)] = 0
    largest = np.abs(steps).max(axis=1, keepdims=True)
    return np.asarray(steps / np.where(largest > 0, largest, 1.0))


def in_gaps(columns: Floats, origins: Ints) -> Ints:
    """The origins at which some series has a gap, those that have waited longest for a value first."""
    if np.isfinite(columns).all():
        return origins[:0]
    positions = np.arange(columns.shape[1])
    last_seen = np.maximum.accumulate(np.where(np.isfinite(columns), positions, -1), axis=1)[:, origins]
    waited = np.where(last_seen < 0, 0, origins - last_seen).max(axis=0)
    order = np.argsort(-waited, kind="stable")
    return origins[order[waited[order] > 0]]


def _with_next_value(columns: Floats, origins: Ints) -> Ints:
    """One step of look-ahead shows only where the next value is there to be altered."""
    present = np.isfinite(columns[:, origins]) & np.isfinite(columns[:, origins + 1])
    return next((origins[usable] for usable in (present.all(axis=0), present[0]) if usable.any()), origins)


def essential_trials(columns: Floats, origins: Ints) -> list[Trial]:
    """The trials that no audit goes without. ``columns`` has shape (series, steps), NaN where missing."""
    usable = _with_next_value(columns, origins)
    middle = (len(usable) - 1) // 2
    next_step = _steps(columns)[0, usable]
    trials = [
        Trial(int(usable[middle]), RAISED),
        # Training must have ended here, and a choice made on test scores has the most data to go wrong on.
        *(Trial(int(origins[0]), future) for future in FUTURES),
        Trial(int(usable[-1]), MUCH_LARGER),
        # A decimated wavelet may look ahead at every second origin only.
        Trial(int(usable[min(middle + 1, len(usable) - 1)]), LOWERED),
        *(Trial(int(origin), RAISED) for origin in in_gaps(columns, origins)[:1]),
        Trial(int(usable[np.argmin(next_step)]), RAISED),  # the steepest fall becomes a rise
        Trial(int(usable[np.argmax(next_step)]), LOWERED),  # and the steepest rise a fall
    ]
    return list(dict.fromkeys(trials))


def _extremes(columns: Floats, origins: Ints) -> list[int]:
    """Per series, the origins at its highest and lowest value, and those just after its steepest rise and fall."""
    last_step = _steps(columns)[:, np.maximum(origins - 1, 0)]
    values = columns[:, origins]
    measures = (np.nan_to_num(values, nan=-np.inf), np.nan_to_num(-values, nan=-np.inf), last_step, -last_step)
    return [int(origins[np.argmax(series)]) for measure in measures for series in measure]


def _by_movement(columns: Floats, origins: Ints) -> Ints:
    """The origins in a repeatable random order, since even spacing could keep in step with a pipeline's blocks."""
    steps = np.abs(_steps(columns))
    movement = np.maximum(steps[:, origins], steps[:, np.maximum(origins - 1, 0)]).max(axis=0)
    chances = np.sqrt(movement) + 0.01  # a quiet origin comes late, but it comes
    return np.random.default_rng(0).choice(origins, len(origins), replace=False, p=chances / chances.sum())


def ordered_origins(columns: Floats, origins: Ints) -> list[int]:
    """All the origins, the most telling first."""
    moving = _by_movement(columns, origins)
    early = moving[moving <= origins[len(origins) // 10]]  # for choices made on test scores
    lists = (_extremes(columns, origins), moving[::2].tolist(), early.tolist(), moving[1::2].tolist())
    in_turn = zip_longest(*lists, in_gaps(columns, origins).tolist())
    essential = [trial.cut for trial in essential_trials(columns, origins)]
    return list(dict.fromkeys([*essential, *(origin for turn in in_turn for origin in turn if origin is not None)]))


def all_trials(columns: Floats, origins: Ints) -> Iterator[Trial]:
    """The essential trials, then every other origin with one future, then every origin with its other futures."""
    essential = essential_trials(columns, origins)
    yield from essential
    ordered, tried = ordered_origins(columns, origins), {trial.cut for trial in essential}
    put_off = []
    for turn in range(len(FUTURES)):
        for place, origin in enumerate(ordered):
            trial = Trial(origin, FUTURES[(place + turn) % len(FUTURES)])
            if turn == 0 and origin in tried:
                put_off.append(trial)
            elif trial not in essential:
                yield trial
    yield from (trial for trial in put_off if trial not in essential)
