"""One run, stage by stage: samples, lags, tuning, fitting, predictions and the audit. Start reading here."""

import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._pipeline.audit import Verdict, audit, first_recipes
from hbench._pipeline.audit.subject import Subject
from hbench._pipeline.inputs.spans import Components, Need, Sheet, decode, shared_length
from hbench._pipeline.models.forecaster import finite, fit_forecaster
from hbench._pipeline.run import Run
from hbench._pipeline.inputs.samples import full_recipe, make_samples
from hbench._pipeline.inputs.schedule import make_schedule
from hbench._pipeline.inputs.tables import Lags, make_parts, make_table, select_lags
from hbench._pipeline.models.tuning import Trial, tune
from hbench.contracts import Floats, Ints


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a run predicted and chose. Lists have one item per part of the framework."""

    targets: Ints
    predicted: Floats
    verdict: Verdict
    lags: list[Lags]
    tuned: list[dict[str, Any]]
    params: list[dict[str, Any]]  # those, and what the model settled in its first fit
    trials: list[list[Trial]]
    seconds: dict[str, float]


def needs(run: Run) -> list[Need]:
    """The decompositions that ``execute`` will read, so that the engine can compute them first and share them."""
    schedule = make_schedule(run)
    recipe = full_recipe(run, schedule)
    found = [need for reading in recipe.readings for need in reading.needs()]
    for trial_recipe in first_recipes(run, schedule):
        for reading in trial_recipe.readings:
            unaltered = max(shared_length(reading.values, values) for values in recipe.series)
            for need in reading.needs():
                altered = need.codes[decode(need.codes)[:, 1] > unaltered]
                found += [Need(need.values, altered, need.tail, for_audit=True)] if len(altered) else []
    return found


def execute(run: Run, sheets: Iterable[Sheet] = ()) -> Outcome:
    """Carry out a run whose decomposer has learned its parameters. Decompositions not in ``sheets`` are computed."""
    seconds: dict[str, float] = {}

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        seconds[name] = seconds.get(name, 0.0) + time.perf_counter() - start

    with stage("decompose"):
        schedule = make_schedule(run)
        components = Components(run.decomposer.build(), sheets)
        recipe = full_recipe(run, schedule)
        samples = make_samples(schedule, recipe, components)

    with stage("select"):
        parts = make_parts(run, samples.components)
        lags = [select_lags(run, schedule, samples, part) for part in parts]
        tables = [make_table(run, schedule, samples, *pair) for pair in zip(parts, lags, strict=True)]

    with stage("tune"):
        trials = [tune(run, schedule, table) if run.tuner else [] for table in tables]
        tuned = [min(each, key=lambda trial: trial.loss).params if each else {} for each in trials]

    run.model.build()  # a library's first import is no part of the time to fit
    with stage("fit"):
        fitted_rows = schedule.first_fit
        first = final = fit_forecaster(run, recipe.transform, tables, tuned, fitted_rows, schedule.dev)
        params = [{**chosen, **model.learned} for chosen, model in zip(tuned, first.models, strict=True)]
        if run.options.refit and len(schedule.dev):
            fitted_rows = schedule.calibration
            final = fit_forecaster(run, recipe.transform, tables, params, fitted_rows)

    with stage("predict"):
        # Train and dev are predicted by the first fit, which never trained on dev.
        test = final.predict(tables, schedule.test)
        predicted = finite(np.concatenate([first.predict(tables, schedule.calibration), test]))

    with stage("audit"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those about altered records say nothing of the run
        subject = Subject(
            run=run,
            schedule=schedule,
            components=components,
            series=recipe.series,
            samples=samples,
            parts=parts,
            lags=lags,
            tables=tables,
        )
        verdict = audit(subject, final, fitted_rows)
    return Outcome(schedule.timeline.targets, predicted, verdict, lags, tuned, params, trials, seconds)
