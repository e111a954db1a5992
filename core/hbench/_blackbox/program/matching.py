"""Where in a record a column of values belongs, going by their correlation, so that their scale does not matter."""

import numpy as np
from scipy.signal import correlate

from hbench._pipeline.task import hold
from hbench.contracts import Floats, Ints

_UNEXPLAINED_BY_ROUNDING = 1e-5  # 1 - r²
_SHORTEST_MEAN_RUN = 8  # shorter runs of equal values could be chance


def correlation(values: Floats, record: Floats) -> float:
    """Over the pairs without a gap; 0 if either side is constant."""
    both = np.isfinite(values) & np.isfinite(record)
    if both.sum() < 3 or not np.ptp(values[both]) or not np.ptp(record[both]):
        return 0.0
    return float(np.corrcoef(values[both], record[both])[0, 1])


def is_copy(values: Floats, record: Floats) -> bool:
    """Whether the values are the record's, but for scale and rounding."""
    found = correlation(values, record)
    return found > 0 and 1 - found**2 < _UNEXPLAINED_BY_ROUNDING


def correlation_by_start(values: Floats, record: Floats) -> Floats:
    """Element i is for the values laid on the record from its step i on. Gaps are held at the last value."""
    size = len(values)
    values, record = (filled - filled.mean() for filled in (hold(values)[0], hold(record)[0]))
    sums, squares = (np.cumsum(np.concatenate([[0.0], each])) for each in (record, record**2))
    variation = np.maximum(squares[size:] - squares[:-size] - (sums[size:] - sums[:-size]) ** 2 / size, 0)
    scale = np.sqrt(variation * (values @ values))
    usable = scale > 1e-6 * scale.max()
    return np.asarray(np.where(usable, correlate(record, values, mode="valid") / np.where(usable, scale, 1), 0.0))


def _start_of_copy(values: Floats, record: Floats) -> int | None:
    """The step of the record at which a copy of it begins, or None if the values are no such copy."""
    if len(values) > len(record):
        return None
    correlations = correlation_by_start(values, record)
    start = int(np.flatnonzero(correlations >= correlations.max() - 1e-12)[-1])
    return start if is_copy(values, record[start : start + len(values)]) else None


def _steps_in_runs(values: Floats, record: Floats, rounding: float) -> Ints | None:
    """For values in the record's unit and order, from which some rows were dropped. Runs are found from the end."""
    steps = np.empty(len(values), dtype=np.int64)
    unplaced, before = len(values), len(record)
    for _ in range(max(len(values) // _SHORTEST_MEAN_RUN, 1)):
        ends, length = np.arange(unplaced - 1, before), 0  # each could be the step of the last unplaced value
        while length < unplaced:
            value = values[unplaced - 1 - length]
            matching = ends[np.abs(record[ends - length] - value) <= rounding + 1e-6 * abs(value)]
            if not len(matching):
                break
            ends, length = matching, length + 1
        if not length:
            return None
        before = int(ends[-1]) - length + 1
        steps[unplaced - length : unplaced] = np.arange(before, before + length)
        unplaced -= length
        if not unplaced:
            return steps
    return None


def steps_of_copy(values: Floats, record: Floats, rounding: float) -> Ints | None:
    """The steps of the record whose values these are, in any scale, or None if they are no copy of it."""
    for steps in (np.arange(len(record)), np.flatnonzero(np.isfinite(record))):
        if (start := _start_of_copy(values, record[steps])) is not None:
            return steps[start : start + len(values)]
    coarse = rounding > 0.1 * np.nanstd(record)  # so much rounding would match anywhere
    return None if coarse or len(values) > len(record) else _steps_in_runs(values, record, rounding)
