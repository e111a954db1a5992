"""The objective as a search sees it: a function on the unit cube, with a hard budget and a memory."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from hbench.contracts import Choice, Dimension, Floats, Integer

Objective = Callable[[dict[str, Any]], float]

FAILED = 1e100  # stands for the loss of a failed trial: inf would turn differences of losses into NaN
PATIENCE = 200  # repeats in a row, after which a search counts as stuck


class SearchOver(Exception):
    """Ends a search from inside its objective, which is the only way to hold a library's optimiser to a budget."""


def count_values(dimension: Dimension) -> float:
    """How many values a dimension has; ``inf`` for a real one."""
    if isinstance(dimension, Choice):
        return len(dimension.values)
    return dimension.high - dimension.low + 1 if isinstance(dimension, Integer) else math.inf


class Trials:
    """Evaluates places in the unit cube. A place whose point was tried before costs nothing."""

    def __init__(self, objective: Objective, space: Mapping[str, Dimension], budget: int) -> None:
        self._objective = objective
        self._names = list(space)
        self.dimensions = list(space.values())
        self._budget = int(min(budget, math.prod(count_values(each) for each in self.dimensions)))
        # A choice is remembered by its position, since its values need not be hashable.
        self._numbered = [
            Choice(tuple(range(len(each.values)))) if isinstance(each, Choice) else each for each in self.dimensions
        ]
        self._losses: dict[tuple[float, ...], float] = {}
        self.repeats = 0  # the latest calls in a row whose point was tried before

    @property
    def left(self) -> int:
        """How many more trials there can be."""
        return self._budget - len(self._losses)

    def _key(self, place: Floats) -> tuple[float, ...]:
        return tuple(each.from_unit(unit) for each, unit in zip(self._numbered, place, strict=True))

    def tried(self, place: Floats) -> bool:
        return self._key(place) in self._losses

    def __call__(self, place: Floats) -> float:
        """The loss at a place, or ``FAILED``. Raises ``SearchOver`` if the budget is spent or the search is stuck."""
        if self.left <= 0 or self.repeats >= PATIENCE:
            self.repeats = 0
            raise SearchOver
        key = self._key(place)
        if key in self._losses:
            self.repeats += 1
        else:
            values = [each.from_unit(unit) for each, unit in zip(self.dimensions, place, strict=True)]
            loss = float(self._objective(dict(zip(self._names, values, strict=True))))
            self._losses[key] = min(loss, FAILED) if math.isfinite(loss) else FAILED
            self.repeats = 0
        return self._losses[key]


class CubeTuner(ABC):
    """A tuner that searches the unit cube, and starts afresh whenever a search ends with budget to spare."""

    def minimize(self, objective: Objective, space: Mapping[str, Dimension], budget: int, seed: int) -> None:
        trials, rng = Trials(objective, space, budget), np.random.default_rng(seed)
        if not space and trials.left > 0:
            trials(np.empty(0))
        fruitless = 0
        while trials.left > 0 and fruitless < 10:  # the last points of a small space may be too hard to hit
            before = trials.left
            with suppress(SearchOver):
                self._search(trials, rng)
            fruitless = fruitless + 1 if trials.left == before else 0

    @abstractmethod
    def _search(self, trials: Trials, rng: np.random.Generator) -> None:
        """Search until converged, or until ``trials`` raises."""


def latin_hypercube(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Random places, one in each of ``count`` equal slices of every axis."""
    slices = rng.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T
    return (slices + rng.random((count, dimensions))) / count


def reflect(places: Floats) -> Floats:
    """Fold places back into the unit cube, as mirrors on its faces would."""
    return 1 - np.abs(places % 2 - 1)


def swarm_size(wanted: int | None, budget: int) -> int:
    """At least 3, and else within the budget. The default leaves about as many rounds as the swarm has members."""
    return max(min(wanted or math.isqrt(budget), budget), 3)
