"""Shuffled complex evolution, by spotpy."""

import io
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

from hbench_plugins.tuners._cube import CubeTuner, Trials

_in_spotpy = threading.Lock()  # what _Sandbox swaps belongs to the whole process


class _Sandbox:
    """Gives spotpy its own standard output, global random generators and floating-point warnings.

    spotpy prints its progress, and seeds and draws from the global generators. The objective runs outside the sandbox,
    so a model neither loses its output nor disturbs the search by seeding those generators.
    """

    def __init__(self) -> None:
        self._parked: tuple[Any, ...] = (io.StringIO(), random.getstate(), np.random.get_state(), {"all": "ignore"})

    def _swap(self) -> None:
        output, python_state, numpy_state, errors = self._parked
        self._parked = (sys.stdout, random.getstate(), np.random.get_state(), np.seterr(**errors))
        sys.stdout = output
        random.setstate(python_state)
        np.random.set_state(numpy_state)

    def __enter__(self) -> None:
        _in_spotpy.acquire()
        self._swap()

    def __exit__(self, *_: object) -> None:
        self._swap()
        _in_spotpy.release()

    @contextmanager
    def outside(self) -> Iterator[None]:
        self.__exit__()
        try:
            yield
        finally:
            self.__enter__()


class _Setup:
    """The unit cube as a spotpy model, whose one output is the loss."""

    def __init__(self, trials: Trials, sandbox: _Sandbox) -> None:
        from spotpy.parameter import Uniform

        self._trials, self._sandbox = trials, sandbox
        # Unless they are given, spotpy estimates the bounds from a sample.
        self.parameters = [Uniform(f"x{axis}", 0, 1, minbound=0, maxbound=1) for axis in range(len(trials.dimensions))]

    def simulation(self, place: Any) -> list[float]:
        with self._sandbox.outside():
            return [self._trials(np.array(list(place)))]

    def evaluation(self) -> list[float]:
        return [0.0]

    def objectivefunction(self, simulation: list[float], evaluation: list[float], params: object = None) -> float:
        return simulation[0]


@dataclass(frozen=True)
class ShuffledComplexEvolution(CubeTuner):
    """Shuffled complex evolution (SCE-UA), the usual calibrator of rainfall-runoff models.

    The method of Duan, Sorooshian and Gupta (1994), as spotpy carries it out. For `d` parameters, a random population
    is dealt into complexes of `2d + 1` points. Within each, the worst point of a simplex is reflected, or else
    contracted, or else drawn anew. Then the complexes are merged and dealt again. If the population shrinks to 0.1% of
    the ranges with budget to spare, the search starts again.

    The first population is random, so a budget of `2d + 1` or less is a random search.

    - `complexes`: the number of complexes. By default the first population takes up to a twelfth of the budget, with
      at least one complex.
    """

    complexes: Annotated[int, Ge(1)] | None = None

    def _search(self, trials: Trials, rng: np.random.Generator) -> None:
        complexes = self.complexes or max(1, trials.left // (12 * (2 * len(trials.dimensions) + 1)))
        sandbox = _Sandbox()
        with sandbox:
            from spotpy.algorithms import sceua

            sampler = sceua(_Setup(trials, sandbox), dbformat="noData", random_state=int(rng.integers(2**32)))
            # spotpy counts some trials twice and overshoots its limit, so it gets none: `trials` ends the search.
            sampler.sample(2**31, ngs=min(complexes, trials.left), peps=1e-3)
