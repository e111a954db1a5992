"""The compiled sifting loop. It follows the rules of EMD-signal's defaults, so the two agree to rounding error.

It is written by hand because EMD-signal spends its time on building SciPy splines and small arrays;
``benchmarks/speed/emd.py`` measures the difference. A turn is a local maximum or minimum. The two kinds alternate, so
one list holds both: its even entries are the knots of one envelope, and its odd entries those of the other.
"""

import numba
import numpy as np

from hbench.contracts import Floats, Ints
from hbench_plugins._compile import compiled
from hbench_plugins.decomposers._emd_simd import BLOCK, LANES, greater_bits, lowest_bit, store_cubic

# EMD-signal's thresholds. All but the two ratios are absolute, in the units of the input.
MOST_SIFTINGS = 999
ENERGY_RATIO = 0.2
POINTWISE_RATIO = 0.2
SCALED_CHANGE = 0.001
LEAST_ENERGY = 1e-10
LEAST_RANGE = 0.001
LEAST_MAGNITUDE = 0.005

MIRRORED = 2  # knots that each envelope gains beyond each end
ROWS_PER_REDUCTION = 32  # a product of this many pivots, each under four times the length, cannot overflow

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_step = numba.njit(fastmath={"contract"}, no_cpython_wrapper=True, **_OPTIONS)
_sum = numba.njit(fastmath={"contract", "reassoc"}, no_cpython_wrapper=True, **_OPTIONS)  # may add in any order


@_step
def _find_turns_among_ties(signal: Floats, n: int, turns: Ints) -> int:
    """As ``_find_turns``, where neighbours may be equal: a flat peak or trough turns at its middle."""
    count = 0
    flat_from = 0
    # Two oddities of EMD-signal are kept. The step into the first value is taken to be the signal's last step, and a
    # flat stretch that begins at the second value is no turn.
    before = signal[n - 1] - signal[n - 2] if signal[0] == signal[1] else 0.0
    for i in range(n - 1):
        after = signal[i + 1] - signal[i]
        if after == 0:
            continue
        if (before > 0 > after or before < 0 < after) and not (flat_from == 1 and i > 1):
            turns[count] = np.rint((flat_from + i) / 2)
            count += 1
        before = after
        flat_from = i + 1
    return count


@_step
def _find_turns(signal: Floats, n: int, turns: Ints) -> int:
    """Write the positions of the turns of ``signal[:n]`` to ``turns``, and return their number."""
    count = 0
    rose = np.int64(n > 1 and signal[1] > signal[0])
    for start in range(0, n - 1, BLOCK):
        steps = n - 1 - start
        inside = -1 if steps >= BLOCK else (1 << steps) - 1
        rises = greater_bits(signal, start + 1, start)
        falls = greater_bits(signal, start, start + 1)
        if ~(rises | falls) & inside:
            return _find_turns_among_ties(signal, n, turns)
        changes = (rises ^ (rises << 1 | rose)) & inside
        rose = rises >> (BLOCK - 1) & 1
        while changes:
            turns[np.uint64(count)] = start + lowest_bit(changes)
            count += 1
            changes &= changes - 1
    return count


@_step
def _mirror(signal: Floats, turns: Ints, count: int, end: int, inward: int) -> tuple[int, int]:
    """How to continue the turns beyond position ``end``, from which the signal lies in direction ``inward`` (1 or -1).

    Returns the position to reflect about, and the rank of the first turn to reflect. Rank 0 is the turn nearest to the
    end, and rank -1 is the end itself.
    """
    outermost = 0 if inward > 0 else count - 1
    nearest, second = turns[outermost], turns[outermost + inward]
    overshoots = signal[end] <= signal[second] if signal[nearest] > signal[second] else signal[end] >= signal[second]
    if overshoots:  # the envelope through the second turn would cut the signal, unless the end is one of its knots
        return end, -1
    shortest_reach = turns[outermost + inward * (min(2 * MIRRORED, count - 1) - 1)]
    if abs(shortest_reach - nearest) >= abs(nearest - end):
        return nearest, 1
    return end, 0


