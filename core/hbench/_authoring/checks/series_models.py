"""Checks of a model of a whole series. As in a run, it first learns from a training period."""

from dataclasses import replace
from typing import Any

import numpy as np

from hbench._authoring.checks import tools
from hbench._authoring.checks.general import require_parameters
from hbench._authoring.checks.tools import finite_array, optional, require
from hbench._plugins.specs import Spec, as_json
from hbench.contracts import Floats, History, Ints

_DAYS, _TRAIN = 1100, 800
_ORIGINS = (0, 1, 2, 400, 798, 799, 800, 950, 1096)
_SETTINGS = ((1, False), (1, True), (3, False), (3, True))  # lead and concurrent


def _history(days: int = _DAYS) -> History:
    """The first days of a made-up daily flow, with its rain in mm and its temperature in °C."""
    rng = np.random.default_rng(0)
    rain = rng.gamma(0.7, 10, _DAYS) * (rng.random(_DAYS) < 0.4)
    temperature = 9 - 10 * np.cos(2 * np.pi * np.arange(_DAYS) / 365.25) + rng.normal(0, 3, _DAYS)
    flow = 2 + np.convolve(rain * (1 - temperature / 40), 0.8 ** np.arange(30))[:_DAYS]
    times = (np.datetime64("2001-01-01") + np.arange(days)).astype("datetime64[s]")
    return History(times, flow[:days], {"rain": rain[:days], "temperature": temperature[:days]})


def _with_gaps(history: History) -> History:
    for offset, values in enumerate([history.target, *history.covariates.values()]):
        for start in (0, 398 + offset, 940):
            values[start : start + 12] = np.nan
    return history


def _calibrated(spec: Spec, train: History | None = None) -> Spec:
    model = spec.build()
    learned = model.learn(train or _history(_TRAIN)) if hasattr(model, "learn") else None
    require_parameters(spec, learned or {}, "learn")
    return spec.fill(as_json(dict(learned or {})))  # as the cache hands them back


def _simulate(
    model: Any, history: History, lead: int = 1, concurrent: bool = False, origins: Ints | None = None
) -> Floats:
    """A row per origin: the forecast, the flows and the states."""
    origins = np.array(_ORIGINS) if origins is None else origins
    rows = len(origins)
    result = model.simulate(history, origins, lead, concurrent)
    require(hasattr(result, "predicted"), f"simulate returned a {type(result).__name__}, not a Simulation.")
    columns = [finite_array(result.predicted, (rows,), "simulate, in predicted,")]
    for name in ("flows", "states"):
        values = getattr(result, name, None)
        if values is not None and np.shape(values) != (rows, 0):
            shape = (rows,) if np.ndim(values) == 1 else (rows, "columns")
            columns.append(finite_array(values, shape, f"simulate, in {name},"))
    return np.column_stack(columns)


def learn(spec: Spec) -> None:
    """Let learn(history) return parameters of the factory as plain numbers and text, the same ones every time."""
    optional(spec.build(), "learn")
    require(_calibrated(spec).params == _calibrated(spec).params, "The same history gave different parameters.")


def shape(spec: Spec) -> None:
    """Let simulate return a Simulation with one finite forecast, and one row of flows and of states, per origin."""
    model = _calibrated(spec).build()
    for lead, concurrent in _SETTINGS:
        _simulate(model, _history(), lead, concurrent)


def describe(spec: Spec) -> None:
    """Let describe(history) return a sentence. It is called before learn."""
    sentence = optional(spec.build(), "describe")(_history(_TRAIN))
    require(isinstance(sentence, str), f"describe returned a {type(sentence).__name__}.")


def gaps(spec: Spec) -> None:
    """A record holds NaN where a value is missing: fill it from earlier values, or from what learn found."""
    model = _calibrated(spec, _with_gaps(_history(_TRAIN))).build()
    for lead, concurrent in _SETTINGS:
        _simulate(model, _with_gaps(_history()), lead, concurrent)


def input_unchanged(spec: Spec) -> None:
    """Work on copies: write rain = rain * factor, not rain *= factor."""

    def learn_and_simulate(train: History, history: History, origins: Ints, *_: Floats) -> None:
        _simulate(_calibrated(spec, train).build(), history, origins=origins)

    train, history = _history(_TRAIN), _history()
    covariates = [*train.covariates.values(), *history.covariates.values()]
    tools.require_unchanged(learn_and_simulate, train, history, np.array(_ORIGINS), *covariates)


def deterministic(spec: Spec) -> None:
    """Keep no state between calls, and draw only from a parameter seed, which receives the run's seed."""
    calibrated = _calibrated(spec)
    model = calibrated.build()
    first, *others = (_simulate(each, _history()) for each in (model, model, calibrated.build()))
    require(all(np.array_equal(first, other) for other in others), "The same history was simulated differently.")


def later_values(spec: Spec) -> None:
    """Read nothing after the origin, but for covariates up to the target if concurrent. Take means in learn."""
    model, steps, complete = _calibrated(spec).build(), np.arange(_DAYS), _history()
    for lead, concurrent in _SETTINGS:
        for make in (_history, lambda: _with_gaps(_history())):  # gaps tempt a model to interpolate
            before = _simulate(model, make(), lead, concurrent)
            for row, origin in enumerate(_ORIGINS):
                history, last_covariate = make(), origin + lead if concurrent else origin
                target = np.where(steps > origin, complete.target[::-1] + 5, history.target)
                covariates = {
                    name: np.where(steps > last_covariate, complete.covariates[name][::-1] + 5, values)
                    for name, values in history.covariates.items()
                }
                after = _simulate(model, replace(history, target=target, covariates=covariates), lead, concurrent)
                require(
                    np.array_equal(before[row], after[row]),
                    f"With lead={lead} and concurrent={concurrent}, a result changed when only later values did.",
                )


def other_origins(spec: Spec) -> None:
    """Start from the record's first step, and let no forecast change the state that a later origin starts from."""
    model = _calibrated(spec).build()
    for lead, concurrent in _SETTINGS:
        together = _simulate(model, _history(), lead, concurrent)
        for row, origin in enumerate(_ORIGINS):
            alone = _simulate(model, _history(), lead, concurrent, np.array([origin]))
            require(np.array_equal(together[row], alone[0]), "An origin's result changed when it was asked for alone.")


BASIC = (learn, shape, gaps)
FURTHER = (describe, input_unchanged, deterministic, later_values, other_origins)
