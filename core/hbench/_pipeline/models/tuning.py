"""The search for one model's parameters, on calibration samples alone."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._pipeline.inputs.schedule import FitRows
from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.models.fitting import fit
from hbench._pipeline.models.scaling import Scaler
from hbench._pipeline.run import Run
from hbench._plugins.specs import as_json
from hbench.contracts import Ints


@dataclass(frozen=True)
class TunerTrial:
    params: dict[str, Any]
    loss: float  # mean squared error on the held-out rows; inf if the trial failed
    error: str | None = None


class _BudgetSpent(BaseException):
    """Not an Exception, so that it passes through a tuner that catches errors in its objective."""


def make_folds(run: Run, schedule: FitRows) -> list[tuple[Ints, Ints]]:
    """Pairs of rows to fit on and rows to score."""
    rows, count = schedule.learned_from, run.options.folds
    if run.options.validation == "kfold":
        shuffled = np.array_split(np.random.default_rng(run.seed).permutation(rows), count)
        return [(np.setdiff1d(rows, held_out), np.sort(held_out)) for held_out in shuffled]
    later = [schedule.held_out]
    if run.options.validation == "forward" or not len(schedule.held_out):
        later = [np.sort(each) for each in np.array_split(schedule.in_time_order(rows), count + 1)[1:]]
    return [(schedule.known_before(rows, held_out), held_out) for held_out in later]


def tune(run: Run, schedule: FitRows, table: Table) -> list[TunerTrial]:
    """Every trial of the run's tuner, in order. At least one of them succeeded."""
    assert run.tuner is not None
    folds = [(rows, held_out, Scaler.learn(table, rows, run.options)) for rows, held_out in make_folds(run, schedule)]
    # Without a dev period the final fit has nothing to stop on, and a trial must score the model that is then fitted.
    may_stop_early = len(schedule.held_out) > 0
    trials: list[TunerTrial] = []

    def evaluate(params: dict[str, Any]) -> TunerTrial:
        errors = []
        try:
            for rows, held_out, scaler in folds:
                fitted = fit(run, params, table, rows, scaler, held_out if may_stop_early else None)
                errors.append(fitted.predict(table, held_out) - table.offset[held_out] - table.y[held_out])
        except Exception as error:
            return TunerTrial(params, math.inf, f"{type(error).__name__}: {error}")
        loss = float(np.mean(np.concatenate(errors) ** 2))
        return (
            TunerTrial(params, loss)
            if math.isfinite(loss)
            else TunerTrial(params, math.inf, "a prediction is not finite")
        )

    def objective(point: dict[str, Any]) -> float:
        if len(trials) >= run.options.trials:
            raise _BudgetSpent
        params = dict(as_json(point))
        if params.keys() != run.space.keys() or not all(point[name] in run.space[name] for name in params):
            raise ValueError(f"the tuner {run.tuner} tried {params}, which is not a point of the search space")
        trials.append(next((trial for trial in trials if trial.params == params), None) or evaluate(params))
        return trials[-1].loss

    with suppress(_BudgetSpent):
        run.tuner.build().minimize(objective, dict(run.space), run.options.trials, run.seed)
    if not trials:
        raise ValueError(f"the tuner {run.tuner} never called its objective")
    if all(trial.error for trial in trials):
        raise ValueError(f"all {len(trials)} trials failed, the first with {trials[0].error}")
    return trials


def tune_parts(run: Run, schedule: FitRows, tables: list[Table]) -> list[list[TunerTrial]]:
    """The trials for each part of the framework, which are none if the run has no tuner."""
    return [tune(run, schedule, table) if run.tuner else [] for table in tables]
