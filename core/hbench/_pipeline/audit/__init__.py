"""The audit of a run: give the record another future after a cut, rebuild what the models would receive, and compare.

``hbench._leakage`` says where the record is cut, with which futures, and what counts as a change.
"""

from dataclasses import dataclass
from itertools import islice

from hbench._leakage.futures import FUTURES, Trial
from hbench._leakage.verdicts import CAUSAL, LEAKS_INPUTS, LEAKS_TRAINING
from hbench._pipeline.audit.models import search_models
from hbench._pipeline.audit.predictors import recipe_at_cut, search_fast_path, search_predictors, trials_ahead
from hbench._pipeline.audit.subject import Subject, altered_recipe
from hbench._pipeline.audit.training import scaling_changes, search_training
from hbench._pipeline.models.forecaster import Forecaster
from hbench._pipeline.run import Run
from hbench._pipeline.inputs.samples import Recipe
from hbench._pipeline.inputs.schedule import Schedule
from hbench._text import count
from hbench.contracts import Ints


@dataclass(frozen=True)
class Verdict:
    audit: str
    reason: str
    dev_optimistic: bool = False


def _first_origin(schedule: Schedule, rows: Ints) -> int:
    return int(schedule.timeline.origins[rows[0]])


def first_recipes(run: Run, schedule: Schedule) -> list[Recipe]:
    """What the first trial of each search rebuilds. Most leaks show at once, so these are worth sharing among runs."""
    recipes = [altered_recipe(run, schedule, Trial(run.task.known - 1, FUTURES[0]), schedule.calibration)]
    if len(schedule.dev):
        first_dev_trial = Trial(_first_origin(schedule, schedule.dev), FUTURES[0])
        recipes.append(altered_recipe(run, schedule, first_dev_trial, schedule.first_fit))
    for rows in (schedule.dev, schedule.test):
        recipes += [recipe_at_cut(run, schedule, each, rows) for each in islice(trials_ahead(run, schedule, rows), 1)]
    return recipes


def _dev_is_optimistic(subject: Subject) -> bool:
    """Whether a dev prediction depends on data after its origin, through its predictors or through its model."""
    schedule = subject.schedule
    if not len(schedule.dev):
        return False
    if search_predictors(subject, schedule.dev).change:
        return True
    return bool(search_training(subject, schedule.first_fit, _first_origin(schedule, schedule.dev)).change)


def audit(subject: Subject, forecaster: Forecaster, fitted_rows: Ints) -> Verdict:
    """``forecaster`` predicts the test period, and was fitted on ``fitted_rows``."""
    schedule, optimistic = subject.schedule, _dev_is_optimistic(subject)
    searches = (
        lambda: search_predictors(subject, schedule.test),
        lambda: search_fast_path(subject, schedule.test),
        lambda: search_models(subject, forecaster),
    )
    tested: set[int] = set()
    for run_search in searches:
        found = run_search()
        if found.change:
            return Verdict(LEAKS_INPUTS, found.change, optimistic)
        tested |= found.cuts

    change = search_training(subject, schedule.calibration, subject.run.task.known - 1).change
    if not change and scaling_changes(subject, forecaster, fitted_rows):
        change = "the scaled training predictors"
    if change:
        return Verdict(LEAKS_TRAINING, f"{change} change when data after the first test origin change", optimistic)
    return Verdict(CAUSAL, f"nothing changed at any of {count(len(tested), 'origin')}", optimistic)
