"""The checks of a model of a whole series: a sound one passes, and each check has a model that breaks it."""

import itertools

import numpy as np
import pandas as pd
import pytest

from authoring.breakers import changed
from hbench._authoring.checks import run_checks, series_models
from hbench._plugins.registry import Plugin
from hbench._plugins.specs import Spec
from hbench.contracts import Simulation
from hbench.testing import check_plugin
from hbench_plugins.models.gr4j import GR4J

_calls = itertools.count()


def rain_of(history):
    return np.nan_to_num(history.covariates["rain"])


class Runoff:
    def __init__(self, share=None):
        self.share = share

    def learn(self, history):
        return {"share": np.nanmean(history.target) / rain_of(history).mean()}

    def simulate(self, history, origins, lead, concurrent):
        rain = rain_of(history)
        return Simulation(self.share * rain[origins + lead * concurrent], states=rain.cumsum()[origins, None])


def simulating(function):
    return changed(Runoff, simulate=lambda self, history, origins, lead, concurrent: function(history, origins))


def forecasting(function):
    return simulating(lambda history, origins: Simulation(function(history, origins)))


def interpolated(history, origins):
    return pd.Series(history.covariates["rain"]).interpolate().fillna(0).to_numpy()[origins]


BROKEN = [
    ("learn", '"depth"', changed(Runoff, learn=lambda self, history: {"depth": 2})),
    ("learn", "different parameters", changed(Runoff, learn=lambda self, history: {"share": next(_calls)})),
    ("shape", "not a Simulation", simulating(lambda h, o: h.target[o])),
    ("shape", "(1100,)", forecasting(lambda h, o: h.target)),
    ("shape", "in states", simulating(lambda h, o: Simulation(h.target[o], states=np.ones((2, len(o)))))),
    ("gaps", "not finite", forecasting(lambda h, o: h.target[o])),
    ("describe", "NoneType", changed(Runoff, describe=lambda self, history: None)),
    ("input-unchanged", "wrote", forecasting(lambda h, o: (h.covariates["temperature"].fill(0), rain_of(h)[o])[1])),
    ("deterministic", "differently", forecasting(lambda h, o: rain_of(h)[o] + next(_calls))),
    ("later-values", "concurrent=False", forecasting(lambda h, o: rain_of(h)[o + 1])),
    ("later-values", "later values", forecasting(lambda h, o: rain_of(h)[o] / np.nanmean(h.target))),
    ("later-values", "later values", forecasting(interpolated)),
    (
        *("later-values", "concurrent=True"),
        changed(Runoff, simulate=lambda self, h, o, lead, known: Simulation(np.nan_to_num(h.target)[o + known])),
    ),
    ("other-origins", "alone", forecasting(lambda h, o: rain_of(h)[o].cumsum())),
]


@pytest.mark.parametrize("factory", [Runoff, GR4J])
def test_a_sound_series_model_passes(factory):
    check_plugin(factory, "model")


@pytest.mark.parametrize(("check", "words", "factory"), BROKEN, ids=[check for check, *_ in BROKEN])
def test_a_broken_series_model_fails_its_check_with_the_cause(check, words, factory):
    result = {each.check: each for each in run_checks(Spec(Plugin("model", "tried", factory)))}[check]
    assert result.status == "failed"
    assert words in result.message


def test_every_check_has_a_model_that_breaks_it():
    checks = {check.__name__.replace("_", "-") for check in (*series_models.BASIC, *series_models.FURTHER)}
    assert checks == {check for check, *_ in BROKEN}
