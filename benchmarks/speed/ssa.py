"""Stepwise SSA against pyts, and on longer records."""

import numpy as np
from harness import Result, fulda, growth, timed
from pyts.decomposition import SingularSpectrumAnalysis

import hbench
from hbench_plugins.decomposers.ssa import SSA

WINDOW, START, TAIL = 12, 100, 7


def run(quick: bool) -> list[Result]:
    values = fulda()
    stops = np.arange(START, len(values) + 1, 100 if quick else 10)
    peer = SingularSpectrumAnalysis(window_size=WINDOW)
    peer_seconds, expected = timed(lambda: [peer.transform(values[None, :stop])[0, :, -TAIL:] for stop in stops])
    seconds, tails = timed(lambda: hbench.stepwise(values, f"ssa:window={WINDOW}", start=START, tail=TAIL, jobs=1), 10)

    theirs, ours = peer_seconds / len(stops), seconds / len(tails)
    error = np.abs(tails[stops - START] - expected).max()
    note = f"{ours * 1e6:.1f} µs against {theirs * 1e6:.0f} µs a prefix; largest difference {error:.0e}"
    return [
        Result(
            f"Stepwise SSA, fulda, window {WINDOW}", "pyts, per prefix", theirs / ours, 50, bool(error < 1e-8), note
        ),
        *growth("SSA", SSA(WINDOW), values, every=1, quadratic=False),
    ]
