"""A tuner that translates hbench's search space for another library."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Ge

from hbench.contracts import Choice, Dimension, Integer


def _suggest(trial: Any, name: str, dimension: Dimension) -> Any:
    if isinstance(dimension, Choice):  # by position, since Optuna is meant for choices among plain values only
        return dimension.values[trial.suggest_categorical(name, range(len(dimension.values)))]
    suggest = trial.suggest_int if isinstance(dimension, Integer) else trial.suggest_float
    return suggest(name, dimension.low, dimension.high, log=dimension.log)


@dataclass(frozen=True)
class Optuna:
    """Optuna's tree-structured Parzen estimator (TPE), which tries points that resemble the best ones so far.

    - `startup`: how many trials are drawn at random first.
    """

    startup: Annotated[int, Ge(1)] = 10

    def minimize(
        self, objective: Callable[[dict[str, Any]], float], space: Mapping[str, Dimension], budget: int, seed: int
    ) -> None:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)  # hbench records the trials itself
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(n_startup_trials=self.startup, seed=seed))
        for _ in range(budget):
            trial = study.ask()
            study.tell(trial, objective({name: _suggest(trial, name, each) for name, each in space.items()}))
