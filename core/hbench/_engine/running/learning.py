"""The jobs in which decomposers choose their own parameters: one for each distinct training period."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from hbench._digest import digest
from hbench._engine.planning.planned_run import PlannedRun, plugin_key
from hbench._engine.running.cache import Cache
from hbench._engine.running.dispatch import Job, dispatch_jobs
from hbench._engine.running.pools import Pool
from hbench._engine.running.worker import Call, Failure
from hbench._grouping import grouped
from hbench._pipeline.inputs.learning import decomposer_learns, learn_decomposer, values_to_learn_from

Learned = dict[str, Any]


def _cache_key(planned: PlannedRun) -> str:
    run = planned.run
    return digest(plugin_key(run.decomposer), "learned", values_to_learn_from(run, run.task.record))


def learn_all(pool: Pool, cache: Cache, groups: list[list[PlannedRun]]) -> dict[PlannedRun, Learned | Failure]:
    """What each run's decomposer learned. The runs of a group have the same decomposer."""
    found: dict[PlannedRun, Learned | Failure] = {}

    def take(key: str, runs: list[PlannedRun], result: Learned | Failure) -> None:
        found.update(dict.fromkeys(runs, result))
        if not isinstance(result, Failure):
            cache.put(key, learned=np.array(json.dumps(result)))

    def jobs() -> Iterator[Job]:
        for members in groups:
            if not decomposer_learns(members[0].run):
                found.update({planned: {} for planned in members})
                continue
            for key, runs in grouped(members, _cache_key).items():
                if entry := cache.get(key):
                    found.update(dict.fromkeys(runs, json.loads(str(entry["learned"]))))
                else:
                    yield Job(partial(Call, partial(learn_decomposer, runs[0].run)), partial(take, key, runs))

    dispatch_jobs(pool, jobs())
    return found
