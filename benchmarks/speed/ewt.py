"""The stepwise empirical wavelet transform against ewtpy."""

import warnings

import numpy as np
from ewtpy import EWT1D
from harness import Result
from windows import against_library


def by_ewtpy(window: np.ndarray) -> np.ndarray:
    return EWT1D(window, N=5)[0].T


def run(quick: bool) -> list[Result]:
    with warnings.catch_warnings(action="ignore"):  # ewtpy imports from a place in SciPy that is deprecated
        return [against_library("ewt:k=5:additive=false", "ewtpy", by_ewtpy, quick)]
