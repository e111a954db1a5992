"""VMD of many spans: the transform, the iteration, and the end of the inverse transform."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.types import f8, i8
from scipy.fft import dct, idct

from hbench.contracts import Floats, Ints
from hbench_plugins._compile import compiled
from hbench_plugins.decomposers._vmd_code import DOUBLE, Code, Number
from hbench_plugins.decomposers._vmd_compile import LANES, Array, aligned, emitted, fill, variable
from hbench_plugins.decomposers._vmd_update import SETTINGS, Settings, ascend, update

SPARE_ROWS = 3
LONGEST_OVER_BINS = 640  # beyond this, iterating on panels is quicker than iterating on every bin
LONGEST_SUMMED_TAIL = 128  # up to here, summing cosines for each value is cheaper than the inverse transform
EPSILON = float(np.finfo(np.float64).eps)


def solve(
    values: Floats,
    spans: Ints,
    tail: int,
    centres: Floats,
    alpha: float,
    tau: float,
    tol: float,
    dc: bool,
    max_iter: int,
) -> tuple[Floats, Floats]:
    """The last `tail` values of each span's modes, and their centres, in the order of the `centres` to start from."""
    k, lengths = centres.shape[1], spans[:, 1] - spans[:, 0]
    tails = np.empty((len(spans), k, tail))
    centres = centres * (2 * lengths[:, None])  # in bins
    memory = workspace(k, int(lengths.max(initial=0))).ravel()
    moments, on_panels = np.empty((k, 2)), _on_panels(k)
    for row, (start, stop) in enumerate(spans.tolist()):
        n = stop - start
        state = memory[: (k + SPARE_ROWS) * _padded(n)].reshape(k + SPARE_ROWS, -1)
        steepness = math.sqrt(alpha) / (2 * n)
        slack = (tol - EPSILON) * 2 * n  # the reference code starts its sum of changes at epsilon
        settings = Settings(steepness, float(tau), float(slack), bool(dc), int(max_iter))
        # Panels narrow around a peak of the spectrum for the sake of the weaker modes. A lone mode would leave them too
        # wide to measure its last small changes beside that peak, and stop early.
        method = on_panels if n > LONGEST_OVER_BINS and k > 1 else iterate
        method(dct(values[start:stop]), state, centres[row], moments, settings)
        if tail <= LONGEST_SUMMED_TAIL:
            _sum_cosines(state, n, tails[row])
        else:
            tails[row] = idct(state[:k, :n])[:, -tail:]
    return tails, centres / (2 * lengths[:, None])


def _on_panels(k: int) -> Callable[..., int]:
    """The counterpart of `iterate` for long series. It is compiled only if one turns up, and keeps its memory."""
    trees: dict[int, Any] = {}

    def run(spectrum: Floats, *arguments: Any) -> int:
        from hbench_plugins.decomposers import _vmd_panels

        bins = 1 << (len(spectrum) - 1).bit_length()
        if bins not in trees:
            trees.clear()
            trees[bins] = _vmd_panels.new_tree(k, bins)
        return _vmd_panels.iterate(spectrum, *arguments, trees[bins])

    return run


def workspace(k: int, n: int) -> Floats:
    """A row for each mode, and some to work in."""
    return aligned((k + SPARE_ROWS) * _padded(n)).reshape(k + SPARE_ROWS, -1)


def _padded(n: int) -> int:
    """Pairs of blocks, and one more, so that the rows do not compete for one set of the processor's cache."""
    return (2 * math.ceil(n / (2 * LANES)) + 1) * LANES


@emitted
def _iterate(code: Code, spectrum: Array, state: Array, centres: Array, moments: Array, settings: Settings) -> Number:
    k = centres.size
    for column in code.range(0, state.size, LANES):
        state.block(column).set(fill(code.builder, 0))
    for j in code.range(0, spectrum.size):
        state.at(k)[j] = spectrum[j]
    done, converged = code.variable(0), code.variable(False)
    with code.repeat_while(lambda: ~converged.get() & (done.get() < settings.max_iter)):
        converged.set(update(code, state, None, centres, moments, settings))
        with code.when(settings.tau > 0):
            ascend(code, state.at(k), state.at(k + 1), settings.tau)
        done.set(done.get() + 1)
    return done.get()


@compiled(i8(f8[::1], f8[:, ::1], f8[::1], f8[:, ::1], SETTINGS))
def iterate(spectrum: Floats, state: Floats, centres: Floats, moments: Floats, settings: Settings) -> Any:
    """Leave the modes in the first rows of `state`, update `centres`, and count the iterations. See `update`."""
    return _iterate((spectrum, state, centres, moments, settings))


@emitted
def _cosines(code: Code, state: Array, n: Number, tails: Array) -> Number:
    """`back` steps before the last value, bin j weighs (-1)^j cos((2 back + 1) a_j) / n.

    Here a_j = pi j / 2n, and bin 0 counts half. The modes are zero from bin n to the end of its block.
    """
    builder, (k, tail) = code.builder, tails.shape
    weights, previous, factor = (state.at(k + row) for row in range(SPARE_ROWS))

    # cos(a + b), for the first bin of a block and the lanes within it, spares most calls of the cosine.
    angle = Number(builder, DOUBLE(math.pi / 2)) / n.as_float()
    for lane in code.range(0, LANES):
        sign = (lane % 2 * -2 + 1).as_float()
        weights[lane], previous[lane] = ((angle * lane.as_float()).apply(name) * sign for name in ("cos", "sin"))
    lane_cos, lane_sin = weights.block(0).get(), previous.block(0).get()
    for column in code.range(0, n, LANES):
        cos, sin = (fill(builder, (angle * column.as_float()).apply(name)) for name in ("cos", "sin"))
        signed_cosine = cos * lane_cos - sin * lane_sin
        weights.block(column).set(signed_cosine)
        previous.block(column).set(signed_cosine)
        factor.block(column).set(fill(builder, -2).plus_product(fill(builder, 4), signed_cosine * signed_cosine))
    weights[0] = previous[0] = 0.0  # the mean is added last, as it can dwarf the rest

    for position in code.range(tail - 1, -1, -1):
        for mode in code.range(0, k):
            total, values = variable(fill(builder, 0)), state.at(mode)
            for column in code.range(0, n, LANES):
                total.add_product(values.block(column).get(), weights.block(column).get())
            tails.at(mode)[position] = (total.get().total() + values[0] / 2) / n.as_float()
        for column in code.range(0, n, LANES):  # the factor is 2 cos(2 a_j)
            now, before = weights.block(column).get(), previous.block(column).get()
            weights.block(column).set((fill(builder, 0) - before).plus_product(factor.block(column).get(), now))
            previous.block(column).set(now)
    return n


@compiled("void(f8[:, ::1], i8, f8[:, ::1])")
def _sum_cosines(state: Floats, n: int, tails: Floats) -> None:
    """The end of the inverse DCT of each mode."""
    _cosines((state, n, tails))
