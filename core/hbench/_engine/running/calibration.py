"""The jobs in which models of a whole series are calibrated: one for each distinct training period."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from hbench._digest import digest
from hbench._engine.planning.planned_run import PlannedRun, plugin_key
from hbench._engine.running.cache import Cache
from hbench._engine.running.dispatch import Job, dispatch_jobs
from hbench._engine.running.jobs import calibrate_seeded
from hbench._engine.running.pools import Pool
from hbench._engine.running.worker import Call, Failure
from hbench._grouping import grouped
from hbench._pipeline.inputs.simulation import history_to_learn_from

Calibrations = dict[PlannedRun, dict[str, Any]]


def _cache_key(planned: PlannedRun) -> str:
    run = planned.run
    assert run.series_model is not None
    train = history_to_learn_from(run, run.task.record)
    values = np.array([train.target, *train.covariates.values()])
    seconds = train.times.astype("datetime64[s]").astype(np.int64)
    return digest(plugin_key(run.series_model), "calibrated", seconds, values, asdict(run.task.catchment), run.seed)


def calibrate_all(pool: Pool, cache: Cache, runs: list[PlannedRun]) -> Calibrations:
    """A calibration that fails is left out. Its runs then try it themselves, and so each stores the cause."""
    found: Calibrations = {}

    def take(key: str, alike: list[PlannedRun], result: dict[str, Any] | Failure) -> None:
        if not isinstance(result, Failure):
            found.update(dict.fromkeys(alike, result))
            cache.put(key, learned=np.array(json.dumps(result)))

    def jobs() -> Iterator[Job]:
        for key, alike in grouped((each for each in runs if each.run.series_model), _cache_key).items():
            if entry := cache.get(key):
                found.update(dict.fromkeys(alike, json.loads(str(entry["learned"]))))
            else:
                yield Job(partial(Call, partial(calibrate_seeded, alike[0].run)), partial(take, key, alike))

    dispatch_jobs(pool, jobs())
    return found
