"""Random search."""

from dataclasses import dataclass

import numpy as np

from hbench_plugins.tuners._cube import CubeTuner, Trials


@dataclass(frozen=True)
class RandomSearch(CubeTuner):
    """Random search: independent draws from the search space.

    Each parameter is drawn evenly over its range, or over the logarithm of a logarithmic range. No point is tried
    twice, so a small space can end the search early. A larger budget continues the draws of a smaller one.
    """

    def _search(self, trials: Trials, rng: np.random.Generator) -> None:
        while True:
            trials(rng.random(len(trials.dimensions)))
