"""Tuning an SVR with ``bogp``, against scikit-optimize's ``gp_minimize`` around ``cross_val_score``.

Both sides call the same objective, so the ratio credits the tuner alone. Their times still depend on the trials that
they choose, since an SVR with a large C takes longer to fit.
"""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import Result, timed
from sklearn.model_selection import KFold, cross_val_score
from sklearn.svm import SVR
from skopt import gp_minimize
from skopt.space import Real

from hbench._data.load import load
from hbench.contracts import Floats
from hbench_plugins.models import hbench_models
from hbench_plugins.tuners import hbench_tuners

LAGS = 12
FOLDS = 6
TOLERANCE = 1.01  # an error within 1% of the peer's is as good
SPACE = hbench_models()["svr"].search_space


class CrossValidation:
    """The mean squared error of an SVR over shuffled folds. It keeps its lowest value and its own time."""

    def __init__(self, flow: Floats, seed: int) -> None:
        scaled = 2 * (flow - flow.min()) / np.ptp(flow) - 1
        windows = np.lib.stride_tricks.sliding_window_view(scaled, LAGS + 1)
        self.x, self.y = windows[:, :-1].copy(), windows[:, -1].copy()
        self.folds = KFold(FOLDS, shuffle=True, random_state=seed)
        self.lowest, self.seconds = np.inf, 0.0

    def __call__(self, point: dict[str, Any]) -> float:
        begin = time.process_time()
        error = -cross_val_score(SVR(**point), self.x, self.y, cv=self.folds, scoring="neg_mean_squared_error").mean()
        self.seconds += time.process_time() - begin
        self.lowest = min(self.lowest, error)
        return float(error)


def ours(objective: CrossValidation, trials: int, seed: int) -> None:
    hbench_tuners()["bogp"]().minimize(objective, SPACE, trials, seed)


def peer(objective: CrossValidation, trials: int, seed: int) -> None:
    ranges = [Real(each.low, each.high, "log-uniform" if each.log else "uniform") for each in SPACE.values()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The objective has been evaluated")
        gp_minimize(
            lambda values: objective(dict(zip(SPACE, values, strict=True))),
            ranges,
            acq_func="EI",
            n_calls=trials,
            random_state=seed,
        )


def measure(tune: Callable[[CrossValidation, int, int], None], flow: Floats, trials: int, seed: int) -> Floats:
    """One search's seconds, those of them that the tuner itself took, and its lowest error."""
    objective = CrossValidation(flow, seed)
    seconds, _ = timed(lambda: tune(objective, trials, seed), repeats=1)
    return np.array([seconds, seconds - objective.seconds, objective.lowest])


def calibration_flow() -> Floats:
    record = load("wei-huaxian")
    return record.values[record.times.year <= 2008]


def run(quick: bool) -> list[Result]:
    trials, seeds = (30, 1) if quick else (100, 3)
    flow = calibration_flow()
    (seconds, own, error), (peer_seconds, peer_own, peer_error) = (
        np.mean([measure(tune, flow, trials, seed) for seed in range(seeds)], axis=0).tolist() for tune in (ours, peer)
    )
    return [
        Result(
            f"Tuning SVR with bogp, {trials} trials, {FOLDS} folds, wei-huaxian",
            "gp_minimize around cross_val_score",
            peer_seconds / seconds,
            target=None if quick else 3,  # the target is for 100 trials
            agrees=error <= TOLERANCE * peer_error,
            note=f"{seconds:.1f} s against {peer_seconds:.1f} s; cross-validated MSE {error:.5f} against "
            f"{peer_error:.5f}; seeds averaged: {seeds}",
        ),
        Result(
            "The same, without the time of the SVR fits",
            "gp_minimize",
            peer_own / own,
            note=f"{own:.2f} s against {peer_own:.1f} s",
        ),
    ]
