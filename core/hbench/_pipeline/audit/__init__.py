"""The audit of a run: give the record another future after a cut, rebuild what the models would receive, and compare.

``hbench._leakage`` says where the record is cut, with which futures, and what counts as a change.
"""

from dataclasses import dataclass, replace

from hbench._leakage.futures import FUTURES, Trial
from hbench._leakage.verdicts import CAUSAL, LEAKS_INPUTS, LEAKS_TRAINING
from hbench._pipeline.audit.models import search_models
from hbench._pipeline.audit.predictors import rows_at_cut, search_fast_path, search_predictors, trials_ahead
from hbench._pipeline.audit.rebuild import altered_record
from hbench._pipeline.audit.simulation import search_simulation
from hbench._pipeline.audit.training import scaling_changes, search_training
from hbench._pipeline.inputs.learning import transformed
from hbench._pipeline.inputs.parts import may_predict_components
from hbench._pipeline.inputs.prepared import PreparedRun
from hbench._pipeline.inputs.samples import predictor_spans, target_spans
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.inputs.spans import Decompositions, SpanSet
from hbench._pipeline.models.forecaster import Forecaster
from hbench._pipeline.run import Run
from hbench._text import count
from hbench.contracts import Floats, Ints


@dataclass(frozen=True)
class Verdict:
    audit: str
    reason: str
    dev_optimistic: bool = False


def _first_dev_origin(run: Run, schedule: Schedule) -> int:
    """In a pool, the earliest of any gauge."""
    return run.task.train_stop - 1 if run.options.pool else int(schedule.timeline.origins[schedule.dev[0]])


def first_trial_spans(run: Run, schedule: Schedule) -> list[SpanSet]:
    """What the first trial of each search decomposes. Most leaks show at once, so these are worth sharing."""

    def passing_the_cut(trial: Trial, rows: Ints, with_targets: bool) -> list[SpanSet]:
        series = transformed(run, altered_record(run, trial))[1]
        wanted = predictor_spans(schedule, series, rows) + (
            target_spans(schedule, series, rows) if with_targets else []
        )
        passing = [each.take(each.spans[:, 1] > trial.cut + 1) for each in wanted]
        return [replace(each, for_audit=True) for each in passing if len(each)]

    with_targets = may_predict_components(run.framework)
    searches = [(schedule.test, schedule.learned_from, run.task.learn_stop - 1)]
    if len(schedule.dev):
        searches.append((schedule.dev, schedule.first_fit, _first_dev_origin(run, schedule)))
    found = []
    for predicted, fitted, first_origin in searches:
        # Where a span passes its origin, the predictors nearly always leak, and training is then not searched.
        if trial := next(trials_ahead(run, schedule, predicted), None):
            found += passing_the_cut(trial, rows_at_cut(schedule, predicted, trial.cut), with_targets=False)
        else:
            found += passing_the_cut(Trial(first_origin, FUTURES[0]), fitted, with_targets)
    return found


@dataclass(frozen=True)
class TrainingFindings:
    """What the fits learned too early, in words, or "" for nothing."""

    final_fit: str = ""
    first_fit: str = ""


def _first_fit_leak(prepared: PreparedRun, decompositions: Decompositions) -> str:
    schedule = prepared.schedule
    if not len(schedule.dev) and not prepared.run.options.pool:
        return ""
    return search_training(
        prepared, decompositions, schedule.first_fit, _first_dev_origin(prepared.run, schedule)
    ).change


def _final_fit_leak(prepared: PreparedRun, decompositions: Decompositions) -> str:
    first_test_origin = prepared.run.task.learn_stop - 1
    return search_training(prepared, decompositions, prepared.schedule.learned_from, first_test_origin).change


def audit_training(prepared: PreparedRun, decompositions: Decompositions) -> TrainingFindings:
    """Of one gauge of a pool. Whatever leaks here leaks into the forecasts of all its gauges."""
    return TrainingFindings(_final_fit_leak(prepared, decompositions), _first_fit_leak(prepared, decompositions))


def audit(
    prepared: PreparedRun,
    decompositions: Decompositions,
    forecaster: Forecaster,
    predicted: Floats,
    of_pool: TrainingFindings | None = None,
) -> Verdict:
    """``forecaster`` is the one that predicts the test period, and ``predicted`` holds its outputs."""
    schedule = prepared.schedule
    # A dev prediction may depend on data after its origin through its predictors, or through its model.
    optimistic = len(schedule.dev) > 0 and bool(
        search_predictors(prepared, decompositions, schedule.dev).change
        or (of_pool.first_fit if of_pool else _first_fit_leak(prepared, decompositions))
    )
    searches = (
        lambda: search_predictors(prepared, decompositions, schedule.test),
        lambda: search_simulation(prepared, schedule.test),
        lambda: search_fast_path(prepared, decompositions, schedule.test),
        lambda: search_models(prepared, forecaster, predicted),
    )
    tested: set[int] = set()
    for run_search in searches:
        found = run_search()
        if found.change:
            return Verdict(LEAKS_INPUTS, found.change, optimistic)
        tested |= found.cuts

    change = of_pool.final_fit if of_pool else _final_fit_leak(prepared, decompositions)
    if not change and not of_pool and scaling_changes(prepared, forecaster):  # a pool's scalers get no test rows
        change = "the scaled training predictors"
    if change:
        origin = "the pool's earliest first test origin" if of_pool else "the first test origin"
        return Verdict(LEAKS_TRAINING, f"{change} change when data after {origin} change", optimistic)
    return Verdict(CAUSAL, f"nothing changed at any of {count(len(tested), 'origin')}", optimistic)
