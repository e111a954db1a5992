"""Which datasets share a model under --pool, and how far each of them may be learned from."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from hbench._digest import digest
from hbench._engine.planning.datasets import Data
from hbench._errors import InputError
from hbench._pipeline.pooling import within_pool
from hbench._pipeline.task import Task

_FEWEST_SAMPLES = 72  # to learn a gauge's statistics from, or a year's if those are more
_YEAR = np.timedelta64(365, "D")


@dataclass(frozen=True, eq=False)
class GaugePool:
    tasks: dict[Data, Task]  # by the datasets' names, so that the order of --datasets changes nothing
    records_key: str  # a hash of the records and their splits, whatever the lead
    tasks_key: str  # and of all else that the gauges give the model

    @classmethod
    def of(cls, tasks: Mapping[Data, Task]) -> "GaugePool":
        members = sorted(tasks, key=lambda data: (data.record.name, data.hash, data.split))
        limited = within_pool([tasks[data] for data in members])
        return cls(
            dict(zip(members, limited, strict=True)),
            digest([[data.hash, data.split, data.max_gap] for data in members]),
            digest([data.record.name for data in members], [[task.key, asdict(task.catchment)] for task in limited]),
        )

    @cached_property
    def places(self) -> dict[Data, int]:
        return {data: place for place, data in enumerate(self.tasks)}

    @cached_property
    def has_dev(self) -> bool:
        return all(task.train_stop < task.learn_stop for task in self.tasks.values())


def _can_join(task: Task, first_dev_origin: np.datetime64) -> bool:
    """Whether enough of the gauge's train is known by then."""
    training = task.times[task.targets[task.targets < task.train_stop]]
    in_a_year = int(_YEAR / (task.times[1] - task.times[0]))
    known = np.count_nonzero(training <= first_dev_origin)
    return bool(known >= min(len(training) / 2, max(in_a_year, _FEWEST_SAMPLES)))


def _by_period(tasks: dict[Data, Task]) -> Iterator[dict[Data, Task]]:
    """A record that begins after another's train has ended has nothing to give. Such records form a later pool."""
    while tasks:
        first_dev_origin = min(task.times[task.train_stop - 1] for task in tasks.values())
        joining = {data: task for data, task in tasks.items() if _can_join(task, first_dev_origin)}
        yield joining
        tasks = {data: task for data, task in tasks.items() if data not in joining}


def _check_order_of_covariates(datasets: Iterable[Data]) -> None:
    first_with: dict[str, tuple[int, Data]] = {}
    for data in datasets:
        for place, name in enumerate(data.record.covariates):
            first_place, first = first_with.setdefault(name, (place, data))
            if place != first_place:
                raise InputError(
                    f"--pool needs the covariates in one order, but {name} is number {first_place + 1} in "
                    f"{first.record.name} and number {place + 1} in {data.record.name}. Name them with --covariates."
                )


def form_pools(tasks: dict[Data, Task]) -> list[GaugePool]:
    """One pool as a rule, of records with the same step and number of covariates."""
    _check_order_of_covariates(tasks)
    return [GaugePool.of(joining) for joining in _by_period(tasks)]
