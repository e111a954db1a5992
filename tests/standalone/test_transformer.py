import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import hbench
from hbench import StepwiseLags
from hbench._plugins import registry

SSA = "ssa:window=4"
FLOW = pd.Series(
    10 + 5 * np.sin(np.arange(120) / 2) + np.random.default_rng(0).gamma(2, 1, 120),
    pd.date_range("2001-01-01", periods=120),
    name="flow",
)
FORMS = {
    "dated": lambda flow: flow,
    "periods": lambda flow: flow.to_period("D").to_frame(),
    "numbered": lambda flow: flow.set_axis(FLOW.index.get_indexer(flow.index)),
    "renumbered": lambda flow: flow.reset_index(drop=True),
    "array": lambda flow: flow.to_numpy(),
    "column": lambda flow: flow.to_numpy()[:, None],
    "list": lambda flow: flow.tolist(),
}


def test_lags_of_the_undecomposed_series_match_a_hand_calculation():
    assert StepwiseLags("none", 3).fit_transform([5, 6, 7, 8]).tolist() == [[5, 5, 5], [6, 5, 5], [7, 6, 5], [8, 7, 6]]


@pytest.mark.parametrize("window", [None, 30])
@pytest.mark.parametrize("spec", ["vmd:k=3", SSA, "dwt:level=2", "modwt:level=2", "emd:imfs=2"])
def test_a_row_is_the_end_of_the_decomposition_up_to_that_row(spec, window):
    features = StepwiseLags(spec, 3, window=window, jobs=2).fit_transform(FLOW)
    assert len(features) == len(FLOW)
    assert np.isfinite(features).all()
    for row in (20, 64, 119):
        components = hbench.decompose(FLOW.iloc[: row + 1].tail(window or 120), spec)
        np.testing.assert_allclose(features[row], components[:, [-1, -2, -3]].ravel(), atol=1e-8)


@given(cut=st.integers(0, 118), form=st.sampled_from(list(FORMS)))
def test_later_values_never_change_a_row(cut, form):
    altered = FLOW + 50 * (np.arange(120) > cut)
    before, after = (StepwiseLags(SSA, 3).fit_transform(FORMS[form](each)) for each in (FLOW, altered))
    np.testing.assert_allclose(before[: cut + 1], after[: cut + 1], atol=1e-9)
    assert not np.allclose(before[cut + 1], after[cut + 1])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("start", "stop"), [(80, 120), (80, 81), (0, 80), (0, 3), (0, 120), (30, 60), (70, 120)])
def test_any_stretch_gets_the_features_that_it_has_in_the_whole_record(form, start, stop):
    whole = StepwiseLags(SSA, 3).fit_transform(FLOW)
    fitted = StepwiseLags(SSA, 3).fit(FORMS[form](FLOW.iloc[:80]))
    np.testing.assert_allclose(fitted.transform(FORMS[form](FLOW.iloc[start:stop])), whole[start:stop], atol=1e-9)


def test_a_dry_spell_at_both_starts_is_not_taken_for_the_same_rows():
    train, test = [0] * 20 + [1, 2, 3, 4, 5], [0] * 20 + [6, 7, 8, 9]
    assert StepwiseLags("none", 2).fit(train).transform(test)[0].tolist() == [0, 5]


def test_a_recession_that_happened_before_is_not_taken_for_the_same_rows():
    recession = [9, 8, 7, 6, 5]
    fitted = StepwiseLags("none", 2).fit([1, *recession, 4, 3, 20])
    assert fitted.transform([*recession, 12])[0].tolist() == [9, 20]


@pytest.mark.parametrize("form", ["dated", "numbered"])
def test_fitted_rows_that_come_later_are_never_used(form):
    early, late = FORMS[form](FLOW.iloc[:40]), FORMS[form](FLOW.iloc[40:])
    np.testing.assert_allclose(StepwiseLags(SSA).fit(late).transform(early), StepwiseLags(SSA).fit_transform(early))


def test_without_history_each_call_stands_alone():
    fitted = StepwiseLags(SSA, history=False).fit(FLOW.iloc[:80])
    np.testing.assert_allclose(fitted.transform(FLOW.iloc[80:]), StepwiseLags(SSA).fit_transform(FLOW.iloc[80:]))


def test_the_first_rows_can_be_left_missing():
    padded, missing = (StepwiseLags(SSA, 2, first_rows=way).fit_transform(FLOW) for way in ("pad", "nan"))
    assert np.isnan(missing[:3]).all()
    np.testing.assert_array_equal(missing[3:], padded[3:])


