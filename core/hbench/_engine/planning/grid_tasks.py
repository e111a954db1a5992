"""The tasks of some grids, each made once, and the pools that they form."""

import logging
from dataclasses import replace

from hbench._engine.planning.axes import Axes
from hbench._engine.planning.catchments import catchment_of
from hbench._engine.planning.datasets import Data
from hbench._engine.planning.pooled_gauges import GaugePool, form_pools
from hbench._engine.planning.settings import Grid
from hbench._engine.planning.usable import UsableDatasets
from hbench._pipeline.task import Task
from hbench._text import some_of

log = logging.getLogger("hbench")


class GridTasks:
    def __init__(self, datasets: UsableDatasets, pairs: list[tuple[Grid, Data]], axes_of: dict[Grid, Axes]) -> None:
        # A sample that reaches into a long gap under any selector is dropped for every run on that data.
        self.reach: dict[Data, int] = {}
        for grid, data in pairs:
            self.reach[data] = max(self.reach.get(data, 0), axes_of[grid].reach)
        self._tasks: dict[tuple[Data, int], Task] = {}

        to_pool: dict[tuple[int, int], dict[Data, Task]] = {}  # by [[grid]] and lead
        for grid, data in pairs:
            with datasets.planning(data):
                for lead in axes_of[grid].leads if axes_of[grid].pools else []:
                    task = self.task(data, lead)
                    to_pool.setdefault((grid.table, lead), {})[data] = task
        self._pools = {key: form_pools(tasks) for key, tasks in to_pool.items()}

    def task(self, data: Data, lead: int) -> Task:
        if (data, lead) not in self._tasks:
            self._tasks[data, lead] = replace(data.task(lead, self.reach[data]), catchment=catchment_of(data.record))
        return self._tasks[data, lead]

    def pool(self, grid: Grid, data: Data, lead: int) -> GaugePool | None:
        return next((pool for pool in self._pools.get((grid.table, lead), []) if data in pool.tasks), None)

    def tell_of_pools(self) -> None:
        """Where datasets could not share one model, or lose training data to one another. Once, for the first lead."""
        pools = next(iter(self._pools.values()), [])
        for pool in pools[1:]:
            log.warning(
                "A pool of their own is fitted for %s: the others have another step or other covariates, or their "
                "train ends too early to learn from these records. In that case a --split of two dates joins them.",
                some_of([data.record.name for data in pool.tasks]),
            )
        for pool in pools:
            data, task = next(iter(pool.tasks.items()))
            if any(each.pool_stop is not None for each in pool.tasks.values()):
                log.info(
                    "The pool of %s learns nothing from after %s, the earliest first test origin of its gauges.",
                    some_of([each.record.name for each in pool.tasks], 3),
                    data.times[task.learn_stop - 1],
                )
