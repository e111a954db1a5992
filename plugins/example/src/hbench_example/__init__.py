"""Three plugins for hbench. Every command imports this package, so heavy libraries are imported where they are used."""

from collections.abc import Callable

import hbench
from hbench.contracts import Decomposer, Model, Tuner
from hbench_example.forest import random_forest
from hbench_example.stl import STL
from hbench_example.tpe import Optuna

HBENCH_API_VERSION = 1


@hbench.hookimpl
def hbench_decomposers() -> dict[str, Callable[..., Decomposer]]:
    return {"statsmodels-stl": STL}


@hbench.hookimpl
def hbench_models() -> dict[str, Callable[..., Model]]:
    return {"random-forest": random_forest}


@hbench.hookimpl
def hbench_tuners() -> dict[str, Callable[..., Tuner]]:
    return {"optuna": Optuna}
