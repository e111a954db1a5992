"""Multiresolution analysis by the discrete wavelet transform."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from hbench.contracts import Floats, Ints
from hbench_plugins.decomposers._wavelet import Level, WaveletDecomposer

Mode = Literal[
    "symmetric", "reflect", "antisymmetric", "antireflect", "constant", "smooth", "zero", "periodic", "periodization"
]

# Weights are found by transforming unit impulses. Beyond this many values in them, that costs more than it saves.
_MOST_IMPULSE_VALUES = 2_500_000


@dataclass(frozen=True)
class DWT(WaveletDecomposer):
    """Discrete wavelet transform: the details of each level, finest first, and the approximation.

    `x = D_1 + ... + D_L + A_L`. The detail `D_j` is the inverse transform of the wavelet coefficients of level j alone,
    by Mallat's pyramid algorithm in PyWavelets. `A_L` is what the details leave, so the components add up to the input
    even for `dmey`, whose filters only approximate a perfect reconstruction. A component's value depends on later
    values too; `modwt` is the causal alternative.

    Source: the tsdp and rainfall-runoff papers. The defaults are those of tsdp.

    Parameters:

    - `wavelet`: any discrete wavelet of PyWavelets, such as `haar`, `db10`, `sym8`, `coif3` or `bior3.5`.
    - `level`: L. `auto` is `int(log10(n))`, and at least 1, where n is the length of the training period.
    - `mode`: how PyWavelets continues the series beyond its ends. The tsdp paper leaves this open, so the default is
      that of PyWavelets. The rainfall-runoff paper's formula filters circularly, as `periodization` does.
    """

    wavelet: str = "db10"
    level: Level = "auto"
    mode: Mode = "symmetric"

    def decompose(self, values: Floats) -> Floats:
        """Return the details and then the approximation."""
        copy = np.array(values, dtype=np.float64)  # PyWavelets refuses a read-only array
        return _analyse(copy, self.wavelet, self._level_for(len(copy)), self.mode)

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        """Return the last values of each span's components, at a cost that does not grow with the span's length.

        A tail depends only on the values within the filters' reach, and on the span's length modulo 2^level, which
        decides the samples that each level keeps. So a short excerpt stands in for the span. The transform is linear,
        so one matrix of weights then serves all excerpts of a length.
        """
        import pywt

        level = self._fixed_level()
        values = np.asarray(values, dtype=np.float64)
        starts, stops = np.asarray(spans, dtype=np.int64).reshape(-1, 2).T
        period = 2**level
        reach = period * pywt.Wavelet(self.wavelet).dec_len
        head = reach if self.mode in ("periodic", "periodization") else 0  # these modes wrap around to the start
        shortest = head + reach + tail
        sizes = np.minimum(stops - starts, shortest + (stops - starts - shortest) % period)

        rows = np.empty((len(starts), level + 1, tail))
        for size in np.unique(sizes).tolist():
            chosen = np.flatnonzero(sizes == size)
            positions = stops[chosen, None] + np.arange(-size, 0)
            positions[:, :head] = starts[chosen, None] + np.arange(min(head, size))
            excerpts = values[positions]
            if size >= shortest and period * shortest**2 <= _MOST_IMPULSE_VALUES:
                # Unlike a BLAS product, einsum rounds a row the same way however many rows there are.
                weights = _weights(self.wavelet, level, self.mode, size, tail)
                rows[chosen] = np.einsum("sv,wv->sw", excerpts, weights).reshape(-1, level + 1, tail)
            else:
                rows[chosen] = _analyse(excerpts, self.wavelet, level, self.mode)[..., -tail:]
        return rows


def _analyse(series: Floats, name: str, level: int, mode: Mode) -> Floats:
    """Turn an array of shape (..., n) into components of shape (..., level + 1, n).

    This is ``pywt.mra`` one level at a time, which avoids its warning about series shorter than the filters.
    """
    import pywt

    wavelet = pywt.Wavelet(name)
    components = np.empty((*series.shape[:-1], level + 1, series.shape[-1]))
    components[..., level, :] = approximation = series
    lengths: list[int] = []
    for index in range(level):
        lengths.append(approximation.shape[-1])
        unreflectable = lengths[-1] == 1 and mode in ("reflect", "antireflect")
        approximation, coefficients = pywt.dwt(approximation, wavelet, "constant" if unreflectable else mode)
        detail = pywt.idwt(None, coefficients, wavelet, mode)[..., : lengths[-1]]  # an odd length comes back one longer
        for length in reversed(lengths[:-1]):
            detail = pywt.idwt(detail, None, wavelet, mode)[..., :length]
        components[..., index, :] = detail
        components[..., level, :] -= detail
    return components


@lru_cache(maxsize=64)
def _weights(name: str, level: int, mode: Mode, size: int, tail: int) -> Floats:
    """Shape ((level + 1) * tail, size): what each value of an excerpt adds to each value of the components' tails."""
    responses = _analyse(np.eye(size), name, level, mode)[..., -tail:]
    return np.ascontiguousarray(responses.reshape(size, -1).T)
