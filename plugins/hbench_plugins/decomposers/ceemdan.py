"""Complete ensemble empirical mode decomposition with adaptive noise."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hbench.contracts import Floats
from hbench_plugins.decomposers._emd_family import Extractor, ModeDecomposer, Noise, Seed, Trials, spread, white_noise

# A remainder below either of these, in standard deviations of the input, is not sifted.
_LEAST_RANGE = 0.01
_LEAST_MAGNITUDE = 0.05


@dataclass(frozen=True)
class CEEMDAN(ModeDecomposer):
    """Complete ensemble EMD with adaptive noise: IMFs that are averaged one at a time, and a residual.

    `E_k` is the k-th IMF that `emd` finds, w is white noise, and `n_k = E_k(w) / std(E_1(w))`. Means are over trials.

    - `IMF_1 = mean of E_1(x + noise * std(x) * n_1)`, and `r_1 = x - IMF_1`.
    - `r_k = mean of (y - E_1(y))` with `y = r_(k-1) + noise * std(r_(k-1)) * n_k`, and `IMF_k = r_(k-1) - r_k`.

    This ends when r has no IMF left. The last r is the residual, so the components add up to the input.

    Source: Torres et al. (2011) and Colominas et al. (2014), as the EMD-signal package combines them. Here `E_1` of a
    trend is zero, so a trend always ends up in the residual.

    Parameters:

    - `imfs`: the number of IMFs; the residual is one more component. `auto` is the number found in the training period.
      Where a span has more, the slowest stay in the residual. Where it has fewer, the missing ones are zero.
    - `backend`: `numba` is hbench's compiled loop. `pyemd` sifts with EMD-signal, which is far slower and gives the
      same IMFs to rounding error.
    - `trials`: the number of noise series.
    - `noise`: the size of the noise in the formulas above. The default is that of `eemd`; EMD-signal calls it `epsilon`
      and defaults to 0.005.
    - `seed`: the seed of the noise, which is what EMD-signal draws.
    """

    trials: Trials = 100
    noise: Noise = 0.2
    seed: Seed = 0

    def _extractor(self, longest: int) -> Extractor:
        draws = white_noise(self.seed, self.trials * longest)

        @lru_cache(maxsize=1)  # sliding windows share their length, and so the modes of their noise
        def noises(n: int, limit: int) -> Floats:
            """Shape (stages, trials, n). A noise that has run out of modes is zero."""
            modes = [self._noise_modes(white, limit) for white in draws[: self.trials * n].reshape(self.trials, n)]
            by_stage = np.zeros((max(map(len, modes)), self.trials, n))
            for trial, own in enumerate(modes):
                by_stage[: len(own), trial] = own
            return by_stage

        def extract(values: Floats, limit: int, tail: int) -> Floats:
            scale = spread(values)
            if not scale:
                return np.empty((0, tail))
            return scale * self._peel(values / scale, noises(len(values), limit), limit)[:, -tail:]

        return extract

    def _noise_modes(self, white: Floats, limit: int) -> Floats:
        """The noise's IMFs and then its trend."""
        imfs = self._sift(white, limit)
        return self._scaled(np.vstack([imfs, white - imfs.sum(axis=0)]))

    def _scaled(self, modes: Floats) -> Floats:
        """All modes of a noise, divided by the standard deviation of the first."""
        return modes / float(modes[0].std())

    def _opening_imfs(self, values: Floats, noises: Floats) -> list[Floats]:
        """The IMFs that come before those made of local means."""
        return [self._first_imfs(values + self.noise * noises[0]).sum(axis=0) / self.trials]

    def _peel(self, values: Floats, noises: Floats, limit: int) -> Floats:
        """The IMFs of values whose standard deviation is 1."""
        imfs = self._opening_imfs(values, noises)
        rest = values - sum(imfs)
        while len(imfs) < limit and self._has_imf(rest):
            noise = noises[len(imfs)] if len(imfs) < len(noises) else np.zeros_like(noises[0])
            noisy = rest + self.noise * rest.std() * noise
            local_mean = (noisy - self._first_imfs(noisy)).sum(axis=0) / self.trials
            imfs.append(rest - local_mean)
            rest = local_mean
        return np.reshape(imfs, (len(imfs), len(values)))

    def _has_imf(self, rest: Floats) -> bool:
        is_large = rest.max() - rest.min() >= _LEAST_RANGE and np.abs(rest).sum() >= _LEAST_MAGNITUDE
        return bool(is_large and self._first_imfs(rest[None]).any())
