"""Tuning and both fits, on the rows of one gauge or of a pool."""

from dataclasses import dataclass

from hbench._pipeline.inputs.schedule import FitRows
from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.models.fitting import Fitted
from hbench._pipeline.models.forecaster import Params, fit_final, fit_first, settled_params
from hbench._pipeline.models.tuning import TunerTrial, tune_parts
from hbench._pipeline.run import Run
from hbench._pipeline.stopwatch import Stopwatch


@dataclass(frozen=True, eq=False, kw_only=True)
class Trained:
    """Lists have one item per part of the framework."""

    trials: list[list[TunerTrial]]
    tuned: Params
    params: Params  # those, and what the model settled in its first fit
    first: list[Fitted]
    final: list[Fitted]
    seconds: dict[str, float]


def train(run: Run, schedule: FitRows, tables: list[Table]) -> Trained:
    stage = Stopwatch()
    with stage("tune"):
        trials = tune_parts(run, schedule, tables)
        tuned = [min(each, key=lambda trial: trial.loss).params if each else {} for each in trials]

    run.model.build()  # a library's first import is no part of the time to fit
    with stage("fit"):
        first = fit_first(run, schedule, tables, tuned)
        params = settled_params(tuned, first)
        final = fit_final(run, schedule, tables, tuned, params, first)
    return Trained(trials=trials, tuned=tuned, params=params, first=first, final=final, seconds=stage.seconds)
