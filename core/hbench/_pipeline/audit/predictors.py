"""Whether a sample's predictors depend on data after its origin."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from hbench._leakage.changes import differs, spread
from hbench._leakage.futures import FUTURES, Trial
from hbench._leakage.trials import all_trials, essential_trials, in_gaps, ordered_origins
from hbench._pipeline.audit.rebuild import altered_record, predictors_differ, rebuild_samples, rebuild_tables, when
from hbench._pipeline.audit.search import Search, search
from hbench._pipeline.inputs.prepared import PreparedRun
from hbench._pipeline.inputs.samples import predictor_spans
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.inputs.spans import Decompositions, Tails, compute_tails
from hbench._pipeline.run import Run
from hbench.contracts import Ints

_MOST_TRIALS = 240  # a leak that shows in one trial of 30 escapes this many in one audit of 3,000
_MOST_GAPS = 40
_FAST_PATH_SPANS = 16  # of each of two sorts


def trials_ahead(run: Run, schedule: Schedule, rows: Ints) -> Iterator[Trial]:
    """The trials at those of the rows' origins that their span passes. Each costs a decomposition."""
    origins, stops = schedule.timeline.origins[rows], schedule.plan.inputs[rows, 1]
    passed = origins[stops > origins + 1]
    if len(passed):
        yield from islice(all_trials(run.task.record_as_known, passed), _MOST_TRIALS)


def _trials_of_every_run(run: Run, schedule: Schedule, rows: Ints) -> Iterator[Trial]:
    """Where a span ends at its origin, a later value can reach it only through gap filling or the transform."""
    record, origins = run.task.record_as_known, schedule.timeline.origins[rows]
    yield from {trial.cut: trial for trial in essential_trials(record, origins)}.values()
    for place, origin in enumerate(in_gaps(record, origins)[:_MOST_GAPS].tolist()):
        yield Trial(origin, FUTURES[place % len(FUTURES)])


def rows_at_cut(schedule: Schedule, rows: Ints, cut: int) -> Ints:
    """The row with that origin, and the earlier ones that read the same span and so cost nothing more."""
    up_to_cut = rows[schedule.timeline.origins[rows] <= cut]
    starts, stops = schedule.plan.inputs.take(up_to_cut, axis=0).T
    return up_to_cut[(starts == starts[-1]) & (stops == stops[-1])]


def search_predictors(prepared: PreparedRun, decompositions: Decompositions, rows: Ints) -> Search:
    run, schedule = prepared.run, prepared.schedule
    of_every_run = list(_trials_of_every_run(run, schedule, rows))

    def changed(trial: Trial) -> str | None:
        at_cut = rows_at_cut(schedule, rows, trial.cut)
        samples = rebuild_samples(prepared, decompositions, altered_record(run, trial), at_cut)
        if trial not in of_every_run and np.array_equal(samples.lags, prepared.samples.lags.take(at_cut, axis=0)):
            return None  # predictors are taken from these lags, by code that the trials of every run put to the test
        if predictors_differ(prepared, rebuild_tables(prepared, samples)):
            return f"predictors change when data after their origin, {when(run, trial.cut)}, change"
        return None

    return search(chain(trials_ahead(run, schedule, rows), of_every_run), changed)


def _least_expected(prepared: PreparedRun, rows: Ints) -> Ints:
    """The rows whose newest components follow least from the older values, as where a rule reads the next one."""
    lags = prepared.samples.lags[rows]  # (rows, series, components + 1, lags)
    newest = lags[:, :, :-1, 0].reshape(len(rows), -1)
    older = np.hstack([lags[:, :, -1, :3].reshape(len(rows), -1), np.ones((len(rows), 1))])
    surprise = np.abs(newest - older @ np.linalg.lstsq(older, newest, rcond=None)[0])
    usual = surprise.mean(axis=0)
    return np.argsort(-(surprise / np.where(usual > 0, usual, 1.0)).max(axis=1), kind="stable")


def search_fast_path(prepared: PreparedRun, decompositions: Decompositions, rows: Ints) -> Search:
    """A fast path is handed many spans at once, and could read the longer ones. Here it gets one span at a time."""
    run, schedule, decomposer = prepared.run, prepared.schedule, decompositions.decomposer
    if not hasattr(decomposer, "tails"):
        return Search("", set())
    origins = schedule.timeline.origins[rows]

    def same_as_in_its_batch(alone: Tails) -> bool:
        wanted = alone.of
        in_batch = decompositions.read(wanted.values, wanted.spans, wanted.spans[:, 1] - 1, wanted.tail)
        return not differs(in_batch, alone.components, spread(wanted.values))

    def changed(trial: Trial) -> str | None:
        row = rows[origins == trial.cut]
        wanted = predictor_spans(schedule, prepared.samples.series, row)
        alone = [compute_tails(decomposer, each) for each in wanted if not each.is_whole]
        if all(map(same_as_in_its_batch, alone)):
            return None
        samples = rebuild_samples(prepared, decompositions, run.task.record, row, instead=alone)
        if predictors_differ(prepared, rebuild_tables(prepared, samples)):
            return f"predictors at origin {when(run, trial.cut)} change when the decomposer is given later data too"
        return None

    telling = ordered_origins(run.task.record_as_known, origins)[:_FAST_PATH_SPANS]
    chosen = dict.fromkeys([*telling, *origins[_least_expected(prepared, rows)[:_FAST_PATH_SPANS]].tolist()])
    return search((Trial(origin, "left out") for origin in chosen), changed)
