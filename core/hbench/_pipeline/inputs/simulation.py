"""Calling a model of a whole series, and checking what it returns."""

from dataclasses import replace
from typing import Any

import numpy as np

from hbench._errors import suggest
from hbench._pipeline.run import Run
from hbench._pipeline.task import Task
from hbench._plugins.specs import as_json
from hbench.contracts import Floats, History, Ints


def is_series_model(model: Any) -> bool:
    return hasattr(model, "simulate") and not hasattr(model, "fit")


def history(task: Task, record: Floats, stop: int | None = None) -> History:
    """The first ``stop`` steps of the task's record, or of an altered copy. The plugin gets arrays of its own."""
    target, *covariates = np.array(record[:, :stop])
    facts = task.catchment
    named = dict(zip(facts.covariates, covariates, strict=True))
    return History(task.times[:stop].copy(), target, named, facts.mm_per_unit, facts.latitude)


def history_to_learn_from(run: Run, record: Floats) -> History:
    return history(run.task, record, run.task.train_stop)


def calibrate(run: Run) -> dict[str, Any]:
    """The parameters that the run's model of a whole series chooses from train."""
    spec = run.series_model
    if spec is None or not hasattr(model := spec.build(), "learn"):
        return {}
    learned = dict(as_json(model.learn(history_to_learn_from(run, run.task.record)) or {}))
    for name in learned.keys() - spec.params.keys():
        raise ValueError(f'the model {spec} learned "{name}", which it does not take. {suggest(name, spec.params)}')
    return learned


def calibrated(run: Run) -> Run:
    return run if run.calibrated is not None else replace(run, calibrated=calibrate(run))


def _columns(values: Any, rows: int, name: str) -> Floats:
    array = np.empty((rows, 0)) if values is None else np.asarray(values, dtype=np.float64)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or len(array) != rows or (name == "predicted" and array.shape[1] != 1):
        raise ValueError(f"simulate returned {name} of shape {np.shape(values)} for {rows} origins")
    if not np.isfinite(array).all():
        raise ValueError(f"simulate returned values in {name} that are not finite")
    return array


def simulate(run: Run, record: Floats, origins: Ints) -> tuple[Floats, Floats]:
    """Per origin, the values in the target's unit, of which the forecast is the last, and the states."""
    assert run.series_model is not None and run.calibrated is not None
    model, task = run.series_model.fill(run.calibrated).build(), run.task
    result = model.simulate(history(task, record), origins.copy(), task.lead, task.concurrent)
    if not hasattr(result, "predicted"):
        raise ValueError(f"simulate must return a hbench.contracts.Simulation, not {type(result).__name__}")
    predicted, flows, states = (
        _columns(getattr(result, name, None), len(origins), name) for name in ("predicted", "flows", "states")
    )
    return (predicted, states[:, :0]) if run.simulates else (np.hstack([flows, predicted]), states)
