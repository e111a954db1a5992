"""Bayesian optimisation with a Gaussian process."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge

from hbench.contracts import Floats
from hbench_plugins.tuners._cube import FAILED, CubeTuner, Trials, latin_hypercube

CANDIDATES = 128  # places in each batch that the expected improvement is computed for


def _scatter(centres: Floats, widest: float, rng: np.random.Generator) -> Floats:
    """Candidates around the centres, at scales from ``widest`` down to a thirtieth of it."""
    scales = widest * 30 ** -rng.random((CANDIDATES, 1))
    steps = scales * rng.standard_normal((CANDIDATES, centres.shape[1]))
    return np.clip(centres[rng.integers(len(centres), size=CANDIDATES)] + steps, 0, 1)  # optima often lie on a bound


def _propose(
    improvement: Callable[[Floats], Floats], leaders: Floats, trials: Trials, rng: np.random.Generator
) -> Floats:
    """The untried place of the highest expected improvement that a coarse search and then a fine one find."""
    coarse = np.vstack([rng.random((2 * CANDIDATES, leaders.shape[1])), _scatter(leaders, 0.3, rng)])
    coarse_gains = improvement(coarse)
    fine = _scatter(coarse[np.argsort(-coarse_gains)[:4]], 0.15, rng)
    ranked = np.vstack([coarse, fine])[np.argsort(-np.concatenate([coarse_gains, improvement(fine)]), kind="stable")]
    return next((place for place in ranked if not trials.tried(place)), ranked[0])


@dataclass(frozen=True)
class BayesianOptimisation(CubeTuner):
    """Bayesian optimisation with a Gaussian process and expected improvement.

    The tuner of the tsdp paper. After a Latin hypercube of first trials, each trial is the point with the highest
    `EI = (f - μ) Φ(z) + σ φ(z)`, where `z = (f - μ) / σ`, `f` is the lowest loss so far, and `μ` and `σ` are the mean
    and standard deviation of a Gaussian process with a Matérn 5/2 kernel and noise.

    The process and EI are scikit-optimize's. The loop is not its `gp_minimize`, which spends far longer choosing trials
    than a small model spends on them. Here the kernel is fitted only when the trials have grown by a quarter, and EI is
    maximised over 512 candidates in two batches. The process models `log(1 + d / median(d))`, where `d` is a loss minus
    the lowest, and takes a failed trial to be as bad as the worst that worked.

    - `restarts`: the number of independent searches, which share the budget evenly. The paper's ten searches of 100
      trials are `restarts=10` with a budget of 1000.
    - `initial`: the first trials of each search. By default they are a quarter of its budget, from 3 to 10.
    """

    restarts: Annotated[int, Ge(1)] = 1
    initial: Annotated[int, Ge(1)] | None = None

    def _search(self, trials: Trials, rng: np.random.Generator) -> None:
        for searches_left in range(min(self.restarts, trials.left), 0, -1):
            self._search_once(trials, rng, budget=trials.left // searches_left)

    def _search_once(self, trials: Trials, rng: np.random.Generator, budget: int) -> None:
        from hbench_plugins.tuners._surrogate import Surrogate

        initial = min(self.initial or min(max(budget // 4, 3), 10), budget)
        places = latin_hypercube(initial, len(trials.dimensions), rng)
        losses = np.array([trials(place) for place in places])
        surrogate = Surrogate(trials.dimensions)
        for _ in range(budget - initial):
            if losses.min() < FAILED:
                surrogate.observe(places, losses)
                leaders = places[np.argsort(losses, kind="stable")[:3]]
                place = _propose(surrogate.expected_improvement, leaders, trials, rng)
            else:
                place = rng.random(places.shape[1:])
            places, losses = np.vstack([places, place]), np.append(losses, trials(place))
