"""What EMD, EEMD and CEEMDAN share: the two sifting backends, and a fixed number of components."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from hbench.contracts import Floats, Ints

MOST_IMFS = 40  # a series has about log2(n) of them

Trials = Annotated[int, Ge(1)]
Noise = Annotated[float, Gt(0), Le(10)]
Seed = Annotated[int, Ge(0), Le(2**32 - 1)]

# Given values, the most IMFs wanted and a tail, returns the last `tail` values of each IMF that exists.
Extractor = Callable[[Floats, int, int], Floats]


@dataclass(frozen=True)
class ModeDecomposer(ABC):
    """Turns however many IMFs a series has into ``imfs`` of them and a residual."""

    imfs: Annotated[int, Ge(1), Le(MOST_IMFS)] | Literal["auto"] = "auto"
    backend: Literal["numba", "pyemd"] = "numba"

    @property
    def threadsafe(self) -> bool:
        """Only the compiled loop releases the GIL."""
        return self.backend == "numba"

    def learn(self, values: Floats) -> dict[str, int]:
        """Fix ``imfs=auto`` at the number of IMFs in these values."""
        return {"imfs": len(self.decompose(values)) - 1} if self.imfs == "auto" else {}

    def decompose(self, values: Floats) -> Floats:
        """Return the IMFs, fastest first, and then the residual."""
        values = np.asarray(values, dtype=np.float64)  # EMD-signal would index a pandas Series by its labels
        n = len(values)
        found = self._extractor(n)(values, MOST_IMFS if self.imfs == "auto" else self.imfs, n)
        return _complete(found, max(len(found), 1) if self.imfs == "auto" else self.imfs, values)

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        """Return the last values of each span's components. A span is sifted whole: the stopping rule reads it all."""
        if self.imfs == "auto":
            raise ValueError("imfs=auto gives each span its own number of components. Set imfs, or apply learn first.")
        values = np.asarray(values, dtype=np.float64)
        extract = self._extractor(max((stop - start for start, stop in spans), default=0))
        rows = np.empty((len(spans), self.imfs + 1, tail))
        for row, (start, stop) in enumerate(spans):
            rows[row] = _complete(extract(values[start:stop], self.imfs, tail), self.imfs, values[stop - tail : stop])
        return rows

    @abstractmethod
    def _extractor(self, longest: int) -> Extractor:
        """Prepare what all series of up to ``longest`` values have in common, such as the noise."""

    def _sift(self, values: Floats, limit: int) -> Floats:
        """The first IMFs of an ordinary EMD, at most ``limit`` of them, without the trend."""
        if self.backend == "pyemd":
            # EMD-signal drops the IMF at its limit if that has under three extrema, but keeps it when it goes on.
            return _sift_with_pyemd(values, limit + 1)[:limit]
        imfs, found, _ = _kernel()(values[None], limit)
        return imfs[0, : found[0]]

    def _first_imfs(self, series: Floats) -> Floats:
        """Each row's first IMF, or zeros if that has under three extrema or does not exist."""
        if self.backend == "pyemd":
            return np.array([_sift_with_pyemd(values, 1).sum(axis=0) for values in series])
        imfs, found, extrema = _kernel()(series, 1)
        imfs[(found == 0) | (extrema < 3)] = 0.0
        return imfs[:, 0]


@cache
def _kernel() -> Callable[[Floats, int], tuple[Floats, Ints, Ints]]:
    """Compiled or loaded on first use."""
    from hbench_plugins.decomposers._emd_kernel import extract_imfs

    return extract_imfs


def white_noise(seed: int, count: int) -> Floats:
    """The numbers that EMD-signal draws from this seed when it runs in one process. More of them only extend fewer."""
    return np.random.RandomState(seed).standard_normal(count)


def spread(values: Floats) -> float:
    """The standard deviation, and exactly 0 for a constant, where rounding could leave a trace."""
    return float(values.std()) if np.ptp(values) else 0.0


def _complete(found: Floats, imfs: int, values: Floats) -> Floats:
    components = np.zeros((imfs + 1, len(values)))
    components[: len(found)] = found
    components[-1] = values
    for imf in found:
        components[-1] -= imf
    return components


def _sift_with_pyemd(values: Floats, limit: int) -> Floats:
    from PyEMD import EMD

    if len(values) < 3:  # no room for an extremum, and EMD-signal fails on a single value
        return np.empty((0, len(values)))
    sifter = EMD()
    with np.errstate(divide="ignore", invalid="ignore"):  # its stopping rule divides by the IMF's values
        sifter.emd(values, max_imf=limit)
    return np.asarray(sifter.get_imfs_and_residue()[0])
