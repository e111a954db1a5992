"""Stochastic Fractal Search."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from hbench.contracts import Floats
from hbench_plugins.tuners._cube import CubeTuner, Trials, latin_hypercube, reflect


class _Population:
    """Individuals in the unit cube, each of which moves only to a place that is no worse."""

    def __init__(self, size: int, trials: Trials, rng: np.random.Generator) -> None:
        self._trials, self._rng = trials, rng
        self.places = latin_hypercube(size, len(trials.dimensions), rng)
        self.losses = np.array([trials(place) for place in self.places])

    @property
    def best(self) -> Floats:
        return self.places[self.losses.argmin()]

    def _offer(self, individual: int, place: Floats) -> None:
        place = reflect(place)
        loss = self._trials(place)
        if loss <= self.losses[individual]:
            self.places[individual], self.losses[individual] = place, loss

    def _chances(self) -> Floats:
        """Rank over size, where the best has the highest rank."""
        return (np.argsort(np.argsort(-self.losses, kind="stable"), kind="stable") + 1.0) / len(self.losses)

    def _pair(self) -> Floats:
        return self.places[self._rng.choice(len(self.places), 2, replace=False)]

    def diffuse(self, generation: int, walks: int, from_best: float) -> None:
        for individual, place in enumerate(self.places.copy()):
            for _ in range(walks):
                spread = math.log(generation) / generation * np.abs(place - self.best)
                if self._rng.random() < from_best:
                    centre = self.best + self._rng.random() * (self.best - place)
                else:
                    centre = place
                self._offer(individual, self._rng.normal(centre, spread))

    def update_components(self) -> None:
        for individual, chance in enumerate(self._chances()):
            place, (first, second) = self.places[individual], self._pair()
            changed = self._rng.random(len(place)) < chance
            if changed.any():
                self._offer(individual, np.where(changed, first - self._rng.random() * (second - place), place))

    def update_positions(self) -> None:
        for individual, chance in enumerate(self._chances()):
            if self._rng.random() < chance:
                (first, second), share = self._pair(), self._rng.random()
                direction = self.best - second if share <= 0.5 else second - first
                self._offer(individual, self.places[individual] + share * direction)


@dataclass(frozen=True)
class FractalSearch(CubeTuner):
    """Stochastic Fractal Search: a population that diffuses by Gaussian walks, then updates twice.

    The tuner of the dip paper (its equations 8 to 12). `P` is an individual, `B` the best one, `Pr` and `Pt` two random
    ones, and `ε` and `ε'` are uniform from 0 to 1. Each generation has three steps:

    1. Diffusion: `P` walks to `Gaussian(B, σ) + εB - ε'P`, or to `Gaussian(P, σ)`.
    2. First update: each component `j` becomes `Pr[j] - ε(Pt[j] - P[j])`, with the chance `rank(P) / N`.
    3. Second update: with that chance, `P` becomes `P - ε'(Pt - B)` if `ε' ≤ 0.5`, and else `P + ε'(Pt - Pr)`.

    As the paper describes it, better individuals have the greater chance of an update. The rest it leaves open. Here
    `σ = |P - B| log(g) / g` in generation `g`, counted from 2 because 1 gives no spread. The first walk depends on
    where the origin lies: it is put at `B`, so that no part of the space is favoured. A move is kept unless it is
    worse, and is reflected at the bounds.

    - `population`: the number of individuals `N`. By default it is the square root of the budget, and at least 4.
    - `walks`: Gaussian walks per individual and generation.
    - `from_best`: the chance that a walk is of the first kind, around `B`.
    """

    population: Annotated[int, Ge(3)] | None = None
    walks: Annotated[int, Ge(1)] = 1
    from_best: Annotated[float, Ge(0), Le(1)] = 0.75

    def _search(self, trials: Trials, rng: np.random.Generator) -> None:
        size = self.population or max(4, math.isqrt(trials.left))
        population = _Population(min(size, max(trials.left, 3)), trials, rng)
        for generation in itertools.count(2):
            population.diffuse(generation, self.walks, self.from_best)
            population.update_components()
            population.update_positions()
