"""Coupled simulated annealing, then a simplex search."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from hbench.contracts import Floats
from hbench_plugins.tuners._cube import FAILED, CubeTuner, Trials, latin_hypercube, reflect

FIRST_STEP = 0.3  # the scale of the first Cauchy steps, as a share of each range
SIMPLEX_EDGE = 0.2


def _acceptance(losses: Floats, temperature: float) -> Floats:
    """Each chain's chance to go uphill. The chances add up to 1, and the worst chain has the greatest."""
    weights = np.exp(np.maximum((losses - losses.max()) / temperature, -50))
    return weights / weights.sum()


def _anneal(trials: Trials, rng: np.random.Generator, chains: int, rounds: int) -> tuple[Floats, float]:
    """The best place that any chain saw, and its loss."""
    places = latin_hypercube(chains, len(trials.dimensions), rng)
    losses = np.array([trials(place) for place in places])
    best, lowest = places[losses.argmin()].copy(), losses.min()
    working = losses[losses < FAILED]
    temperature = (float(working.std()) if working.size else 0) or 1.0
    wanted_variance = 0.99 * (chains - 1) / chains**2
    for step in range(1, rounds):
        chances = _acceptance(losses, temperature)
        for chain in range(chains):
            probe = reflect(places[chain] + FIRST_STEP / step * rng.standard_cauchy(places.shape[1]))
            loss = trials(probe)
            if loss < lowest:
                best, lowest = probe, loss
            if loss <= losses[chain] or (loss < FAILED and rng.random() < chances[chain]):
                places[chain], losses[chain] = probe, loss
        temperature *= 0.95 if chances.var() < wanted_variance else 1.05
    return best, lowest


def _refine(trials: Trials, start: Floats) -> None:
    from scipy.optimize import minimize

    edges = np.diag(np.where(start < 0.5, SIMPLEX_EDGE, -SIMPLEX_EDGE))
    options = {"initial_simplex": np.vstack([start, start + edges]), "xatol": 1e-3, "fatol": np.inf}
    # Mirrors instead of scipy's bounds, which clip: a simplex flattened against a face never leaves it.
    minimize(lambda place: trials(reflect(place)), start, method="Nelder-Mead", options=options)


@dataclass(frozen=True)
class CoupledAnnealing(CubeTuner):
    """Coupled simulated annealing, then a Nelder-Mead simplex search from its best point.

    The rainfall-runoff paper tunes its LSSVR in these two stages, and gives no settings. Here, in round `k`, each of
    `m` chains takes a Cauchy step whose scale is `0.3 / k` of each range, reflected at the bounds. It accepts a worse
    point with the chance `exp(E / T) / Σ exp(Ej / T)`, where `E` is its own loss and the sum runs over all chains. So
    poor chains roam, while good ones hold their ground. `T` starts at the standard deviation of the first losses, and
    moves by 5% a round to bring the variance of the chances to 99% of its maximum, `(m - 1) / m²`.

    The simplex search is SciPy's. If it shrinks to 0.1% of each range with budget to spare, both stages start again.

    - `chains`: the number of chains `m`. By default there is one per 10 trials, from 3 to 5.
    - `annealing`: the share of the budget for the first stage.
    """

    chains: Annotated[int, Ge(2)] | None = None
    annealing: Annotated[float, Gt(0), Le(1)] = 0.4

    def _search(self, trials: Trials, rng: np.random.Generator) -> None:
        chains = min(self.chains or min(max(trials.left // 10, 3), 5), trials.left)
        best, loss = _anneal(trials, rng, chains, rounds=round(self.annealing * trials.left / chains))
        if loss < FAILED:  # otherwise there is nothing to refine, and the next search looks elsewhere
            _refine(trials, best)
