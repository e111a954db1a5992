"""Checks of a selector."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hbench._authoring.checks import tools
from hbench._authoring.checks.tools import is_whole, require, river
from hbench._plugins.specs import Spec
from hbench.contracts import Floats, Training


def _rivers(selector: Any, channels: int = 3, samples: int = 200) -> Floats:
    return np.array([river(samples + selector.max_lag, seed) for seed in range(channels)])


def _training(selector: Any, series: Floats, lead: int = 1) -> Training:
    """The first channel is the one to predict, and a third is a covariate."""
    origins = np.arange(selector.max_lag - 1, series.shape[1] - lead)
    lags = series[:, origins[:, None] - np.arange(selector.max_lag)].transpose(1, 0, 2).copy()
    return Training(lags, series[0, origins + lead], series, np.arange(len(series)) >= 2, lead)


def _select(selector: Any, series: Floats, lead: int = 1) -> list[list[int]]:
    result = selector.select(_training(selector, series, lead))
    require(isinstance(result, Iterable), f"select returned {result!r}.")
    chosen = list(result)
    require(all(isinstance(each, Iterable) for each in chosen), f"select returned {chosen}, not a list per channel.")
    require(len(chosen) == len(series), f"select returned lags for {len(chosen)} of {len(series)} channels.")
    lags = [list(each) for each in chosen]
    require(any(lags), "select chose no lag at all.")
    for lag in (lag for each in lags for lag in each):
        require(is_whole(lag) and 1 <= lag <= selector.max_lag, f"It chose lag {lag}; max_lag is {selector.max_lag}.")
    return lags


def max_lag(spec: Spec) -> None:
    """Make max_lag a field or property that holds a whole number of at least 1."""
    value = spec.build().max_lag
    require(is_whole(value) and value >= 1, f"max_lag is {value!r}.")


def shape(spec: Spec) -> None:
    """Return a list of whole numbers from 1 to max_lag for each channel, not all empty. Column j holds lag j + 1."""
    selector = spec.build()
    _select(selector, _rivers(selector))
    _select(selector, _rivers(selector, channels=1), lead=3)


def short_length(spec: Spec) -> None:
    """Cope with few samples, even fewer than there are lags to choose from."""
    selector = spec.build()
    _select(selector, _rivers(selector, samples=16))


def constant_input(spec: Spec) -> None:
    """A component can be constant. Guard any division by its spread, and fall back on lag 1."""
    selector = spec.build()
    series = _rivers(selector)
    series[1] = 3.5
    _select(selector, series)
    _select(selector, np.zeros_like(series))


def noise_input(spec: Spec) -> None:
    """A component can be pure noise. When no lag qualifies, fall back on the best one or on lag 1."""
    selector = spec.build()
    _select(selector, np.random.default_rng(0).normal(size=(1, 1000 + selector.max_lag)))


def input_unchanged(spec: Spec) -> None:
    """Work on copies of the training arrays: write lags = lags - mean, not lags -= mean."""
    selector = spec.build()
    tools.require_unchanged(selector.select, _training(selector, _rivers(selector)))


def deterministic(spec: Spec) -> None:
    """Take a parameter seed, and make np.random.default_rng(seed) within select."""
    first, *others = (_select(selector, _rivers(selector)) for selector in (spec.build() for _ in range(3)))
    require(all(first == other for other in others), "The same training data gave different lags.")


BASIC = (max_lag, shape)
FURTHER = (short_length, constant_input, noise_input, input_unchanged, deterministic)
