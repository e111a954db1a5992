"""The compiled sifting loop against EMD-signal, on one core."""

from collections.abc import Callable

import numpy as np
import PyEMD
from harness import Result, fulda, timed

from hbench_plugins.decomposers.ceemdan import CEEMDAN
from hbench_plugins.decomposers.eemd import EEMD
from hbench_plugins.decomposers.emd import EMD

LENGTH = 792  # that of the monthly Wei River records


def compare(
    work: str, ours: EMD | EEMD | CEEMDAN, peer: Callable[[], np.ndarray], values: np.ndarray, target: float | None
) -> Result:
    """Both sides extract the same number of IMFs. Residuals are not compared, as EMD-signal's EEMD has none."""
    our_seconds, components = timed(lambda: ours.decompose(values), repeats=7)
    peer_seconds, expected = timed(peer, repeats=5 if isinstance(ours, EMD) else 1)
    error = np.abs(components[:-1] - expected[: ours.imfs]).max() / values.std()
    note = f"{our_seconds * 1e3:,.2f} ms against {peer_seconds * 1e3:,.0f} ms; {ours.imfs} IMFs within {error:.0e} sd"
    return Result(f"{work}, n={len(values):,}", "EMD-signal", peer_seconds / our_seconds, target, error < 1e-8, note)


def single(values: np.ndarray, target: float | None) -> Result:
    return compare("EMD", EMD(**EMD().learn(values)), lambda: PyEMD.EMD().emd(values), values, target)


def ensemble(values: np.ndarray, trials: int, target: float | None) -> Result:
    ours = EEMD(trials=trials, **EEMD(trials=trials).learn(values))
    peer = PyEMD.EEMD(trials, noise_width=ours.noise * values.std() / np.ptp(values), parallel=False)
    peer.noise_seed(ours.seed)
    return compare(f"EEMD, {trials} trials", ours, lambda: peer.eemd(values, max_imf=ours.imfs), values, target)


def complete(values: np.ndarray, trials: int) -> Result:
    ours = CEEMDAN(trials=trials, **CEEMDAN(trials=trials).learn(values))
    peer = PyEMD.CEEMDAN(trials, epsilon=ours.noise, parallel=False, seed=ours.seed)
    return compare(f"CEEMDAN, {trials} trials", ours, lambda: peer.ceemdan(values, max_imf=ours.imfs), values, None)


def run(quick: bool) -> list[Result]:
    record = fulda()
    values, trials = record[:LENGTH], 10 if quick else 100
    results = [single(values, 30), ensemble(values, trials, 30), complete(values, trials)]
    return results if quick else [*results, single(record, None), ensemble(record, 10, None)]
