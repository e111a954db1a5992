"""The verdicts of the built-in samplers, and plugins that cheat."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

from hbench._pipeline import scaling
from hbench.contracts import Plan
from support import flow, outcome, river

INPUTS, TRAINING, CAUSAL = "leaks-inputs", "leaks-training", "causal"
UNDER_SUM = {
    "odb": INPUTS,
    "split": INPUTS,
    "kn": TRAINING,
    "sdb": TRAINING,
    "fsdb": CAUSAL,
    "fsdb:window=40": CAUSAL,
    "tsdp": INPUTS,
    "tsdp:mix=false": INPUTS,
    "tsdp-causal": CAUSAL,
    "tsdp-causal:mix=false": CAUSAL,
}
DECOMPOSERS = ["vmd:k=3", "ssa:window=4", "emd", "eemd:trials=3", "ceemdan:trials=3", "dwt:wavelet=db4", "modwt"]
FRAMEWORKS = {"sum": "ridge:alpha=0.1", "direct": "ridge:alpha=0.1", "dip": "gru:epochs=1:units=5:dense_units=5"}
leads = pytest.mark.parametrize("lead", [1, 3])


@pytest.mark.parametrize(("decomposer", "framework"), list(itertools.product(DECOMPOSERS, FRAMEWORKS)))
def test_every_combination_gets_the_verdict_of_its_sampler(decomposer, framework):
    for (sampler, expected), lead in itertools.product(UNDER_SUM.items(), [1] if framework == "dip" else [1, 3]):
        if decomposer == "modwt" or (expected == TRAINING and framework != "sum"):
            expected = CAUSAL  # a causal filter cannot leak, and only `sum` uses component targets
        settings = {"samplers": sampler, "frameworks": framework, "models": FRAMEWORKS[framework], "leads": lead}
        found = outcome(flow(120), decomposers=decomposer, **settings)
        assert found.verdict.audit == expected, (settings, found.verdict)


@pytest.mark.parametrize(("sampler", "optimistic"), [("kn", True), ("tsdp-causal:mix=false", True), ("fsdb", False)])
def test_a_dev_score_is_marked_where_dev_predictors_saw_later_data(sampler, optimistic):
    verdict = outcome(samplers=sampler, frameworks="direct").verdict
    assert (verdict.audit, verdict.dev_optimistic) == (CAUSAL, optimistic)


@dataclass(frozen=True)
class Ahead:
    only: int | None = None

    def plan(self, timeline):
        extra = 1 if self.only is None else timeline.targets == self.only
        stops = timeline.origins + 1 + extra
        zeros = np.zeros_like(stops)
        return Plan(np.column_stack([zeros, stops]), np.column_stack([zeros, timeline.targets + 1]))


@leads
@pytest.mark.parametrize("sampler", ["ahead", "ahead:only=171"])
def test_a_sampler_one_step_ahead_is_caught_even_at_a_single_sample(register, sampler, lead):
    register(sampler={"ahead": Ahead})
    assert outcome(samplers=sampler, leads=lead).verdict.audit == INPUTS


class NextRow:
    def fit(self, x, y):
        return self

    def predict(self, x):
        return np.append(x[1:, 0], x[-1, 0])


class ScalesItsInput(NextRow):
    def predict(self, x):
        return (x[:, 0] - x[:, 0].min()) / np.ptp(x[:, 0])


class SmoothsEarlierRows(NextRow):
    def predict(self, x):
        return np.cumsum(x[:, 0]) / np.arange(1, len(x) + 1)


@leads
@pytest.mark.parametrize(
    ("model", "expected"), [(NextRow, INPUTS), (ScalesItsInput, INPUTS), (SmoothsEarlierRows, CAUSAL)]
)
def test_a_model_may_read_earlier_rows_but_not_later_ones(register, model, expected, lead):
    register(model={"suspect": model})
    assert outcome(models="suspect", leads=lead).verdict.audit == expected


@leads
def test_a_scaler_fitted_on_every_row_is_caught(monkeypatch, lead):
    honest = scaling.Scaler.learn

    def on_everything(table, rows, options):
        return honest(replace(table, y=np.nan_to_num(table.y)), np.arange(len(table.x)), options)

    monkeypatch.setattr(scaling.Scaler, "learn", on_everything)
    verdict = outcome(leads=lead).verdict
    assert verdict.audit == TRAINING
    assert "scaled" in verdict.reason


class Normalises:
    def decompose(self, values):
        return np.stack([values / values.max(), values - values / values.max()])


@leads
@pytest.mark.parametrize(("sampler", "expected"), [("odb", INPUTS), ("fsdb", CAUSAL)])
def test_a_decomposer_that_scales_by_its_span_leaks_only_if_the_span_does(register, sampler, expected, lead):
    register(decomposer={"normalises": Normalises})
    assert outcome(decomposers="normalises", samplers=sampler, leads=lead).verdict.audit == expected


class PeekingFastPath:
    def decompose(self, values):
        return values[None]

    def tails(self, values, spans, tail):
        ahead = np.append(values[1:], values[-1])
        return np.array([[ahead[stop - tail : stop]] for _, stop in spans])


@leads
def test_a_fast_path_that_peeks_past_its_span_is_caught(register, lead):
    register(decomposer={"peeks": PeekingFastPath})
    assert outcome(decomposers="peeks", frameworks="direct", leads=lead).verdict.audit == INPUTS


@pytest.mark.parametrize("steps", [200, 201, 202, 203])
def test_a_wavelet_that_looks_ahead_at_every_second_origin_is_caught(steps):
    assert outcome(flow(steps), decomposers="dwt:wavelet=haar:level=1", samplers="odb").verdict.audit == INPUTS


class Noisy(NextRow):
    def predict(self, x):
        return np.random.default_rng().normal(size=len(x))


def test_a_model_that_predicts_at_random_is_not_called_leaky(register):
    register(model={"noisy": Noisy})
    with pytest.raises(ValueError, match="seed it"):
        outcome(models="noisy")


@pytest.mark.parametrize(("sampler", "expected"), [("odb", INPUTS), ("sdb", TRAINING), ("fsdb", CAUSAL)])
@pytest.mark.parametrize(("offset", "unit"), [(395, 0.01), (0, 1e-6), (0, 1e6)])
def test_the_verdict_does_not_depend_on_the_unit_or_the_datum(sampler, expected, offset, unit):
    assert outcome(offset + unit * flow(), decomposers="ssa:window=4", samplers=sampler).verdict.audit == expected


@leads
@pytest.mark.parametrize("concurrent", [False, True])
@pytest.mark.parametrize(("sampler", "expected"), [("split", INPUTS), ("fsdb", CAUSAL)])
def test_covariates_are_audited_as_known_up_to_their_declared_time(sampler, expected, concurrent, lead):
    settings = {"target": "flow", "covariates": "rain", "concurrent": concurrent, "leads": lead}
    assert outcome(river(), samplers=sampler, **settings).verdict.audit == expected
