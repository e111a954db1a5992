"""The tasks of some grids, each made once, and the pools that they form."""

import logging
from collections.abc import Hashable, Iterator
from dataclasses import replace

from hbench._engine.planning.axes import Axes
from hbench._engine.planning.catchments import catchment_of
from hbench._engine.planning.datasets import Data
from hbench._engine.planning.pooled_gauges import GaugePool, form_pools
from hbench._engine.planning.series_models import Readings
from hbench._engine.planning.settings import Grid
from hbench._engine.planning.usable import UsableDatasets
from hbench._pipeline.task import Task
from hbench._plugins.specs import Spec
from hbench._text import some_of

log = logging.getLogger("hbench")


class GridTasks:
    def __init__(self, datasets: UsableDatasets, pairs: list[tuple[Grid, Data]], axes_of: dict[Grid, Axes]) -> None:
        # A sample that reaches into a long gap under any selector is dropped for every run on that data.
        self.reach: dict[Data, int] = {}
        for grid, data in pairs:
            self.reach[data] = max(self.reach.get(data, 0), axes_of[grid].reach)
        self.readings = Readings()
        self._axes_of = axes_of
        self._tasks: dict[tuple[Data, int], Task] = {}

        # By [[grid]] and lead, and then by what the rows of one table must have in common.
        to_pool: dict[tuple[int, int], dict[Hashable, dict[Data, Task]]] = {}
        for grid, data in pairs:
            with datasets.planning(data):
                for lead in axes_of[grid].leads if axes_of[grid].pools else []:
                    task, simulators = self.task(data, lead), tuple(map(str, self.simulators(grid, data, lead)))
                    kind = data.record.step, len(data.record.covariates), data.concurrent, simulators
                    to_pool.setdefault((grid.table, lead), {}).setdefault(kind, {})[data] = task
        self._pools = {key: [form_pools(tasks) for tasks in kinds.values()] for key, kinds in to_pool.items()}

    def task(self, data: Data, lead: int) -> Task:
        if (data, lead) not in self._tasks:
            self._tasks[data, lead] = replace(data.task(lead, self.reach[data]), catchment=catchment_of(data.record))
        return self._tasks[data, lead]

    def simulators(self, grid: Grid, data: Data, lead: int) -> list[Spec | None]:
        asked = self._axes_of[grid].simulators
        if not grid.settings.value("simulate_if_possible"):
            return asked
        return self.readings.where_possible(asked, data, self.task(data, lead))

    def pool(self, grid: Grid, data: Data, lead: int) -> GaugePool | None:
        pools = (pool for of_kind in self._pools.get((grid.table, lead), []) for pool in of_kind)
        return next((pool for pool in pools if data in pool.tasks), None)

    def tell(self) -> None:
        """What the user should know of the simulators, and of each [[grid]]'s pools at its first lead."""
        self.readings.tell()
        by_table = {table: kinds for (table, _), kinds in reversed(self._pools.items())}
        for level, sentence in dict.fromkeys(note for kinds in by_table.values() for note in _notes(kinds)):
            log.log(level, "%s", sentence)


def _names(pool: GaugePool) -> str:
    return some_of([data.record.name for data in pool.tasks], 3)


def _notes(kinds: list[list[GaugePool]]) -> Iterator[tuple[int, str]]:
    """Where datasets could not share one model, or lose training data to one another."""
    for of_kind in sorted(kinds, key=lambda pools: -sum(len(pool.tasks) for pool in pools))[1:]:
        reason = "the other datasets have another step or other inputs"
        yield logging.WARNING, f"A pool of their own is fitted for {_names(of_kind[0])}: {reason}."
    for first, *later in kinds:
        for pool in later:
            reason = f"too little of their record lies before the end of train in the pool of {_names(first)}"
            way_out = "If the records overlap, a later --split of two dates joins them."
            yield logging.WARNING, f"A pool of their own is fitted for {_names(pool)}: {reason}. {way_out}"
        for pool in (first, *later):
            data, task = next(iter(pool.tasks.items()))
            if any(each.pool_stop is not None for each in pool.tasks.values()):
                cut = f"{data.times[task.learn_stop - 1]}, the earliest first test origin of its gauges"
                yield logging.INFO, f"The pool of {_names(pool)} learns nothing from after {cut}."
            if len(lists := dict.fromkeys(",".join(each.record.covariates) for each in pool.tasks)) > 1:
                yield logging.WARNING, f"The pool takes these covariates as alike, in order: {some_of(list(lists), 3)}."
