"""Ensemble empirical mode decomposition."""

from dataclasses import dataclass

import numpy as np

from hbench.contracts import Floats
from hbench_plugins.decomposers._emd_family import Extractor, ModeDecomposer, Noise, Seed, Trials, spread, white_noise


@dataclass(frozen=True)
class EEMD(ModeDecomposer):
    """Ensemble EMD: the mean IMFs of many noisy copies of the series, and a residual.

    `IMF_k = mean over trials of E_k(x + noise * std(x) * w)`, where w is standard white noise and `E_k` is the k-th IMF
    that `emd` finds. The residual is x less all IMFs. It holds the trend and cancels the noise that the mean leaves, so
    the components add up to the input.

    Source: Wu and Huang (2009), with the settings of the tsdp paper.

    Parameters:

    - `imfs`: the number of IMFs; the residual is one more component. `auto` is the number that every trial reaches in
      the training period. A trial without a k-th IMF counts as zero in the mean. (EMD-signal's EEMD puts that trial's
      trend in its place or leaves the trial out, so it differs in those IMFs.)
    - `backend`: `numba` is hbench's compiled loop. `pyemd` sifts with EMD-signal, which is far slower and gives the
      same IMFs to rounding error.
    - `trials`: the number of noisy copies.
    - `noise`: the noise's standard deviation, as a fraction of that of the span decomposed. EMD-signal's `noise_width`
      is a fraction of the range instead.
    - `seed`: the seed of the noise, which is what EMD-signal draws with `parallel=False`.
    """

    trials: Trials = 100
    noise: Noise = 0.2
    seed: Seed = 0

    def _extractor(self, longest: int) -> Extractor:
        draws = white_noise(self.seed, self.trials * longest)

        def extract(values: Floats, limit: int, tail: int) -> Floats:
            amplitude = self.noise * spread(values)
            total = np.zeros((limit, tail))
            for white in draws[: self.trials * len(values)].reshape(self.trials, -1):
                found = self._sift(values + amplitude * white, limit)
                total[: len(found)] += found[:, -tail:]
                if self.imfs == "auto":
                    limit = len(found)
            return total[:limit] / self.trials

        return extract
