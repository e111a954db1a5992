"""What plugins choose from a training period: worked out once for all the runs that share it, and cached."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from hbench._engine.planning.planned_run import PlannedRun
from hbench._engine.running.cache import Cache
from hbench._engine.running.dispatch import Job, dispatch_jobs
from hbench._engine.running.pools import Pool
from hbench._engine.running.worker import Call, Failure
from hbench._grouping import grouped
from hbench._pipeline.run import Run

Learned = dict[str, Any]


def choose_once(
    pool: Pool,
    cache: Cache,
    runs: Iterable[PlannedRun],
    cache_key: Callable[[PlannedRun], str],
    choose: Callable[[Run], Learned],
) -> dict[PlannedRun, Learned | Failure]:
    """What ``choose`` returns for each run. Runs with the same ``cache_key`` share one job."""
    found: dict[PlannedRun, Learned | Failure] = {}

    def take(key: str, alike: list[PlannedRun], result: Learned | Failure) -> None:
        found.update(dict.fromkeys(alike, result))
        if not isinstance(result, Failure):
            cache.put(key, learned=np.array(json.dumps(result)))

    def jobs() -> Iterator[Job]:
        for key, alike in grouped(runs, cache_key).items():
            if entry := cache.get(key):
                found.update(dict.fromkeys(alike, json.loads(str(entry["learned"]))))
            else:
                yield Job(partial(Call, partial(choose, alike[0].run)), partial(take, key, alike))

    dispatch_jobs(pool, jobs())
    return found
