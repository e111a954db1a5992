"""The grey wolf optimiser."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge

from hbench.contracts import Floats
from hbench_plugins.tuners._cube import CubeTuner, Trials, latin_hypercube, reflect, swarm_size

LEADERS = 3  # alpha, beta and delta
ORIGIN = 0.5  # the centre of the unit cube


def _encircle(wolves: Floats, leaders: Floats, reach: float, rng: np.random.Generator) -> Floats:
    """Each wolf's next place. ``reach`` is the paper's a."""
    draws = rng.random((len(wolves), len(leaders), 2, wolves.shape[1]))
    strides, emphases = reach * (2 * draws[:, :, 0] - 1), 2 * draws[:, :, 1]  # A and C: (wolves, leaders, dimensions)
    distances = np.abs(emphases * (leaders - ORIGIN) - (wolves[:, None] - ORIGIN))
    return (leaders - strides * distances).mean(axis=1)


@dataclass(frozen=True)
class GreyWolves(CubeTuner):
    """The grey wolf optimiser (GWO): a pack that closes in on the three best points so far.

    The method of Mirjalili, Mirjalili and Lewis (2014). In each round, a wolf at `X` moves to the mean of
    `L - A |C L - X|` over the three leaders `L`. For each leader and parameter, `A` is drawn evenly from `-a` to `a`,
    and `C` from 0 to 2. `a` falls from 2 to 0 as the budget is spent, so the pack first roams and then gathers.

    `C L` depends on where the origin lies, and the search is finest near it. Here it is the centre of the search space.
    The pack starts as a Latin hypercube, and a move is reflected at the bounds. Whole numbers and choices are slices of
    a range, and a point that was tried before costs no trial. The steps are written out here, since neither mealpy nor
    NiaPy, which have them, installs beside numpy 2.0.

    The pack needs a large budget where the loss has several basins. On Branin's function it is no better than `random`
    at 30 trials.

    - `population`: the number of wolves. By default it is the square root of the budget, and at least 3, so 30 trials
      are 6 rounds of 5 wolves. Every wolf's move is a trial: 20 wolves for 50 rounds need a budget of 1000. A pack as
      large as the budget never moves.
    """

    population: Annotated[int, Ge(LEADERS)] | None = None

    def _search(self, trials: Trials, rng: np.random.Generator) -> None:
        budget = trials.left
        wolves = latin_hypercube(swarm_size(self.population, budget), len(trials.dimensions), rng)
        leaders, leading_losses = wolves[:0], np.empty(0)
        while True:
            places = np.vstack([leaders, wolves])
            losses = np.append(leading_losses, [trials(wolf) for wolf in wolves])
            best = np.unique(losses, return_index=True)[1][:LEADERS]  # a point that is met again is no second leader
            leaders, leading_losses = places[best], losses[best]
            wolves = reflect(_encircle(wolves, leaders, 2 * trials.left / budget, rng))
