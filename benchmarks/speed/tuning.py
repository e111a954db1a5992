"""Tuning an SVR with ``bogp``, against scikit-optimize's ``gp_minimize`` around ``cross_val_score``.

hbench's side fits the ``svr`` plugin on each fold, and the peer's side scikit-learn's SVR. Both use the same folds and
search space, and ``cross_val_score`` judges the best point of each.
"""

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

Objective = Callable[[dict[str, Any]], float]


class Problem:
    """The mean squared error of an SVR on the lags of a series, over shuffled folds."""

    def __init__(self, flow: Floats, seed: int) -> None:
        scaled = 2 * (flow - flow.min()) / np.ptp(flow) - 1
        windows = np.lib.stride_tricks.sliding_window_view(scaled, LAGS + 1)
        self.x, self.y = windows[:, :-1].copy(), windows[:, -1].copy()
        self.folds = list(KFold(FOLDS, shuffle=True, random_state=seed).split(self.x))

    def by_plugin(self, point: dict[str, Any]) -> float:
        x, y, model = self.x, self.y, hbench_models()["svr"](**point)
        errors = [model.fit(x[rows], y[rows]).predict(x[held_out]) - y[held_out] for rows, held_out in self.folds]
        return float(np.mean([np.mean(each**2) for each in errors]))

    def by_scikit_learn(self, point: dict[str, Any]) -> float:
        return -cross_val_score(SVR(**point), self.x, self.y, cv=self.folds, scoring="neg_mean_squared_error").mean()


def peer(objective: Objective, space: dict[str, Any], trials: int, seed: int) -> None:
    ranges = [Real(each.low, each.high, "log-uniform" if each.log else "uniform") for each in space.values()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The objective has been evaluated")
        gp_minimize(
            lambda values: objective(dict(zip(space, values, strict=True))),
            ranges,
            acq_func="EI",
            n_calls=trials,
            random_state=seed,
        )


def measure(minimize: Callable[..., None], loss: Objective, problem: Problem, trials: int, seed: int) -> list[float]:
    """One search's seconds, those of them that the tuner itself took, and the error at its best point."""
    history = []

    def objective(point: dict[str, Any]) -> float:
        seconds, error = timed(lambda: loss(point), repeats=1)
        history.append((error, seconds, point))
        return error

    loss({})  # imports and compilation happen once per process, not once per search
    total, _ = timed(lambda: minimize(objective, SPACE, trials, seed), repeats=1)
    errors, seconds, points = zip(*history, strict=True)
    return [total, total - sum(seconds), problem.by_scikit_learn(points[np.argmin(errors)])]


def calibration_flow() -> Floats:
    record = load("wei-huaxian")
    return record.values[record.times.year <= 2008]


def run(quick: bool) -> list[Result]:
    trials, seeds = (30, 1) if quick else (100, 3)
    flow = calibration_flow()
    ours, theirs = [], []
    for seed in range(seeds):
        problem = Problem(flow, seed)
        ours.append(measure(hbench_tuners()["bogp"]().minimize, problem.by_plugin, problem, trials, seed))
        theirs.append(measure(peer, problem.by_scikit_learn, problem, trials, seed))
    seconds, own, error = np.mean(ours, axis=0).tolist()
    peer_seconds, peer_own, peer_error = np.mean(theirs, axis=0).tolist()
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
