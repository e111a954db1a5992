"""A stored run's choices, fitted again: to replay its predictions, or to forecast at the end of the record."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from hbench._errors import InputError
from hbench._pipeline.audit import TrainingFindings
from hbench._pipeline.inputs.prepared import PreparedRun, prepare
from hbench._pipeline.inputs.samples import make_samples
from hbench._pipeline.inputs.schedule import FEWEST, FitRows, make_schedule
from hbench._pipeline.inputs.spans import Decompositions
from hbench._pipeline.inputs.tables import Lags
from hbench._pipeline.models.forecaster import Forecaster, Params, final_rows, finite, fit_final, fit_first
from hbench._pipeline.models.tuning import tune_parts
from hbench._pipeline.pooling import contribution_of, stack
from hbench._pipeline.run import Run
from hbench._pipeline.seeding import seeded
from hbench.contracts import Floats


@dataclass(frozen=True)
class Choices:
    """Per part of the framework, what the benchmark chose."""

    lags: list[Lags]
    tuned: Params
    params: Params


@dataclass(frozen=True, eq=False)
class Refitted:
    """The forecaster for a task's test samples, whose targets need not have been observed."""

    prepared: PreparedRun
    forecaster: Forecaster
    predicted: Floats

    def quantiles(self, levels: Floats) -> Floats | None:
        """The model's own, if it has any."""
        return self.forecaster.quantiles(self.prepared.tables, self.prepared.schedule.test, levels)


def _prepared(run: Run, lags: list[Lags], decompositions: Decompositions | None = None) -> PreparedRun:
    schedule = make_schedule(run)
    samples = make_samples(run, schedule, decompositions or Decompositions(run.decomposer.build()))
    return prepare(run, schedule, samples, lags)


def fit_again(
    run: Run,
    choices: Choices,
    decompositions: Decompositions,
    dataset: str,
    all_stages: bool = False,
    pool: Sequence[Run] = (),
) -> Refitted:
    """``pool`` has the runs of all the gauges of a pooled run, in their order, with ``run`` among them.

    A model that draws from a global generator depends on all that was drawn before it. ``all_stages`` therefore repeats
    the benchmark's selection, tuning and first fit, only to discard what they find.
    """
    if (size := len(final_rows(run, make_schedule(run)))) < FEWEST["train"]:
        raise InputError(f"{dataset} is too short to fit this run: it gives {size} samples. Use a longer record.")
    try:
        with warnings.catch_warnings(), seeded(run.seed):
            warnings.simplefilter("ignore")
            prepared, first = _prepared(run, choices.lags, decompositions), None
            rows: FitRows = prepared.schedule
            tables = prepared.tables
            if pool:
                gauges = (prepared if each is run else _prepared(each, choices.lags) for each in pool)
                rows, tables = stack([contribution_of(each, TrainingFindings()) for each in gauges])
            elif all_stages:
                prepare(run, prepared.schedule, prepared.samples)  # for the random numbers that selecting lags draws
            if all_stages:
                tune_parts(run, rows, tables)
                first = fit_first(run, rows, tables, choices.tuned)
            final = Forecaster.of(prepared, fit_final(run, rows, tables, choices.tuned, choices.params, first))
            return Refitted(prepared, final, finite(final.predict(prepared.tables, prepared.schedule.test)))
    except Exception as error:
        raise InputError(f"The run cannot be fitted on {dataset}: {type(error).__name__}: {error}") from error
