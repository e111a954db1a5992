"""The jobs in which models of a whole series are calibrated: one for each distinct training period."""

from dataclasses import asdict

import numpy as np

from hbench._digest import digest
from hbench._engine.planning.planned_run import PlannedRun, plugin_key
from hbench._engine.running.cache import Cache
from hbench._engine.running.cached_choices import Learned, choose_once
from hbench._engine.running.jobs import calibrate_seeded
from hbench._engine.running.pools import Pool
from hbench._engine.running.worker import Failure
from hbench._pipeline.inputs.simulation import history_to_learn_from

Calibrations = dict[PlannedRun, Learned]


def _cache_key(planned: PlannedRun) -> str:
    run = planned.run
    assert run.series_model is not None
    train = history_to_learn_from(run, run.task.record)
    values = np.array([train.target, *train.covariates.values()])
    seconds = train.times.astype("datetime64[s]").astype(np.int64)
    return digest(plugin_key(run.series_model), "calibrated", seconds, values, asdict(run.task.catchment), run.seed)


def calibrate_all(pool: Pool, cache: Cache, runs: list[PlannedRun]) -> Calibrations:
    """A calibration that fails is left out. Its runs then try it themselves, and so each stores the cause."""
    results = choose_once(pool, cache, [each for each in runs if each.run.series_model], _cache_key, calibrate_seeded)
    return {planned: result for planned, result in results.items() if not isinstance(result, Failure)}
