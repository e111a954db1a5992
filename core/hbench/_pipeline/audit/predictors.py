"""Whether a sample's predictors depend on data after its origin."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from hbench._leakage.futures import FUTURES, Trial
from hbench._leakage.trials import all_trials, essential_trials, in_gaps, ordered_origins
from hbench._pipeline.audit.subject import Search, Subject, altered_recipe, search
from hbench._pipeline.inputs.spans import compute
from hbench._pipeline.run import Run
from hbench._pipeline.inputs.samples import Recipe, make_recipe
from hbench._pipeline.inputs.schedule import Schedule
from hbench.contracts import Ints

# A leak that shows in one trial of 30 escapes this many in one audit of 3,000.
MOST_TRIALS = 240
_MOST_GAPS = 40
_MOST_FAST_PATH_SPANS = 24


def _rows_ahead(schedule: Schedule, rows: Ints) -> Ints:
    """Those of the rows whose span passes their origin."""
    return rows[schedule.plan.inputs[rows, 1] > schedule.timeline.origins[rows] + 1]


def trials_ahead(run: Run, schedule: Schedule, rows: Ints) -> Iterator[Trial]:
    """The trials at origins whose span passes them. Each costs a decomposition."""
    origins = schedule.timeline.origins[_rows_ahead(schedule, rows)]
    if len(origins):
        yield from islice(all_trials(run.task.record, origins), MOST_TRIALS)


def _trials(subject: Subject, rows: Ints) -> Iterator[Trial]:
    record, origins = subject.run.task.record, subject.schedule.timeline.origins[rows]
    yield from trials_ahead(subject.run, subject.schedule, rows)
    # Where a span ends at its origin, a later value can reach it only through gap filling or the transform.
    yield from {trial.cut: trial for trial in essential_trials(record, origins)}.values()
    for place, origin in enumerate(in_gaps(record, origins)[:_MOST_GAPS].tolist()):
        yield Trial(origin, FUTURES[place % len(FUTURES)])


def recipe_at_cut(run: Run, schedule: Schedule, trial: Trial, rows: Ints) -> Recipe:
    """Rebuilds the predictors at the cut, and earlier ones that read the same span and so cost nothing more."""
    spans, known = schedule.plan.inputs, rows[schedule.timeline.origins[rows] <= trial.cut]
    same_span = (spans[known] == spans[known[-1]]).all(axis=1)
    return replace(altered_recipe(run, schedule, trial, known[same_span]), targets=None)


def search_predictors(subject: Subject, rows: Ints) -> Search:
    def changed(trial: Trial) -> str | None:
        recipe = recipe_at_cut(subject.run, subject.schedule, trial, rows)
        if subject.predictors_differ(subject.rebuild(recipe)[1], recipe.rows):
            return f"predictors change when data after their origin, {subject.when(trial.cut)}, change"
        return None

    return search(_trials(subject, rows), changed)


def search_fast_path(subject: Subject, rows: Ints) -> Search:
    """A fast path is handed many spans at once, and could read the longer ones. Here it gets one span at a time."""
    run, schedule, decomposer = subject.run, subject.schedule, subject.components.decomposer
    if not hasattr(decomposer, "tails"):
        return Search(None, "", set())
    origins = schedule.timeline.origins

    def changed(trial: Trial) -> str | None:
        recipe = make_recipe(run, schedule, run.task.record, rows[origins[rows] == trial.cut])
        needs = [need for reading in recipe.inputs for need in reading.needs() if not need.whole]
        alone = [compute(decomposer, need) for need in needs]
        if subject.predictors_differ(subject.rebuild(recipe, alone)[1], recipe.rows):
            return f"predictors at origin {subject.when(trial.cut)} change when the decomposer is given later data too"
        return None

    chosen = ordered_origins(run.task.record, origins[rows])[:_MOST_FAST_PATH_SPANS]
    return search((Trial(origin, "left out") for origin in chosen), changed)
