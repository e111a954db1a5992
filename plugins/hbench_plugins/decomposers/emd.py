"""Empirical mode decomposition."""

from dataclasses import dataclass

from hbench_plugins.decomposers._emd_family import Extractor, ModeDecomposer


@dataclass(frozen=True)
class EMD(ModeDecomposer):
    """Empirical mode decomposition: intrinsic mode functions (IMFs), fastest first, and a residual.

    One sifting is `h <- h - (upper + lower) / 2`, where the envelopes are cubic splines through the maxima and through
    the minima of h, with two extrema of each kind mirrored beyond each end. Sifting stops when no maximum is below zero
    and no minimum above, the numbers of extrema and of zero crossings differ by at most one, and h has changed little.
    That h is an IMF, and the next one is sifted from what is left. The components add up to the input.

    Source: Huang et al. (1998), with the default rules and thresholds of the EMD-signal package. Some of those
    thresholds are absolute (a remainder whose range is under 0.001 is not sifted), so a record of very small numbers
    needs a smaller unit.

    Parameters:

    - `imfs`: the number of IMFs; the residual is one more component. `auto` is the number found in the training period.
      Where a span has more, the slowest stay in the residual. Where it has fewer, the missing ones are zero.
    - `backend`: `numba` is hbench's compiled loop. `pyemd` sifts with EMD-signal, which is far slower and gives the
      same IMFs to rounding error.
    """

    def _extractor(self, longest: int) -> Extractor:
        return lambda values, limit, tail: self._sift(values, limit)[:, -tail:]
