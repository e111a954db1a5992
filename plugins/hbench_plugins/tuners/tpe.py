"""The tree-structured Parzen estimator, by Optuna."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Ge

from hbench.contracts import Choice, Dimension, Integer
from hbench_plugins.tuners._cube import CubeTuner, Trials

if TYPE_CHECKING:
    from optuna import Study, Trial

REPEATS = 5  # in a row, after which points are drawn at random: asking TPE again and again takes seconds


def _new_study(initial: int, seed: int) -> "Study":
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)  # it announces every new study
    try:
        return optuna.create_study(sampler=optuna.samplers.TPESampler(n_startup_trials=initial, seed=seed))
    finally:
        optuna.logging.set_verbosity(verbosity)


def _suggest(trial: "Trial", name: str, dimension: Dimension) -> float:
    """Optuna's next value, as a place from 0 to 1. A choice or a whole number is the middle of its slice."""
    if isinstance(dimension, Choice):
        count = len(dimension.values)
        return (trial.suggest_categorical(name, tuple(range(count))) + 0.5) / count
    if isinstance(dimension, Integer):
        middle = trial.suggest_int(name, dimension.low, dimension.high, log=dimension.log) + 0.5
        scale = math.log if dimension.log else float
        return (scale(middle) - scale(dimension.low)) / (scale(dimension.high + 1) - scale(dimension.low))
    return trial.suggest_float(name, 0, 1)


@dataclass(frozen=True)
class ParzenEstimator(CubeTuner):
    """The tree-structured Parzen estimator (TPE), which is Optuna's default search.

    The method of Bergstra, Bardenet, Bengio and Kégl (2011), as Optuna carries it out. After some random trials, one
    density `l` is fitted to the best tenth of the points so far, and another, `g`, to the rest. The next trial is the
    one with the highest `l / g` among 24 draws from `l`.

    Only the order of the losses counts, and a failed trial comes last. Choices have no order. A point that was tried
    before costs no trial, and five such in a row are followed by a random one. The sampler's other settings are
    Optuna's defaults, which differ between its releases.

    - `initial`: the random trials. By default they are a third of the budget, from 3 to Optuna's 10.
    """

    initial: Annotated[int, Ge(1)] | None = None

    def _search(self, trials: Trials, rng: np.random.Generator) -> None:
        from optuna.samplers import RandomSampler

        study = _new_study(self.initial or min(max(trials.left // 3, 3), 10), int(rng.integers(2**32)))
        parzen, at_random = study.sampler, RandomSampler(int(rng.integers(2**32)))
        while True:
            study.sampler = parzen if trials.repeats < REPEATS else at_random
            trial = study.ask()
            place = np.array([_suggest(trial, str(axis), each) for axis, each in enumerate(trials.dimensions)])
            study.tell(trial, trials(place))
