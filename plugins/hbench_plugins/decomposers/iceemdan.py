"""Improved complete ensemble empirical mode decomposition with adaptive noise."""

from dataclasses import dataclass

import numpy as np

from hbench.contracts import Floats
from hbench_plugins.decomposers.ceemdan import CEEMDAN


@dataclass(frozen=True)
class ICEEMDAN(CEEMDAN):
    """Improved CEEMDAN: each IMF is the difference between two averaged local means, and the last is the residual.

    `E_k` is the k-th IMF that `emd` finds, `M(y) = y - E_1(y)` is the local mean of y, and w is white noise. Means are
    over trials.

    - `r_1 = mean of M(x + noise * std(x) * E_1(w) / std(E_1(w)))`, and `IMF_1 = x - r_1`.
    - `r_k = mean of M(r_(k-1) + noise * std(r_(k-1)) * E_k(w))`, and `IMF_k = r_(k-1) - r_k`.

    This ends when r has no IMF left. The last r is the residual, so the components add up to the input.

    Source: Colominas, Schlotthauer and Torres (2014). `ceemdan` follows the EMD-signal package, which already takes
    most of its steps from that paper, so the two are close. They differ in two ways. The first IMF of `ceemdan` is the
    mean of the noisy copies' first IMFs, which keeps the mean of their noise. And `ceemdan` divides every `E_k(w)` by
    `std(E_1(w))`, not just the first, which makes its later noise about a quarter larger.

    Parameters:

    - `imfs`: the number of IMFs; the residual is one more component. `auto` is the number found in the training period.
      Where a span has more, the slowest stay in the residual. Where it has fewer, the missing ones are zero.
    - `backend`: `numba` is hbench's compiled loop. `pyemd` sifts with EMD-signal, which is far slower and gives the
      same IMFs to rounding error.
    - `trials`: the number of noise series.
    - `noise`: the size of the noise in the formulas above, which the paper calls epsilon_0.
    - `seed`: the seed of the noise. `eemd` and `ceemdan` draw the same noise from it.
    """

    def _scaled(self, modes: Floats) -> Floats:
        """The first mode of a noise alone is scaled, to a standard deviation of 1."""
        return np.vstack([modes[0] / modes[0].std(), modes[1:]])

    def _opening_imfs(self, values: Floats, noises: Floats) -> list[Floats]:
        """None: the first IMF is made of a local mean too."""
        return []