def test_parameters_are_learned_in_fit_alone(monkeypatch):
    @dataclass(frozen=True)
    class AboutTheMean:
        """The training mean and the rest."""

        mean: float = 0.0

        def learn(self, values):
            return {"mean": values.mean()}

        def decompose(self, values):
            return np.stack([np.full(len(values), self.mean), values - self.mean])

    @hbench.hookimpl
    def hbench_decomposers():
        return {"about-the-mean": AboutTheMean}

    monkeypatch.setattr(registry, "_registered", {})
    hbench.register(hbench_decomposers)
    fitted = StepwiseLags("about-the-mean", 1).fit([[1, 10], [3, 30]])
    assert fitted.transform([[7, 70]]).tolist() == [[2, 5, 20, 50]]


@pytest.mark.parametrize("data", [FLOW, FLOW.to_frame()])
def test_pandas_output_keeps_the_index_and_names_the_features(data):
    frame = StepwiseLags("dwt:level=1", 2).set_output(transform="pandas").fit_transform(data)
    assert list(frame.columns) == ["flow_c1_lag1", "flow_c1_lag2", "flow_c2_lag1", "flow_c2_lag2"]
    assert frame.index.equals(FLOW.index)
    np.testing.assert_allclose(frame.flow_c1_lag2.iloc[1:] + frame.flow_c2_lag2.iloc[1:], FLOW.iloc[:-1])


@pytest.mark.parametrize("form", ["dated", "column"])
def test_a_grid_search_scores_as_if_the_features_were_made_beforehand(form):
    x, y = FORMS[form](FLOW.iloc[:-1]), FLOW.to_numpy()[1:]
    grid = {"stepwiselags__decomposer": ["none", SSA], "stepwiselags__lags": [1, 4]}
    search = GridSearchCV(make_pipeline(StepwiseLags(), Ridge()), grid, cv=TimeSeriesSplit(3), error_score="raise")
    results = search.fit(x, y).cv_results_
    for params, score in zip(results["params"], results["mean_test_score"], strict=True):
        features = StepwiseLags(*params.values()).fit_transform(x)
        folds = TimeSeriesSplit(3).split(features)
        assert score == pytest.approx(
            np.mean([Ridge().fit(features[a], y[a]).score(features[b], y[b]) for a, b in folds])
        )


@pytest.mark.parametrize("lead", [1, 3])
def test_a_pipeline_built_on_it_passes_the_audit(lead):
    def predict(flow):
        model = make_pipeline(StepwiseLags("vmd:k=3", 3, jobs=1), Ridge())
        model.fit(flow.iloc[: 90 - lead], flow.iloc[lead:90])
        return pd.Series(model.predict(flow.iloc[90 - lead : -lead]), flow.index[90:]).iloc[lead - 1 :]

    assert hbench.audit(FLOW, predict, lead)["audit"] == "causal"


def test_a_fitted_transformer_can_be_copied_and_a_clone_is_unfitted():
    fitted = StepwiseLags("vmd:k=2", window=20).fit(FLOW.iloc[:100])
    test = FLOW.iloc[100:]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).transform(test), fitted.transform(test))
    with pytest.raises(NotFittedError):
        clone(fitted).transform(test)


@pytest.mark.parametrize(
    ("parameters", "data", "message"),
    [
        ({"decomposer": "vdm"}, FLOW, "Choose from"),
        ({"lags": 0}, FLOW, "lags must be"),
        ({"window": 5}, FLOW, "window must be a whole number of at least 7"),
        ({"jobs": 0}, FLOW, "jobs must be"),
        ({"first_rows": "drop"}, FLOW, "first_rows must be"),
        ({"history": "no"}, FLOW, "history must be"),
        ({"decomposer": "ssa:window=12"}, FLOW.iloc[:5], "too short"),
        ({}, FLOW.shift(1), "ffill"),
        ({}, FLOW.sample(frac=1, random_state=0), "time order"),
    ],
)
def test_bad_input_is_refused_in_fit(parameters, data, message):
    with pytest.raises(hbench.InputError, match=message):
        StepwiseLags(**parameters).fit(data)


def test_indexes_of_different_kinds_are_refused():
    with pytest.raises(hbench.InputError, match="Index both alike"):
        StepwiseLags("none").fit(FLOW).transform(FLOW.tz_localize("UTC"))


NOT_FOR_A_SERIES = {
    "check_methods_sample_order_invariance": "a row's features come from the rows before it",
    "check_methods_subset_invariance": "a row's features come from the rows before it",
    "check_fit1d": "a series may be given as a vector",
}


@estimator_checks.parametrize_with_checks(
    [StepwiseLags("dwt:level=1", 2)], expected_failed_checks=lambda _: NOT_FOR_A_SERIES, xfail_strict=True
)
def test_it_passes_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")  # the checks mix arrays and frames
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_global_output_transform_pandas,
    ],
)
def test_it_passes_the_checks_of_feature_names_and_output(check):
    check("StepwiseLags", StepwiseLags("dwt:level=1", 2))
