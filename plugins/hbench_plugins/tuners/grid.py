"""Grid search."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench.contracts import Choice, Dimension, Integer
from hbench_plugins.tuners._cube import Objective, count_values


def _share_levels(dimensions: list[Dimension], budget: int) -> list[int]:
    """How many values each dimension gets, such that their product is within the budget."""
    levels = [1] * len(dimensions)
    while True:
        size = math.prod(levels)
        growing = [
            axis
            for axis, count in enumerate(levels)
            if count < count_values(dimensions[axis]) and size // count * (count + 1) <= budget
        ]
        if not growing:
            return levels
        # Choices come first: a value that is left out has no neighbour to stand for it.
        levels[min(growing, key=lambda axis: (not isinstance(dimensions[axis], Choice), levels[axis]))] += 1


def _values(dimension: Dimension, levels: int) -> list[Any]:
    if isinstance(dimension, Choice):
        return list(dimension.values[:levels])
    # With one or two levels, the ends would test nothing but extremes.
    units = np.linspace(0, 1, levels) if levels > 2 else (np.arange(levels) + 0.5) / levels
    values = [dimension.from_unit(unit) for unit in units]
    if isinstance(dimension, Integer):  # rounding can merge neighbours, so move them apart
        for index in range(levels):
            lowest = values[index - 1] + 1 if index else dimension.low
            values[index] = min(max(values[index], lowest), dimension.high - (levels - 1 - index))
    return values


@dataclass(frozen=True)
class GridSearch:
    """Grid search: every combination of evenly spaced values, as fine as the budget allows.

    The grid is always complete, so part of the budget may stay unused: 100 trials over three ranges give 5 × 5 × 4,
    and 30 give 3 × 3 × 3. Choices get all their values first, or their first ones if the budget is too small. The
    ranges share the rest evenly, and earlier ones get what is left over.

    Three or more values span a range from end to end, evenly in the logarithm if it is logarithmic. Two lie at its
    quarters, and a single one at its middle. The seed plays no part.
    """

    def minimize(self, objective: Objective, space: Mapping[str, Dimension], budget: int, seed: int) -> None:
        dimensions = list(space.values())
        axes = map(_values, dimensions, _share_levels(dimensions, budget))
        for values in itertools.islice(itertools.product(*axes), budget):
            objective(dict(zip(space, values, strict=True)))
