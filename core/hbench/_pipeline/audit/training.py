"""Whether anything that a run learns from depends on data after a cut.

The models are not fitted again: they see nothing but their tables, so equal tables mean equal models.
"""

import numpy as np

from hbench._leakage.changes import differs
from hbench._leakage.futures import FUTURES, Trial, altered
from hbench._pipeline.inputs import learning
from hbench._pipeline.audit.models import with_altered_rows
from hbench._pipeline.audit.subject import Search, Subject, search
from hbench._pipeline.models.forecaster import Forecaster
from hbench._pipeline.inputs.samples import Recipe, Samples, make_recipe
from hbench._pipeline.models.scaling import Scaler
from hbench._pipeline.inputs.tables import select_lags, training_data
from hbench.contracts import Floats, Ints


def _learning_changes(subject: Subject, record: Floats) -> bool:
    run = subject.run
    if not learning.decomposer_learns(run):
        return False
    before, after = (learning.values_to_learn_from(run, each) for each in (run.task.record, record))
    return differs(before, after, subject.sizes[0])


def _lags_change(subject: Subject, samples: Samples) -> bool:
    run, schedule = subject.run, subject.schedule
    for part, lags in zip(subject.parts, subject.lags, strict=True):
        before, after = (vars(training_data(run, schedule, each, part)) for each in (subject.samples, samples))
        same_data = all(np.array_equal(before[name], after[name]) for name in before)
        if not same_data and select_lags(run, schedule, samples, part) != lags:
            return True
    return False


def _table_change(subject: Subject, recipe: Recipe) -> str | None:
    samples, rebuilt = subject.rebuild(recipe)
    if subject.predictors_differ(rebuilt, recipe.rows):
        return "training predictors"
    pairs = zip(subject.tables, rebuilt, strict=True)
    if any(differs(table.y[recipe.rows], again.y, subject.sizes[0]) for table, again in pairs):
        return "training targets"
    return "the chosen lags" if _lags_change(subject, samples) else None


def search_training(subject: Subject, rows: Ints, cut: int) -> Search:
    """``rows`` are the samples to learn from, and ``cut`` is the first origin that their model predicts from."""
    run, plan = subject.run, subject.schedule.plan
    spans_pass_cut = max(plan.inputs[rows, 1].max(), plan.targets[rows, 1].max(), run.task.train_stop) > cut + 1

    def changed(trial: Trial) -> str | None:
        record = altered(run.task.record, trial, run.task.covariate_lead)
        recipe = make_recipe(run, subject.schedule, record, rows)
        if differs(subject.series[:, : cut + 1], recipe.series[:, : cut + 1], subject.sizes[:, None]):
            return "the filled and transformed training values"
        if _learning_changes(subject, record):
            return "the values that the decomposer learns from"
        # Spans that end by the cut hold the same values under every future, so one rebuilding tells for all.
        return _table_change(subject, recipe) if spans_pass_cut or trial.future == FUTURES[0] else None

    return search((Trial(cut, future) for future in FUTURES), changed)


def scaling_changes(subject: Subject, forecaster: Forecaster, fitted_rows: Ints) -> bool:
    """Whether the scalers of the final models depend on the test rows."""
    some_rows = fitted_rows[:: max(len(fitted_rows) // 100, 1)]
    for table, model in zip(subject.tables, forecaster.models, strict=True):
        other_table = with_altered_rows(table, subject.schedule.test, FUTURES[0])
        scaler = Scaler.learn(other_table, fitted_rows, subject.run.options)
        if differs(model.scaler.x(table.x[some_rows]), scaler.x(table.x[some_rows]), 1.0):
            return True
    return False
