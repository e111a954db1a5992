"""A stepwise decomposer with a window against a library that is called on each window."""

from collections.abc import Callable

import numpy as np
from harness import Result, fulda, timed

import hbench

WINDOW, TAIL = 365, 7


def against_library(spec: str, library: str, peer: Callable[[np.ndarray], np.ndarray], quick: bool) -> Result:
    """``peer`` gives one window's components. It is timed on a sample of the windows."""
    values = fulda()
    stops = np.arange(WINDOW, len(values) + 1, 100 if quick else 10)
    peer_seconds, expected = timed(lambda: [peer(values[stop - WINDOW : stop])[:, -TAIL:] for stop in stops])
    seconds, tails = timed(lambda: hbench.stepwise(values, spec, start=WINDOW, tail=TAIL, window=WINDOW, jobs=1), 5)

    theirs, ours = peer_seconds / len(stops), seconds / len(tails)
    error = np.abs(tails[stops - WINDOW] - expected).max() / values.std()
    note = f"{ours * 1e6:.0f} µs against {theirs * 1e6:,.0f} µs a window; within {error:.0e} sd"
    work = f"Stepwise {spec}, fulda, window={WINDOW}"
    return Result(work, f"{library}, per window", theirs / ours, 10, bool(error < 1e-6), note)
