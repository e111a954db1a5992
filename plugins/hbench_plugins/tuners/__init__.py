"""The built-in tuners."""

import hbench
from hbench_plugins.tuners.bogp import BayesianOptimisation
from hbench_plugins.tuners.csa import CoupledAnnealing
from hbench_plugins.tuners.grid import GridSearch
from hbench_plugins.tuners.gwo import GreyWolves
from hbench_plugins.tuners.pso import ParticleSwarm
from hbench_plugins.tuners.random import RandomSearch
from hbench_plugins.tuners.sceua import ShuffledComplexEvolution
from hbench_plugins.tuners.sfs import FractalSearch
from hbench_plugins.tuners.tpe import ParzenEstimator


@hbench.hookimpl
def hbench_tuners() -> dict[str, type]:
    return {
        "bogp": BayesianOptimisation,
        "csa": CoupledAnnealing,
        "grid": GridSearch,
        "gwo": GreyWolves,
        "pso": ParticleSwarm,
        "random": RandomSearch,
        "sceua": ShuffledComplexEvolution,
        "sfs": FractalSearch,
        "tpe": ParzenEstimator,
    }
