"""The stepwise DWT against PyWavelets on every prefix."""

import warnings

import numpy as np
import pywt
from harness import Result, fulda, timed

from hbench_plugins.decomposers import dwt

START, TAIL = 100, 7


def stepwise(values: np.ndarray, level: int, repeats: int) -> Result:
    stops = np.arange(START, len(values) + 1)
    spans = np.column_stack([np.zeros_like(stops), stops])

    def ours() -> np.ndarray:
        dwt._weights.cache_clear()  # finding the weights is part of the work
        return dwt.DWT("db10", level).tails(values, spans, TAIL)

    def peer() -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):  # about prefixes shorter than the filters' reach
            analyses = (pywt.mra(values[:n], "db10", level, transform="dwt", mode="symmetric") for n in stops)
            return np.array([[component[-TAIL:].copy() for component in reversed(parts)] for parts in analyses])

    our_seconds, rows = timed(ours, repeats=5)
    peer_seconds, expected = timed(peer, repeats)
    error = np.abs(rows - expected).max() / values.std()
    return Result(
        f"Stepwise DWT, db10, level {level}, n={len(values):,}",
        "PyWavelets per prefix",
        peer_seconds / our_seconds,
        target=10,
        agrees=error < 1e-10,
        note=f"{our_seconds * 1e3:.1f} ms against {peer_seconds * 1e3:,.0f} ms; within {error:.0e} sd",
    )


def run(quick: bool) -> list[Result]:
    record, repeats = fulda(), 1 if quick else 3
    return [stepwise(record, 3, repeats), stepwise(record[:792], 2, repeats)]
