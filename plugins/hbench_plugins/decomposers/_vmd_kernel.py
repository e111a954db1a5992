"""VMD of many spans: the transform, the iteration, and the end of the inverse transform."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.fft import dct, idct

from hbench.contracts import Floats, Ints
from hbench_plugins._compile import compiled
from hbench_plugins.decomposers._vmd_compile import LANES, aligned
from hbench_plugins.decomposers._vmd_update import ascend, update

SPARE_ROWS = 3
LONGEST_OVER_BINS = 1024  # beyond this, iterating on panels is quicker than iterating on every bin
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
    on_panels = _on_panels(k)
    for row, (start, stop) in enumerate(spans.tolist()):
        n = stop - start
        state = memory[: (k + SPARE_ROWS) * _padded(n)].reshape(k + SPARE_ROWS, -1)
        steepness = math.sqrt(alpha) / (2 * n)
        slack = (tol - EPSILON) * 2 * n  # the reference code starts its sum of changes at epsilon
        # Panels narrow around a peak of the spectrum for the sake of the weaker modes. A lone mode would leave them too
        # wide to measure its last small changes beside that peak, and stop early.
        method = on_panels if n > LONGEST_OVER_BINS and k > 1 else iterate
        method(dct(values[start:stop]), state, centres[row], steepness, tau, slack, dc, max_iter)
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
    """An odd number of blocks, so that the rows of a block do not compete for one set of the processor's cache."""
    return (-(-n // LANES) | 1) * LANES


@compiled("i8(f8[::1], f8[:, ::1], f8[::1], f8, f8, f8, b1, i8)")
def iterate(
    spectrum: Floats,
    state: Floats,
    centres: Floats,
    steepness: float,
    tau: float,
    slack: float,
    dc: bool,
    max_iter: int,
) -> int:
    """Leave the modes in the first rows of `state`, update `centres`, and count the iterations. See `update`."""
    k = len(centres)
    moments = np.empty((k, 2))
    for row in range(k + 2):
        for j in range(state.shape[1]):
            state[row, j] = 0.0
    for j in range(len(spectrum)):
        state[k, j] = spectrum[j]
    for iteration in range(max_iter):
        if update(state, (), centres, steepness, slack, dc, moments):
            return iteration + 1
        if tau > 0:
            ascend(state[k], state[k + 1], tau)
    return max_iter


@compiled("void(f8[:, ::1], i8, f8[:, ::1])", fastmath={"reassoc", "contract"})
def _sum_cosines(state: Floats, n: int, tails: Floats) -> None:
    """The end of the inverse DCT: `back` steps before the last value, bin j weighs (-1)^j cos((2 back + 1) a_j) / n.

    Here a_j = pi j / 2n, and bin 0 counts half.
    """
    k, tail = tails.shape
    weights, previous, factor = state[k], state[k + 1], state[k + 2]

    stride = 64  # cos(a + b) from two short tables spares nearly all calls of the cosine
    fine = np.empty((2, stride))
    angle = math.pi / (2 * n)
    for j in range(stride):
        fine[0, j], fine[1, j] = math.cos(angle * j), math.sin(angle * j)
    for first in range(0, n, stride):
        cos, sin = math.cos(angle * first), math.sin(angle * first)
        for j in range(first, first + stride if first + stride < n else n):
            cosine = cos * fine[0, j - first] - sin * fine[1, j - first]
            weights[j] = previous[j] = (1 - 2 * (j & 1)) * cosine
            factor[j] = 4 * cosine * cosine - 2  # 2 cos(2 a_j)
    weights[0] = previous[0] = 0.0  # the mean is added last, as it can dwarf the rest
    for back in range(tail):
        for mode in range(k):
            total = 0.0
            for j in range(n):
                total += state[mode, j] * weights[j]
            tails[mode, tail - 1 - back] = (total + state[mode, 0] / 2) / n
        for j in range(n):
            weights[j], previous[j] = factor[j] * weights[j] - previous[j], weights[j]
