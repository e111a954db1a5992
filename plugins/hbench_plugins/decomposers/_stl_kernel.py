"""The rounds of STL without robustness, compiled. An array has a row per step and a column per series.

Every column goes through the same operations in the same order, so its result does not depend on the others.
"""

import numpy as np

from hbench.contracts import Floats
from hbench_plugins._compile import compiled, inner


@inner
def _loess_weights(length: int, width: int) -> Floats:
    """Row ``place + 1`` weighs a window's values for an estimate at that place in it, from -1 to one past its end.

    The thresholds are those of the authors' Fortran code, which statsmodels and R keep.
    """
    size = min(width, length)
    table = np.zeros((size + 2, size))
    for place in range(-1, size + 1):
        weights = table[place + 1]
        radius = max(place, size - 1 - place) + (width - size) // 2
        total = centre = variance = 0.0
        for i in range(size):
            distance = abs(i - place)
            if distance <= 0.999 * radius:
                weights[i] = 1.0 if distance <= 0.001 * radius else (1 - (distance / radius) ** 3) ** 3
                total += weights[i]
        for i in range(size):
            weights[i] /= total
            centre += weights[i] * i
        for i in range(size):
            variance += weights[i] * (i - centre) ** 2
        if np.sqrt(variance) > 0.001 * (length - 1):  # else it fits a level, not a line
            for i in range(size):
                weights[i] *= 1 + (place - centre) * (i - centre) / variance
    return table


@inner
def _loess(table: Floats, values: Floats, first: int, stride: int, length: int, beyond: int, out: Floats) -> None:
    """Smooth ``length`` rows, ``stride`` apart from the row ``first``. ``out`` gets ``beyond`` more at either end."""
    size, columns = table.shape[1], values.shape[1]
    for step in range(-beyond, length + beyond):
        left = min(max(step - size // 2, 0), length - size)
        weights, row = table[step - left + 1], first + (step + beyond) * stride
        if columns == 1:  # a prefix comes alone, and its sum can stay in a register
            total = 0.0
            for i in range(size):
                total += weights[i] * values[first + (left + i) * stride, 0]
            out[row, 0] = total
            continue
        totals = out[row]
        for column in range(columns):
            totals[column] = 0.0
        for i in range(size):
            weight, terms = weights[i], values[first + (left + i) * stride]
            for column in range(columns):
                totals[column] += weight * terms[column]


@inner
def _moving_mean(values: Floats, length: int, width: int, out: Floats) -> None:
    """Of the first ``length`` rows. It fills ``length - width + 1`` rows of ``out``."""
    totals = np.zeros(values.shape[1])
    for row in range(width - 1):
        for column in range(len(totals)):
            totals[column] += values[row, column]
    share = 1 / width
    for row in range(length - width + 1):
        newest, oldest, means = values[row + width - 1], values[row], out[row]
        for column in range(len(totals)):
            total = totals[column] + newest[column]
            means[column] = total * share
            totals[column] = total - oldest[column]


@inner
def _subtract(values: Floats, less: Floats, out: Floats) -> None:
    flat_values, flat_less, flat_out = values.ravel(), less.ravel(), out.ravel()
    for i in range(len(flat_values)):
        flat_out[i] = flat_values[i] - flat_less[i]


@compiled("void(f8[:, ::1], i8, i8, i8, i8, i8, f8[:, ::1], f8[:, ::1])")
def fit(
    series: Floats,
    period: int,
    seasonal_width: int,
    low_pass_width: int,
    trend_width: int,
    rounds: int,
    trend: Floats,
    season: Floats,
) -> None:
    """Improve ``trend``, which starts at zero, and fill ``season``."""
    length, columns = series.shape
    seasons, extra_steps = divmod(length, period)  # the first places in the season come once more than the others
    fewer_weights, more_weights = _loess_weights(seasons, seasonal_width), _loess_weights(seasons + 1, seasonal_width)
    low_pass_weights, trend_weights = _loess_weights(length, low_pass_width), _loess_weights(length, trend_width)
    longer = (length + 2 * period, columns)  # by a season at either end, which the moving means use up
    cycles, one, other = np.empty(longer), np.empty(longer), np.empty(longer)
    for _ in range(rounds):
        _subtract(series, trend, one)
        for place in range(period):
            has_extra = place < extra_steps
            _loess(more_weights if has_extra else fewer_weights, one, place, period, seasons + has_extra, 1, cycles)

        _moving_mean(cycles, length + 2 * period, period, one)
        _moving_mean(one, length + period + 1, period, other)
        _moving_mean(other, length + 2, 3, one)
        _loess(low_pass_weights, one, 0, 1, length, 0, other)
        _subtract(cycles[period : period + length], other, season)

        _subtract(series, season, one)
        _loess(trend_weights, one, 0, 1, length, 0, trend)
