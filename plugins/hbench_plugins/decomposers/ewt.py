"""The empirical wavelet transform."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Le

from hbench.contracts import Floats, Ints
from hbench_plugins.decomposers._spans import by_length, require_length, stretches, whole

BATCH = 1 << 16  # values in the components of a batch of spans, so that the work stays in the processor's cache
_DIGITS = 10  # heights in the spectrum that agree to this many digits of the largest are equal


@dataclass(frozen=True)
class EWT:
    """Empirical wavelet transform: k bands of frequency, slowest first, whose boundaries follow the spectrum's peaks.

    Take frequency 0 and the k - 1 highest peaks of the smoothed spectrum. A boundary w lies midway between two of
    them. Across it, from (1 - g) w to (1 + g) w, the filter of the band below falls as cos(pi/2 b(x)) and that of the
    band above rises as sin(pi/2 b(x)), where x runs from 0 to 1 and

        b(x) = x^4 (35 - 84 x + 70 x^2 - 20 x^3)

    g is the largest at which no two crossings overlap. The filters are applied to the mirrored series. Every span has
    its own boundaries. If it has too few peaks, its last band is cut into equal parts.

    Source: Gilles (2013). The defaults, the boundaries and the mirroring are those of ewtpy, except on a span with
    too few peaks, as is common below 100 values. It is computed here because ewtpy builds each filter one frequency at
    a time, which a stepwise sampler cannot afford.

    Parameters:

    - k: the number of bands.
    - smoothing: how many neighbouring frequencies are averaged before peaks are sought; 1 for none.
    - additive: apply each filter twice, as the inverse transform does, so that the components add up to the series.
      With `false` they are the transform's coefficients, which is what ewtpy returns. Those do not add up: they
      overshoot at every boundary, and the last filter also falls off towards the highest frequency.
    """

    k: Annotated[int, Ge(2), Le(1000)] = 5
    smoothing: Annotated[int, Ge(1), Le(10**4)] = 10
    additive: bool = True

    min_length: ClassVar[int] = 2
    threadsafe: ClassVar[bool] = True

    def decompose(self, values: Floats) -> Floats:
        return self.tails(values, whole(values), len(values))[0]

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        require_length("ewt", spans, self.min_length)
        return by_length(lambda batch: self._bands(stretches(values, batch), tail), spans, BATCH // self.k)

    def _bands(self, series: Floats, tail: int) -> Floats:
        """Shape (rows, k, tail)."""
        length = series.shape[1]
        half = (length + 1) // 2
        boundaries = self._boundaries(np.abs(np.fft.rfft(series)[:, :half]))
        mirrored = np.hstack([series[:, : half - 1][:, ::-1], series, series[:, -half - 1 : -1][:, ::-1]])
        size, stop = mirrored.shape[1], half - 1 + length
        bands = np.fft.irfft(np.fft.rfft(mirrored)[:, None] * self._filters(boundaries, size), size)
        return bands[:, :, stop - tail : stop].copy()

    def _boundaries(self, spectra: Floats) -> Floats:
        """Shape (rows, k - 1), ascending, as shares of the highest frequency."""
        rows, bins = spectra.shape
        padded = np.pad(spectra, ((0, 0), (self.smoothing // 2, (self.smoothing - 1) // 2)))
        smooth = np.zeros_like(spectra)
        for shift in range(self.smoothing):
            smooth += padded[:, shift : shift + bins]

        # Rounding errors must neither make peaks on a flat spectrum nor choose among equal ones.
        largest = smooth.max(axis=1, keepdims=True)
        smooth = np.round(smooth / np.where(largest > 0, largest, 1.0), _DIGITS)
        middle = smooth[:, 1:-1]
        heights = np.zeros((rows, max(bins, self.k)))  # zero where there is no peak
        heights[:, 1 : bins - 1] = np.where((middle > smooth[:, :-2]) & (middle > smooth[:, 2:]), middle, 0.0)
        highest = np.argsort(-heights, axis=1, kind="stable")[:, : self.k - 1]
        is_peak = np.take_along_axis(heights, highest, axis=1) > 0
        peaks = np.sort(np.where(is_peak, highest, bins), axis=1)
        midway = peaks - np.diff(peaks, axis=1, prepend=0) / 2
        boundaries = np.where(is_peak, (midway + 1) / bins, 0.0)  # the reference code counts its bins from 1

        found, last = is_peak.sum(axis=1, keepdims=True), boundaries.max(axis=1, keepdims=True)
        equal_parts = last + (1 - last) * (np.arange(1, self.k) - found) / (self.k - found)
        return np.where(is_peak, boundaries, equal_parts)

    def _filters(self, boundaries: Floats, size: int) -> Floats:
        """Shape (rows, k, frequencies), for series of ``size`` values."""
        edges = np.pad(boundaries, ((0, 0), (0, 1)), constant_values=1.0)  # the upper one of each band
        gaps = (edges[:, 1:] - edges[:, :-1]) / (edges[:, 1:] + edges[:, :-1])
        half_width = (1 - 1 / size) * gaps.min(axis=1)[:, None, None]  # g, just short of an overlap
        frequencies = 2 * np.fft.rfftfreq(size)
        crossed = (frequencies / edges[:, :, None] - 1 + half_width) / (2 * half_width)  # x

        below = (crossed <= 0).astype(np.float64)  # per edge, the share of a frequency's power that lies below it
        is_crossing = (crossed > 0) & (crossed < 1)
        x = crossed[is_crossing]
        below[is_crossing] = np.cos(np.pi / 2 * (x * x) ** 2 * (35 + x * (-84 + x * (70 - 20 * x)))) ** 2
        if self.additive:
            below[:, -1] = 1.0
        power = np.diff(below, axis=1, prepend=0.0)
        return power if self.additive else np.sqrt(power)
