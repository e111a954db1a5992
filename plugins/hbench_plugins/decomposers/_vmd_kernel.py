"""VMD's iteration, compiled, in real arithmetic.

The spectrum of the mirrored series is its DCT-II up to a phase, and every filter is real. So a mode is n real numbers,
one per bin, and bin j has the frequency j / 2n. One running residual stands in for the sum of the other modes.
"""

import inspect
import logging
import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from scipy.fft import dct, idct

from hbench.contracts import Floats, Ints
from hbench_plugins.decomposers._vmd_simd import GROUP, LANES, Pass, update_modes

log = logging.getLogger("hbench")

LONGEST_SUMMED_TAIL = 128  # up to here, summing cosines for each value is cheaper than the inverse transform
SPARE_ROWS = 3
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
) -> Floats:
    """The last `tail` values of each span's modes, unsorted. `centres`, shape (spans, k), is updated in place."""
    k, lengths = centres.shape[1], spans[:, 1] - spans[:, 0]
    tails = np.empty((len(spans), k, tail))
    memory = workspace(k, int(lengths.max(initial=0))).ravel()
    centres *= 2 * lengths[:, None]
    for row, (start, stop) in enumerate(spans.tolist()):
        n = stop - start
        state = memory[: (k + SPARE_ROWS) * _padded(n)].reshape(k + SPARE_ROWS, -1)
        iterate(dct(values[start:stop]), state, centres[row], alpha, tau, tol, dc, max_iter)
        if tail <= LONGEST_SUMMED_TAIL:
            _sum_cosines(state, n, tails[row])
        else:
            tails[row] = idct(state[:k, :n])[:, -tail:]
    centres /= 2 * lengths[:, None]
    return tails


def workspace(k: int, n: int) -> Floats:
    """A row for each mode and some to work in, placed so that no block of bins straddles two cache lines."""
    size = (k + SPARE_ROWS) * _padded(n)
    memory = np.empty(size + LANES)
    skip = -memory.ctypes.data // memory.itemsize % LANES
    return memory[skip : skip + size].reshape(k + SPARE_ROWS, -1)


def _padded(n: int) -> int:
    """An odd number of blocks, so that the rows of a block do not compete for one set of the processor's cache."""
    return (-(-n // LANES) | 1) * LANES


def _compiled(signature: str, **options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile now, through Numba's cache: beside this file or, if that is read-only, in the user's cache folder."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        try:
            # The cache watches this file alone. Its entries bear the function's name, so let that cover the other.
            function.__qualname__ += f"_{zlib.crc32(Path(inspect.getfile(Pass)).read_bytes()):x}"
            return numba.njit(signature, cache=True, **settings)(function)
        except Exception as error:  # no writable folder, a full disk and a damaged entry each raise another type
            log.debug("Numba's cache cannot be used (%s). Set NUMBA_CACHE_DIR to a writable folder.", error)
            return numba.njit(signature, **settings)(function)

    return decorate


@_compiled("i8(f8[::1], f8[:, ::1], f8[::1], f8, f8, f8, b1, i8)")
def iterate(
    spectrum: Floats, state: Floats, centres: Floats, alpha: float, tau: float, tol: float, dc: bool, max_iter: int
) -> int:
    """Leave the modes in the first rows of `state`, update `centres` (in bins), and count the iterations."""
    n, k, width = len(spectrum), len(centres), state.shape[1]
    moments = np.empty((k, 2))
    residual, pull = state[k], state[k + 1]  # pull is -m / 2, and residual is x + pull - the sum of the modes
    for row in range(k + 2):
        for j in range(width):
            state[row, j] = 0.0
    for j in range(n):
        residual[j] = spectrum[j]

    steepness = math.sqrt(alpha) / (2 * n)
    allowed = (tol - EPSILON) * 2 * n  # the reference code starts its sum of changes at epsilon
    for iteration in range(max_iter):
        slack = allowed
        for first in range(0, k, GROUP):
            stop = first + GROUP if first + GROUP < k else k
            slack = update_modes(
                state[first:stop], residual, centres[first:stop], steepness, slack, moments[first:stop]
            )
        for mode in range(1 if dc else 0, k):
            if moments[mode, 0] > 0:  # an empty mode has no centre of its own, and stays put
                centres[mode] = moments[mode, 1] / moments[mode, 0]
        if slack >= 0:
            return iteration + 1
        if tau > 0:
            for j in range(width):
                step = tau / 2 * (residual[j] - pull[j])
                pull[j] += step
                residual[j] += step
    return max_iter


@_compiled("void(f8[:, ::1], i8, f8[:, ::1])", fastmath={"reassoc", "contract"})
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