@_step
def _place_knots(signal: Floats, n: int, turns: Ints, count: int, parity: int, times: Floats, heights: Floats) -> int:
    """Write the knots of the envelope through ``turns[parity::2]``, and return their number."""
    knots = 0
    axis, first = _mirror(signal, turns, count, 0, 1)
    for rank in range(min(first + 2 * MIRRORED, count) - 1, first - 1, -1):
        if rank & 1 == parity:
            source = turns[rank] if rank >= 0 else 0
            times[knots], heights[knots] = 2 * axis - source, signal[source]
            knots += 1
    own = (count - parity + 1) // 2
    for k in range(own):
        source = turns[np.uint64(2 * k + parity)]
        slot = np.uint64(knots + k)  # an unsigned index spares Numba's check for negative ones
        times[slot], heights[slot] = source, signal[np.uint64(source)]
    knots += own
    axis, first = _mirror(signal, turns, count, n - 1, -1)
    for rank in range(first, min(first + 2 * MIRRORED, count)):
        if (count - 1 - rank) & 1 == parity:
            source = turns[count - 1 - rank] if rank >= 0 else n - 1
            times[knots], heights[knots] = 2 * axis - source, signal[source]
            knots += 1
    return knots


@_step
def _solve_bends(widths: Floats, slopes: Floats, knots: int, bends: Floats, factors: Floats) -> None:
    """Write half the spline's second derivative at each knot. It is not-a-knot, or natural if there are three knots."""
    if knots == 3:
        bends[0] = bends[2] = 0.0
        bends[1] = 1.5 * (slopes[1] - slopes[0]) / (widths[0] + widths[1])
        return
    # Tridiagonal elimination leaves bends[i] + factors[i] bends[i + 1] on the left of row i. The factor is carried as a
    # fraction, so that no row waits for the division of the row before.
    left, right = widths[0], widths[1]
    numerator, denominator = right - left, left + 2 * right
    bend = 3 * (slopes[1] - slopes[0]) * right / ((left + right) * denominator)
    bends[1], factors[1] = bend, numerator / denominator
    last = knots - 2
    for batch in range(0, last - 2, ROWS_PER_REDUCTION):
        numerator, denominator = numerator / denominator, 1.0
        for i in range(batch, min(batch + ROWS_PER_REDUCTION, last - 2)):
            above, row = np.uint64(i + 1), np.uint64(i + 2)
            left, right = widths[above], widths[row]
            pivot = 2 * (left + right) * denominator - left * numerator
            inverse = denominator / pivot
            bend = 3 * (slopes[row] - slopes[above]) * inverse - left * inverse * bend
            bends[row], factors[row] = bend, right * inverse
            numerator, denominator = right * denominator, pivot
    left, right = widths[last - 1], widths[last]
    bend = 3 * (slopes[last] - slopes[last - 1]) * left / (left + right) - (left - right) * bend
    bend /= 2 * left + right - (left - right) * factors[last - 1]
    bends[last] = bend
    for i in range(last - 1, 0, -1):
        row = np.uint64(i)
        bend = bends[row] - factors[row] * bend
        bends[row] = bend
    bends[0] = bends[1] + (bends[1] - bends[2]) * widths[0] / widths[1]
    bends[last + 1] = bends[last] + (bends[last] - bends[last - 1]) * right / left


@_step
def _draw_spline(times: Floats, heights: Floats, knots: int, n: int, scratch: Floats, out: Floats) -> None:
    """Write the cubic spline through the knots to ``out[:n]``."""
    widths, slopes, bends, factors, cubics = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for k in range(knots - 1):
        widths[k] = times[k + 1] - times[k]
        cubics[k] = 1 / widths[k]
        slopes[k] = (heights[k + 1] - heights[k]) * cubics[k]
    _solve_bends(widths, slopes, knots, bends, factors)
    for k in range(knots - 1):
        slopes[k] -= widths[k] * (2 * bends[k] + bends[k + 1]) * (1 / 3)  # from the chord's slope to the tangent's
        cubics[k] *= (bends[k + 1] - bends[k]) * (1 / 3)
    # Each piece is drawn LANES points at a time, and the next one overwrites what spills over. Most pieces of a fast
    # mode are shorter than that, which leaves no branch to mispredict.
    first, last = 0, knots - 2
    while times[first + 1] <= 0:
        first += 1
    while times[last] >= n:
        last -= 1
    at, offset = 0, -times[first]
    for piece in range(first, last + 1):
        slot = np.uint64(piece)
        stop = int(times[np.uint64(piece + 1)]) if piece < last else n
        while True:
            store_cubic(out, at, offset, heights[slot], slopes[slot], bends[slot], cubics[slot])
            at += LANES
            if at >= stop:
                break
            offset += LANES
        at, offset = stop, 0.0


@_step
def _keeps_its_side(heights: Floats, knots: int, side: float) -> bool:
    """Whether no knot lies on the wrong side of zero. The side is 1 for maxima and -1 for minima."""
    wrong = False
    for k in range(knots):
        wrong |= side * heights[k] < 0
    return not wrong


