"""A real forecast: a run's stored choices, fitted again and applied at the end of the record."""

import warnings
from dataclasses import dataclass
from typing import Any

from hbench._errors import InputError
from hbench._pipeline.components import Components
from hbench._pipeline.forecaster import finite, fit_forecaster
from hbench._pipeline.run import Run
from hbench._pipeline.samples import full_recipe, make_samples
from hbench._pipeline.schedule import FEWEST, make_schedule
from hbench._pipeline.tables import Lags, make_parts, make_table


@dataclass(frozen=True)
class Choices:
    """Per part of the framework, what the benchmark chose."""

    lags: list[Lags]
    tuned: list[dict[str, Any]]
    params: list[dict[str, Any]]


def forecast_last(run: Run, choices: Choices, dataset: str) -> float:
    """The prediction for the task's last sample, whose target need not have been observed."""
    schedule = make_schedule(run)
    if run.options.refit and len(schedule.dev):
        params, rows, held_out = choices.params, schedule.calibration, None
    else:
        params, rows, held_out = choices.tuned, schedule.first_fit, schedule.dev
    if len(rows) < FEWEST["train"]:
        raise InputError(f"{dataset} is too short to fit this run: it gives {len(rows)} samples. Use a longer record.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            recipe = full_recipe(run, schedule)
            samples = make_samples(schedule, recipe, Components(run.decomposer.build()))
            parts = make_parts(run, samples.components)
            tables = [make_table(run, schedule, samples, *pair) for pair in zip(parts, choices.lags, strict=True)]
            forecaster = fit_forecaster(run, recipe.transform, tables, params, rows, held_out)
            return float(finite(forecaster.predict(tables, schedule.test[-1:]))[0])
    except Exception as error:
        raise InputError(f"The run cannot be fitted on {dataset}: {type(error).__name__}: {error}") from error
