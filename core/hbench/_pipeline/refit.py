"""A stored run's choices, fitted again: to replay its predictions, or to forecast at the end of the record."""

import warnings
from dataclasses import dataclass

from hbench._errors import InputError
from hbench._pipeline.inputs.prepared import prepare
from hbench._pipeline.inputs.samples import make_samples
from hbench._pipeline.inputs.schedule import FEWEST, make_schedule
from hbench._pipeline.inputs.spans import Decompositions
from hbench._pipeline.inputs.tables import Lags
from hbench._pipeline.models.forecaster import Params, final_rows, finite, fit_final, fit_first
from hbench._pipeline.models.tuning import tune_parts
from hbench._pipeline.run import Run
from hbench._pipeline.seeding import seeded
from hbench.contracts import Floats


@dataclass(frozen=True)
class Choices:
    """Per part of the framework, what the benchmark chose."""

    lags: list[Lags]
    tuned: Params
    params: Params


def predict_test(
    run: Run, choices: Choices, decompositions: Decompositions, dataset: str, all_stages: bool = False
) -> Floats:
    """The predictions for the task's test samples, whose targets need not have been observed.

    A model that draws from a global generator depends on all that was drawn before it. ``all_stages`` therefore repeats
    the benchmark's selection, tuning and first fit, only to discard what they find.
    """
    schedule = make_schedule(run)
    if (size := len(final_rows(run, schedule))) < FEWEST["train"]:
        raise InputError(f"{dataset} is too short to fit this run: it gives {size} samples. Use a longer record.")
    try:
        with warnings.catch_warnings(), seeded(run.seed):
            warnings.simplefilter("ignore")
            samples = make_samples(run, schedule, decompositions)
            prepared, first = prepare(run, schedule, samples, choices.lags), None
            if all_stages:
                prepare(run, schedule, samples)  # selects lags, for the random numbers that this draws
                tune_parts(prepared)
                first = fit_first(prepared, choices.tuned)
            final = fit_final(prepared, choices.tuned, choices.params, first)
            return finite(final.predict(prepared.tables, schedule.test))
    except Exception as error:
        raise InputError(f"The run cannot be fitted on {dataset}: {type(error).__name__}: {error}") from error
