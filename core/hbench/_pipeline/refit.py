"""A stored run's choices, fitted again: to replay its predictions, or to forecast at the end of the record."""

import warnings
from dataclasses import dataclass
from typing import Any

from hbench._errors import InputError
from hbench._pipeline.inputs.spans import Components
from hbench._pipeline.models.forecaster import finite, fit_forecaster
from hbench._pipeline.run import Run
from hbench._pipeline.inputs.samples import full_recipe, make_samples
from hbench._pipeline.inputs.schedule import FEWEST, make_schedule
from hbench._pipeline.seeding import seeded
from hbench._pipeline.inputs.tables import Lags, make_parts, make_table, select_lags
from hbench._pipeline.models.tuning import tune
from hbench.contracts import Floats


@dataclass(frozen=True)
class Choices:
    """Per part of the framework, what the benchmark chose."""

    lags: list[Lags]
    tuned: list[dict[str, Any]]
    params: list[dict[str, Any]]


def predict_test(run: Run, choices: Choices, components: Components, dataset: str, all_stages: bool = False) -> Floats:
    """The predictions for the task's test samples, whose targets need not have been observed.

    A model that draws from a global generator depends on all that was drawn before it. ``all_stages`` therefore repeats
    the benchmark's selection, tuning and first fit, only to discard what they find.
    """
    schedule = make_schedule(run)
    refits = run.options.refit and len(schedule.dev) > 0
    if refits:
        params, rows, held_out = choices.params, schedule.calibration, None
    else:
        params, rows, held_out = choices.tuned, schedule.first_fit, schedule.dev
    if len(rows) < FEWEST["train"]:
        raise InputError(f"{dataset} is too short to fit this run: it gives {len(rows)} samples. Use a longer record.")
    try:
        with warnings.catch_warnings(), seeded(run.seed):
            warnings.simplefilter("ignore")
            recipe = full_recipe(run, schedule)
            samples = make_samples(schedule, recipe, components)
            parts = make_parts(run, samples.components)
            tables = [make_table(run, schedule, samples, *pair) for pair in zip(parts, choices.lags, strict=True)]
            if all_stages:
                for part in parts:
                    select_lags(run, schedule, samples, part)
                for table in tables if run.tuner else []:
                    tune(run, schedule, table)
                if refits:
                    fit_forecaster(run, recipe.transform, tables, choices.tuned, schedule.first_fit, schedule.dev)
            forecaster = fit_forecaster(run, recipe.transform, tables, params, rows, held_out)
            return finite(forecaster.predict(tables, schedule.test))
    except Exception as error:
        raise InputError(f"The run cannot be fitted on {dataset}: {type(error).__name__}: {error}") from error
