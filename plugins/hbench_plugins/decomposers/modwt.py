"""A strictly causal wavelet filter bank."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hbench.contracts import Floats, Ints
from hbench_plugins.decomposers._wavelet import Level, WaveletDecomposer


@dataclass(frozen=True)
class MODWT(WaveletDecomposer):
    """Causal maximal-overlap wavelet filter bank: details, finest first, and the smooth, from past values alone.

    With `V_0 = x`, and g the wavelet's scaling filter divided by its sum:

    - `V_j(t) = sum over l of g_l V_(j-1)(t - 2^(j-1) l)`
    - `D_j = V_(j-1) - V_j`

    The components are `D_1, ..., D_L, V_L`, and they add up to the input. Before the first value, the series is taken
    to stay at that value, where the usual transform wraps around to the end. So a component's value never changes when
    later values arrive, and decomposing the whole record at once leaks nothing.

    Source: the pyramid algorithm of the maximal-overlap DWT (Percival and Walden), whose scaling coefficients are the
    `V_j`. For `haar` the `D_j` are its wavelet coefficients too. For longer filters those do not add up to the input,
    and the usual details that do add up read later values, so the differences above take their place.

    Parameters:

    - `wavelet`: any discrete wavelet of PyWavelets. A longer filter delays the smooth more, and the first
      `(2^L - 1)(filter length - 1)` values depend on how the series is continued.
    - `level`: L. `auto` is `int(log10(n))`, and at least 1, where n is the length of the training period.
    """

    wavelet: str = "haar"
    level: Level = 3

    def decompose(self, values: Floats) -> Floats:
        """Return the details and then the smooth."""
        values = np.asarray(values, dtype=np.float64)
        return _filter(values, _taps(self.wavelet), self._level_for(len(values)))

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        """Return the last values of each span's components. Most spans are read off one pass over the record."""
        level, taps = self._fixed_level(), _taps(self.wavelet)
        values = np.asarray(values, dtype=np.float64)
        starts, stops = np.asarray(spans, dtype=np.int64).reshape(-1, 2).T
        reach = (2**level - 1) * (len(taps) - 1)
        starts = np.where(stops - tail - reach >= starts, 0, starts)  # a start beyond the filters' reach has no effect

        rows = np.empty((len(starts), level + 1, tail))
        for start in np.unique(starts):
            chosen = starts == start
            components = _filter(values[start : stops[chosen].max()], taps, level)
            rows[chosen] = components[:, stops[chosen, None] - start + np.arange(-tail, 0)].swapaxes(0, 1)
        return rows


@cache
def _taps(wavelet: str) -> Floats:
    import pywt

    taps = np.trim_zeros(np.array(pywt.Wavelet(wavelet).rec_lo))  # padding would only add delay
    return taps / float(taps.sum())


def _filter(values: Floats, taps: Floats, level: int) -> Floats:
    """Sum tap by tap: a library's convolution may round a value differently when the series grows."""
    components = np.empty((level + 1, len(values)))
    smooth = values
    for index in range(level):
        smoother = np.zeros(len(values))
        for lag, tap in enumerate(taps):
            delay = min(lag * 2**index, len(values))
            smoother[:delay] += tap * smooth[:1]
            smoother[delay:] += tap * smooth[: len(values) - delay]
        components[index] = smooth - smoother
        smooth = smoother
    components[level] = smooth
    return components
