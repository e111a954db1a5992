"""The compiled sifting loop against EMD-signal, PySDKit and modewise, on one core."""

from collections.abc import Callable
from functools import partial

import modewise
import numpy as np
import PyEMD
import pysdkit
from harness import Result, fulda, timed

from hbench_plugins.decomposers.ceemdan import CEEMDAN
from hbench_plugins.decomposers.eemd import EEMD
from hbench_plugins.decomposers.emd import EMD
from hbench_plugins.decomposers.iceemdan import ICEEMDAN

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
    return compare(f"CEEMDAN, {trials} trials", ours, lambda: peer.ceemdan(values, max_imf=ours.imfs), values, 50)


class ImprovedPeer(PyEMD.CEEMDAN):
    """EMD-signal as ICEEMDAN: it needs beta_progress=False, and the paper's first step."""

    def _eemd(self, values: np.ndarray, *_: object, **__: object) -> list[np.ndarray]:
        noisy = (values + self.epsilon * modes[0] / modes[0].std() for modes in self.all_noise_EMD)
        return [values - np.mean([self.emd(each, max_imf=1)[-1] for each in noisy], axis=0)]


def improved(values: np.ndarray, trials: int) -> Result:
    ours = ICEEMDAN(trials=trials, **ICEEMDAN(trials=trials).learn(values))
    peer = ImprovedPeer(trials, epsilon=ours.noise, parallel=False, seed=ours.seed, beta_progress=False)
    return compare(f"ICEEMDAN, {trials} trials", ours, lambda: peer.ceemdan(values, max_imf=ours.imfs), values, 50)


def other_peers(values: np.ndarray, trials: int) -> list[Result]:
    """Only times are compared: these peers draw other noise, and modewise has other stopping rules."""
    imfs, width = 6, 0.2 * values.std() / np.ptp(values)
    sdkit_eemd, sdkit_ceemdan = (
        pysdkit.EEMD(trials=trials, noise_width=width),
        pysdkit.CEEMDAN(trials=trials, epsilon=0.2),
    )
    settings = {"sampling_rate": 1.0, "trials": trials, "max_imfs": imfs, "stop": "s_number", "count": 1}
    peers = [
        (EEMD, "PySDKit", lambda: sdkit_eemd.fit_transform(values, max_imfs=imfs)),
        (CEEMDAN, "PySDKit", lambda: sdkit_ceemdan.fit_transform(values, max_imfs=imfs)),
        (EEMD, "modewise, S-number 1", lambda: modewise.eemd(values[None], **settings)),
        (ICEEMDAN, "modewise, S-number 1", lambda: modewise.ceemdan(values[None], **settings)),
    ]
    results = []
    for method, name, peer in peers:
        ours, theirs = timed(partial(method(imfs=imfs, trials=trials).decompose, values), 7)[0], timed(peer, 1)[0]
        note = f"{ours * 1e3:,.2f} ms against {theirs * 1e3:,.0f} ms; {imfs} IMFs"
        results.append(Result(f"{method.__name__}, {trials} trials, n={len(values):,}", name, theirs / ours, note=note))
    return results


def run(quick: bool) -> list[Result]:
    record = fulda()
    values, trials = record[:LENGTH], 10 if quick else 100
    results = [single(values, 30), ensemble(values, trials, 50), complete(values, trials), improved(values, trials)]
    results += other_peers(values, trials)
    return results if quick else [*results, single(record, None), ensemble(record, 10, None)]