@_step
def _count_crossings(signal: Floats, n: int) -> int:
    """The changes of sign, plus the stretches of zeros."""
    count = np.int64(signal[0] == 0)
    for i in range(n - 1):
        count += (signal[i] * signal[i + 1] < 0) | ((signal[i] != 0) & (signal[i + 1] == 0))
    return int(count)


@_step
def _range(signal: Floats, n: int, enough: float) -> float:
    """The signal's range, or some value above ``enough`` as soon as the range is known to be greater."""
    lowest = highest = signal[0]
    for i in range(n):
        lowest = signal[i] if signal[i] < lowest else lowest
        highest = signal[i] if signal[i] > highest else highest
        if highest - lowest > enough:
            break
    return highest - lowest


@_sum
def _has_settled(old: Floats, new: Floats, n: int) -> bool:
    """Whether one sifting changed the signal little, by any of three measures."""
    change = old_energy = new_energy = 0.0
    for i in range(n):
        change += (new[i] - old[i]) * (new[i] - old[i])
        old_energy += old[i] * old[i]
        new_energy += new[i] * new[i]
    if new_energy < LEAST_ENERGY:
        return False
    if change < ENERGY_RATIO * old_energy or _range(old, n, change / SCALED_CHANGE) > change / SCALED_CHANGE:
        return True
    pointwise = 0.0
    for i in range(n):
        ratio = (new[i] - old[i]) / new[i]
        pointwise += ratio * ratio
    return pointwise < POINTWISE_RATIO


@_sum
def _is_negligible(rest: Floats, n: int) -> bool:
    magnitude = 0.0
    for i in range(n):
        magnitude += abs(rest[i])
    return magnitude < LEAST_MAGNITUDE or _range(rest, n, LEAST_RANGE) < LEAST_RANGE


@_step
def _sift(signals: Floats, n: int, turns: Ints, spline: Floats, imf: Floats) -> int:
    """Sift ``signals[0]`` into ``imf``. Return the number of the IMF's turns, or -1 if the signal is a trend."""
    old, new, even, odd = signals[0], signals[1], signals[2], signals[3]
    times, heights, scratch = spline[0], spline[1], spline[2:]
    count = _find_turns(old, n, turns)
    for _ in range(MOST_SIFTINGS):
        if count < 3:
            return -1
        side = 1.0 if old[turns[0]] > old[turns[1]] else -1.0
        straddles_zero = True
        for parity in range(2):
            knots = _place_knots(old, n, turns, count, parity, times, heights)
            straddles_zero = straddles_zero and _keeps_its_side(heights, knots, -side if parity else side)
            _draw_spline(times, heights, knots, n, scratch, odd if parity else even)
        for i in range(n):
            new[i] = old[i] - 0.5 * (even[i] + odd[i])
        count = _find_turns(new, n, turns)
        old, new = new, old
        if straddles_zero and abs(count - _count_crossings(old, n)) < 2 and _has_settled(new, old, n):
            break
    for i in range(n):
        imf[i] = old[i]
    return count


@compiled("void(f8[:, ::1], f8[:, :, ::1], i8[:, ::1], f8[:, ::1], i8[::1], f8[:, ::1])")
def _extract(series: Floats, imfs: Floats, counts: Ints, signals: Floats, turns: Ints, spline: Floats) -> None:
    rest, extracted, n = signals[0], signals[4], series.shape[1]
    for row in range(len(series)):
        values, found, count = series[row], 0, 0
        for i in range(n):
            rest[i], extracted[i] = values[i], 0.0
        while found < imfs.shape[1]:
            imf = imfs[row, found]
            count = _sift(signals, n, turns, spline, imf)
            if count < 0:
                break
            for i in range(n):
                extracted[i] += imf[i]
                rest[i] = values[i] - extracted[i]
            if _is_negligible(rest, n):
                found += count > 2  # a last mode with so few turns is the trend
                break
            found += 1
        counts[0, row], counts[1, row] = found, count


def extract_imfs(series: Floats, limit: int) -> tuple[Floats, Ints, Ints]:
    """Per row of ``series``: room for ``limit`` IMFs, how many it holds, and the turns of the last signal sifted."""
    rows, n = series.shape
    imfs, counts = np.empty((rows, limit, n)), np.empty((2, rows), dtype=np.int64)
    signals = np.empty((5, n + BLOCK + LANES))  # padded for the vector instructions, which ignore what they find there
    spline = np.empty((7, n // 2 + 2 * MIRRORED + 2))
    # The copy is writable and contiguous whatever was given, so that one compiled version serves every caller.
    _extract(np.array(series, dtype=np.float64, order="C"), imfs, counts, signals, np.empty(n, dtype=np.int64), spline)
    return imfs, counts[0], counts[1]
