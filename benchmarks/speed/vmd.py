"""VMD against five other packages, against the processor's limit, and on longer records."""

from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import fast_vmdpy
import modewise
import numba
import numpy as np
import pysdkit
import vmdpy
import vmdrs_py
from harness import Result, fulda, growth, timed
from scipy.fft import dct

import hbench
from hbench_plugins.decomposers import _vmd_kernel
from hbench_plugins.decomposers._vmd_update import Settings
from hbench_plugins.decomposers.vmd import VMD

K, ALPHA, TOL = 8, 2000.0, 1e-9
START, TAIL = 100, 7
LONGEST_PREFIX, WINDOW = 2000, 365


def with_vmdpy_interface(peer: Callable, values: np.ndarray) -> np.ndarray:
    modes, _, centres = peer(values, ALPHA, 0.0, K, 0, 1, TOL)
    return modes[np.argsort(centres[-1])]


def with_modewise(values: np.ndarray) -> np.ndarray:
    """Its tolerance is relative. This one stops at about the same iteration as ours."""
    settings = {"init": "uniform", "tau": 0, "tolerance": 1e-14, "max_iterations": 498}
    return modewise.vmd(values[None], 1.0, K, ALPHA, **settings).modes[:, 0]


def with_pysdkit(values: np.ndarray) -> np.ndarray:
    return pysdkit.VMD(alpha=ALPHA, K=K, tau=0.0, init="uniform", tol=TOL).fit_transform(values)


PEERS = {
    "modewise": with_modewise,
    "PySDKit": with_pysdkit,
    "vmdpy": partial(with_vmdpy_interface, vmdpy.VMD),
    "fast-vmdpy": partial(with_vmdpy_interface, fast_vmdpy.VMD),
    "vmdrs-py": partial(with_vmdpy_interface, vmdrs_py.VMD),
}


def run(quick: bool) -> list[Result]:
    values = fulda()
    for peer in PEERS.values():  # neither side's compilation is timed
        peer(values[:64])
    for n in (64, len(values)):
        VMD().decompose(values[:n])

    return [
        *(at_once(values[:n], repeats=1 if quick else 3) for n in (792, 3652)),
        *(stepwise(values[:LONGEST_PREFIX], window, every=40 if quick else 8) for window in (None, WINDOW)),
        two_cores(values[: 1500 if quick else None]),
        update_cost(values[:WINDOW]),
        panels(values),
        # A fixed number of iterations, or the ratio would show which records happen to converge sooner.
        *growth("VMD", VMD(tol=0, max_iter=100), values, every=200 if quick else 50, quadratic=True),
    ]


def at_once(values: np.ndarray, repeats: int) -> Result:
    """One decomposition, against the fastest peer."""
    theirs = {name: timed(partial(peer, values), repeats) for name, peer in PEERS.items()}
    fastest = min(theirs, key=lambda name: theirs[name][0])
    seconds, modes = timed(lambda: VMD(K, ALPHA, tol=TOL).decompose(values), 10 * repeats)
    error = np.abs(modes - theirs["vmdpy"][1]).max() / values.std()
    times = ", ".join(f"{name} {taken * 1e3:.0f} ms" for name, (taken, _) in theirs.items())
    note = f"{seconds * 1e3:.2f} ms; {times}; within {error:.0e} sd of vmdpy"
    return Result(f"VMD, n={len(values):,}, K={K}", fastest, theirs[fastest][0] / seconds, 30, bool(error < 0.01), note)


def stepwise(values: np.ndarray, window: int | None, every: int) -> Result:
    """All spans here, and one in `every` for modewise. The sides take turns, so that both meet the same load."""
    stops = np.arange(window or START, len(values) + 1)
    spans = np.column_stack([stops - window if window else 0 * stops, stops])
    ours = theirs = error = 0.0
    for share in np.array_split(spans, 8):
        seconds, tails = timed(partial(VMD(K, ALPHA, tol=TOL).tails, values, share, TAIL), 2)
        ours += seconds / len(spans)
        rows = np.arange(every // 2, len(share), every)
        for row in rows:
            start, stop = share[row]
            seconds, modes = timed(partial(with_modewise, values[start:stop]), 1)
            theirs += seconds * len(share) / len(rows) / len(spans)
            error = max(error, np.abs(modes[:, -TAIL:] - tails[row]).max() / values.std())
    work = f"window={window}" if window else f"prefixes of {START} to {len(values):,} days"
    note = f"{ours * 1e3:.3f} ms against {theirs * 1e3:.1f} ms a span; within {error:.0e} sd"
    return Result(f"Stepwise VMD, K={K}, {work}", "modewise, per span", theirs / ours, 90, bool(error < 1e-4), note)


def two_cores(values: np.ndarray) -> Result:
    work = partial(hbench.stepwise, values, f"vmd:k={K}", start=START, tail=TAIL)
    (one, expected), (two, tails) = (timed(partial(work, jobs=jobs), 2, wall=True) for jobs in (1, 2))
    note = f"{two:.2f} s against {one:.2f} s of wall time; needs an idle machine"
    return Result("Stepwise VMD on two cores", "itself on one", one / two, 1.8, np.array_equal(tails, expected), note)


def panels(values: np.ndarray) -> Result:
    """What iterating on Chebyshev panels gains over iterating on every bin, and that it changes nothing."""
    work = partial(VMD(K, ALPHA, tol=TOL).tails, values, np.array([[0, len(values)]]), TAIL)
    seconds, tails = timed(work, 30)
    with patch.object(_vmd_kernel, "LONGEST_OVER_BINS", len(values)):
        slower, expected = timed(work, 30)
    error = np.abs(tails - expected).max()
    note = f"{seconds * 1e3:.2f} ms against {slower * 1e3:.2f} ms; largest difference {error:.0e}"
    return Result(
        f"VMD on panels, n={len(values)}",
        "itself on every bin",
        slower / seconds,
        None,
        bool(error < 1e-6 * values.std()),
        note,
    )


@numba.njit(error_model="numpy")
def divide(numbers: np.ndarray, rounds: int) -> None:
    for _ in range(rounds):
        for i in range(len(numbers)):
            numbers[i] = 1 / numbers[i]


def update_cost(values: np.ndarray) -> Result:
    """The kernel needs half a division per update, so a loop of nothing but vector divisions bounds its speed."""
    numbers, rounds = np.linspace(1, 2, 1024), 5000
    division = timed(lambda: divide(numbers, rounds), 30)[0] / rounds / len(numbers)

    n, spectrum = len(values), dct(values)
    state, settings = _vmd_kernel.workspace(K, n), Settings(ALPHA**0.5 / (2 * n), 0.0, TOL * 2 * n, False, 498)
    seconds, iterations = timed(
        lambda: _vmd_kernel.iterate(spectrum, state, n / K * np.arange(K), np.empty((K, 2)), settings), 30
    )
    update = seconds / (iterations * K * n)
    note = f"{update * 1e9:.3f} ns an update; a division takes {division * 1e9:.3f} ns, and two updates share one"
    cost = update / (division / 2)
    return Result("VMD, time per mode-bin update", "the divider's limit", cost, note=note, at_most=True)
