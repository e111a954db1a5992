"""Whether a pipeline in which no leak showed responds to its record at all. One that does not would pass anyway."""

import numpy as np

from hbench._blackbox.experiment import Experiment
from hbench._blackbox.period import Period
from hbench._blackbox.search import run_at_every_cut
from hbench._errors import InputError
from hbench._leakage.futures import RAISED, Trial
from hbench._text import count, some_of


def _delay(experiment: Experiment, period: Period) -> int | None:
    """How many origins pass, at the least, between an altered value and the first prediction that it moves.

    Only cuts before the period's first gap count: a program that drops gaps is out of step there, and not after them.
    """
    in_gap = np.isnan(experiment.pipeline.values[:, period.first + 1 :]).any(axis=0)
    last_cut = period.first + int(np.argmax(in_gap)) if in_gap.any() else experiment.length
    delays = []
    for trial, effect in experiment.effects.items():
        later = effect.moved[effect.moved >= effect.first_altered]
        if period.first <= trial.cut <= last_cut and len(later):
            could_respond = experiment.origins[experiment.origins >= effect.first_altered]
            delays.append(int(np.count_nonzero(could_respond < later[0])))
    return min(delays, default=None)


def _refuse_if_inputs_lie_elsewhere(experiment: Experiment) -> None:
    pipeline = experiment.pipeline
    files, columns = pipeline.unaltered_files(), pipeline.unaltered_columns()
    problem = f"The test predictions of {pipeline.name} do not respond to the record, so it cannot be audited."
    if files.needed:
        raise InputError(
            f"{problem} It reads {some_of(files.needed)}, which the audit does not alter. Let the pipeline compute "
            "from the record whatever it takes from there, with every earlier step that this needs."
        )
    if columns:
        raise InputError(
            f"{problem} The file also has the columns {some_of(columns)}. Name those that are measurements with "
            "--covariates, and let the pipeline compute any that are made from the record."
        )
    if not any(len(effect.moved) for effect in run_at_every_cut(experiment, [Trial(0, RAISED)])):
        nearby = f" Its folder holds {some_of(files.nearby)}." if files.nearby else ""
        raise InputError(
            f"{pipeline.name} predicts the same whatever record it is given, so it cannot be audited. Compute the "
            f"predictions from the record, not from another file, a global variable or a cache.{nearby}"
        )


def check_response(experiment: Experiment, period: Period) -> bool:
    """Whether any test prediction moved after a cut. A pipeline that the audit did not reach is refused."""
    effects = [effect for trial, effect in experiment.effects.items() if trial.cut >= period.first]
    responded = any((effect.moved >= period.first).any() for effect in effects)
    if not responded and len(period.origins) > 1:
        _refuse_if_inputs_lie_elsewhere(experiment)
    if delay := _delay(experiment, period):
        pipeline, lead = experiment.pipeline, experiment.lead
        pipeline.check_delay(delay)
        pipeline.warnings.append(
            f"No prediction responded to a value later than {count(delay, 'step')} before its origin. If the forecasts "
            f"are said to be {lead + delay} or more steps ahead, audit with that --lead: at lead {lead}, a leak of up "
            "to the difference does not show."
        )
    return responded
