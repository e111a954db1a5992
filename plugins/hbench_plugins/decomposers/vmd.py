"""Variational mode decomposition."""

import logging
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from hbench import InputError
from hbench.contracts import Floats, Ints

log = logging.getLogger("hbench")

INITS = ("zero", "uniform", "random")  # in the order of the reference code's 0, 1 and 2
MOST_MODES = 20  # the dip and rainfall-runoff papers search this far
ALPHAS = (2000.0, 1000.0, 500.0, 200.0, 100.0, 50.0, 20.0, 10.0, 5.0)  # the rainfall-runoff paper's range


@dataclass(frozen=True)
class VMD:
    """Variational mode decomposition: k modes, each a narrow band around a centre frequency that it finds itself.

    On the spectrum x of the mirrored series, with the frequency f in cycles per step, every iteration updates each
    mode u_i and its centre f_i in turn, and then the multiplier m:

        u_i = (x - sum of the other modes - m / 2) / (1 + alpha (f - f_i)^2)
        f_i = sum(f u_i^2) / sum(u_i^2)
        m   = m + tau (sum of all modes - x)

    The modes are sorted by centre, lowest first. With tau=0 they do not add up to the series.

    Source: Dragomiretskiy and Zosso (2014), as all five papers use it; the defaults are the tsdp paper's. Published
    settings assume the reference code, so this follows it where it departs from the formulas: the filter has alpha,
    not 2 alpha, and the tolerance is absolute. Unlike vmdpy, it keeps the newest value of a series of odd length,
    returns the last iterate, and adds no alternating term. It is a compiled kernel, as stepwise samplers need one
    decomposition per time step; each starts afresh, never from the one before.

    Parameters:

    - k: the number of modes. `auto` raises k from 2 until centre frequencies alias, and takes the k before, at most
      20 (tsdp, vmd-ensemble, dip). The papers judge aliasing by eye. Here it means that two centres are closer than
      1 / sqrt(alpha), the distance at which a mode's filter falls to one half.
    - alpha: the penalty on bandwidth; a larger one gives narrower modes. `auto` takes the largest of 2000, 1000,
      500, ..., 10, 5 at which the sum of the modes correlates with the series by `min_r` (rainfall-runoff). If k is
      `auto` too, it is the smallest from 2 at which some alpha does. That paper picks among such pairs by the
      models' scores; sweep k and alpha to compare those. Both rules see the training period alone.
    - tau: the multiplier's step. Above 0, it draws the sum of the modes towards the series.
    - tol: stop once the squared change of the modes' spectra, over twice the length, is no more than this.
    - dc: hold the first mode's centre at frequency 0.
    - init: where the centres start: `zero` (or 0), `uniform` (or 1) from 0 to 0.5, or `random` (or 2), log-uniform
      from 1 / length to 0.5.
    - init_seed: the seed of `init=random`. It is apart from the run's seed, so repeats share their decompositions.
    - max_iter: the most iterations. River records often reach it, so it shapes the modes. The default is the iterate
      that the reference code returns at its limit of 500, which counts the start and one iterate that it discards.
    - residual: add a last component, the series less all modes, so that the components add up to the series.
    - min_r: the correlation that `alpha=auto` asks for.
    """

    k: Annotated[int, Ge(1), Le(1000)] | Literal["auto"] = 8
    alpha: Annotated[float, Gt(0), Le(1e12)] | Literal["auto"] = 2000.0
    tau: Annotated[float, Ge(0), Lt(4)] = 0.0  # from 4 on, the multiplier overshoots further at every step
    tol: Annotated[float, Ge(0)] = 1e-9
    dc: bool = False
    init: Literal["zero", "uniform", "random", 0, 1, 2] = "uniform"
    init_seed: Annotated[int, Ge(0)] = 0
    max_iter: Annotated[int, Ge(1), Le(10**9)] = 498
    residual: bool = False
    min_r: Annotated[float, Gt(0), Lt(1)] = 0.999

    min_length: ClassVar[int] = 2
    threadsafe: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.init not in (*INITS, 0, 1, 2):
            raise ValueError(f"init must be zero, uniform or random (or 0, 1 or 2), not {self.init!r}.")

    def decompose(self, values: Floats) -> Floats:
        return self.tails(values, np.array([[0, len(values)]]), len(values))[0]

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        return self._solve(np.asarray(values, dtype=np.float64), spans, tail)[0]

    def learn(self, values: Floats) -> dict[str, float]:
        values = np.asarray(values, dtype=np.float64)
        if self.alpha == "auto":
            k, alpha = self._by_correlation(values)
            return {"k": k, "alpha": alpha} if self.k == "auto" else {"alpha": alpha}
        return {"k": self._by_aliasing(values, self.alpha)} if self.k == "auto" else {}

    def _solve(self, values: Floats, spans: Ints, tail: int) -> tuple[Floats, Floats]:
        """The components' tails, shape (spans, components, tail), and the modes' centres, shape (spans, k)."""
        from hbench_plugins.decomposers import _vmd_kernel

        k, alpha = self.k, self.alpha
        if k == "auto" or alpha == "auto":
            raise InputError("vmd has yet to choose its auto parameters. Build it again with what learn() returns.")
        lengths = spans[:, 1] - spans[:, 0]
        if (lengths < self.min_length).any():
            raise InputError(f"vmd needs at least {self.min_length} values, but got {lengths.min()}.")

        first = self._first_centres(k, lengths)
        modes, centres = _vmd_kernel.solve(
            values, spans, tail, first, alpha, self.tau, self.tol, self.dc, self.max_iter
        )
        if not np.isfinite(modes).all():
            raise InputError(f"vmd overflowed with tau={self.tau:g}. Lower tau, or give the series in a larger unit.")

        # Rounding errors must not shuffle modes that share a centre, as they do on a constant stretch.
        order = np.argsort(centres.round(10), axis=1, kind="stable")
        components = np.take_along_axis(modes, order[:, :, None], axis=1)
        if self.residual:
            rest = values[spans[:, 1:] + np.arange(-tail, 0)]
            for mode in range(k):
                rest -= components[:, mode]
            components = np.concatenate([components, rest[:, None]], axis=1)
        return components, np.take_along_axis(centres, order, axis=1)

    def _first_centres(self, k: int, lengths: Ints) -> Floats:
        init = self.init if isinstance(self.init, str) else INITS[self.init]
        centres = np.zeros((len(lengths), k))
        if init == "uniform":
            centres[:] = 0.5 / k * np.arange(k)
        elif init == "random":
            draws = np.sort(np.random.default_rng(self.init_seed).random(k))
            for row, length in enumerate(lengths):
                centres[row] = (length / 2) ** draws / length
        if self.dc:
            centres[:, 0] = 0
        return centres

    def _by_aliasing(self, values: Floats, alpha: float) -> int:
        whole = np.array([[0, len(values)]])
        for k in range(2, MOST_MODES + 1):
            centres = replace(self, k=k)._solve(values, whole, 1)[1][0]
            if np.diff(centres).min() < alpha**-0.5:
                return k - 1
        log.warning("vmd:k=auto finds no aliasing up to k=%d, and takes that. Set k to choose another.", MOST_MODES)
        return MOST_MODES

    def _by_correlation(self, values: Floats) -> tuple[int, float]:
        counts = range(2, MOST_MODES + 1) if self.k == "auto" else [self.k]
        tried = {}
        for k in counts:
            for alpha in ALPHAS:
                modes = replace(self, k=k, alpha=alpha, residual=False).decompose(values)
                tried[k, alpha] = _correlation(modes.sum(axis=0), values)
                if tried[k, alpha] >= self.min_r:
                    return k, alpha
        best = max(tried, key=tried.__getitem__)
        log.warning(
            "vmd:alpha=auto reaches no correlation of %g, and takes the best, %.6f at k=%d and alpha=%g. "
            "Lower min_r, or add residual=true.",
            self.min_r,
            tried[best],
            *best,
        )
        return best


def _correlation(rebuilt: Floats, values: Floats) -> float:
    if np.ptp(values) == 0:
        return 1.0  # every setting rebuilds a constant
    return float(np.corrcoef(rebuilt, values)[0, 1]) if np.ptp(rebuilt) else 0.0
