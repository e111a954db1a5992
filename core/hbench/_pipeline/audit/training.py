"""Whether anything that a run learns from depends on data after a cut.

The models are not fitted again: they see nothing but their tables, so equal tables mean equal models.
"""

import numpy as np

from hbench._leakage.changes import differs
from hbench._leakage.futures import FUTURES, Trial
from hbench._pipeline.audit.models import with_altered_rows
from hbench._pipeline.audit.rebuild import (
    altered_record,
    component_sizes,
    predictors_differ,
    rebuild_samples,
    rebuild_tables,
    series_sizes,
)
from hbench._pipeline.audit.search import Search, search
from hbench._pipeline.inputs import learning, simulation
from hbench._pipeline.inputs.prepared import PreparedRun
from hbench._pipeline.inputs.spans import Decompositions
from hbench._pipeline.inputs.tables import select_lags, training_data
from hbench._pipeline.models.forecaster import Forecaster, final_rows
from hbench._pipeline.models.scaling import Scaler
from hbench.contracts import Floats, Ints


def _learning_changes(prepared: PreparedRun, record: Floats) -> bool:
    run = prepared.run
    if not learning.decomposer_learns(run):
        return False
    before, after = (learning.values_to_learn_from(run, each) for each in (run.task.record, record))
    return differs(before, after, series_sizes(prepared)[0])


def _calibration_changes(prepared: PreparedRun, record: Floats) -> bool:
    run = prepared.run
    if not run.series_model:
        return False
    before, after = (simulation.history_to_learn_from(run, each) for each in (run.task.record, record))
    pairs = zip((before.target, *before.covariates.values()), (after.target, *after.covariates.values()), strict=True)
    return not all(np.array_equal(one, other, equal_nan=True) for one, other in pairs)


def _lags_change(prepared: PreparedRun, rebuilt: PreparedRun) -> bool:
    run, schedule = prepared.run, prepared.schedule
    for part, lags in zip(prepared.parts, prepared.lags, strict=True):
        before, after = (vars(training_data(run, schedule, each.samples, part)) for each in (prepared, rebuilt))
        same_data = all(np.array_equal(before[name], after[name]) for name in before)
        if same_data:
            continue
        own_choice = select_lags(run, schedule, prepared.samples, part) if run.options.pool else lags
        if select_lags(run, schedule, rebuilt.samples, part) != own_choice:
            return True
    return False


def _table_change(prepared: PreparedRun, rebuilt: PreparedRun) -> str | None:
    if predictors_differ(prepared, rebuilt):
        return "training predictors"
    rows, size = rebuilt.samples.rows, component_sizes(prepared, rebuilt)[0] / prepared.units.sizes[0]
    if any(differs(table.y[rows], again.y, size) for table, again in zip(prepared.tables, rebuilt.tables, strict=True)):
        return "training targets"
    return "the chosen lags" if _lags_change(prepared, rebuilt) else None


def search_training(prepared: PreparedRun, decompositions: Decompositions, rows: Ints, cut: int) -> Search:
    """``rows`` are the samples to learn from, and ``cut`` is the first origin that their model predicts from."""
    run, plan, known = prepared.run, prepared.schedule.plan, cut + 1
    spans_pass_cut = max(plan.inputs[rows, 1].max(), plan.targets[rows, 1].max(), run.task.train_stop) > known

    def changed(trial: Trial) -> str | None:
        record = altered_record(run, trial)
        series = learning.transformed(run, record)[1]
        if differs(prepared.samples.series[:, :known], series[:, :known], series_sizes(prepared)[:, None]):
            return "the filled and transformed training values"
        if _learning_changes(prepared, record):
            return "the values that the decomposer learns from"
        if _calibration_changes(prepared, record):
            return f"the values that {run.series_model} is calibrated on"
        if not spans_pass_cut and trial.future != FUTURES[0]:
            return None  # the spans hold the same values under every future, so one rebuilding tells for all
        samples = rebuild_samples(prepared, decompositions, record, rows, with_targets=True)
        return _table_change(prepared, rebuild_tables(prepared, samples))

    return search((Trial(cut, future) for future in FUTURES), changed)


def scaling_changes(prepared: PreparedRun, forecaster: Forecaster) -> bool:
    """Whether the scalers of the final models depend on the test rows."""
    rows = final_rows(prepared.run, prepared.schedule)
    some_rows = rows[:: max(len(rows) // 100, 1)]
    for table, model in zip(prepared.tables, forecaster.models, strict=True):
        other_table = with_altered_rows(table, prepared.schedule.test, FUTURES[0])
        scaler = Scaler.learn(other_table, rows, prepared.run.options)
        if differs(model.scaler.x(table.x[some_rows]), scaler.x(table.x[some_rows]), 1.0):
            return True
    return False
