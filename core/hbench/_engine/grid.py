"""A whole grid: what is stored already is reused, and the rest is run and logged."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import joblib

from hbench._engine.storing.average import add_averages
from hbench._engine.running.cache import Cache
from hbench._engine.running.cluster import ClusterPool
from hbench._engine.running.dispatch import dispatch
from hbench._engine.planning.expand import Agenda
from hbench._engine.running.groups import NeedFinder, Workload, group, workload
from hbench._engine.running.jobs import Result
from hbench._engine.storing.grid_store import Logbook
from hbench._engine.planning.planned_run import Planned
from hbench._engine.running.pools import InlinePool, Pool, ProcessPool, sent_by_value
from hbench._engine.running.progress import Meter, Progress
from hbench._engine.running.sharing import Shared, run_alone, run_together
from hbench._engine.running.worker import Failure
from hbench._errors import InputError
from hbench._grouping import grouped
from hbench._plugins.registry import Plugin
from hbench._text import count
from hbench._tracking import format
from hbench._tracking.format import StoredRun
from hbench._tracking.store import Store
from hbench._tracking.writer import Writer

log = logging.getLogger("hbench")


@dataclass(frozen=True)
class Resources:
    """Where and how long jobs may run."""

    jobs: int | None = None
    scheduler: str | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and (not isinstance(self.jobs, int) or self.jobs < -1):
            raise InputError(f"--jobs must be a number of worker processes, or -1 for one per core, not {self.jobs}.")
        if self.timeout is not None and not 0 < self.timeout < 1e9:
            raise InputError(f"--timeout must be a number of seconds above 0, not {self.timeout}.")
        if self.timeout and self.jobs == 0 and not self.scheduler:
            raise InputError("--timeout needs worker processes to stop. Leave out --jobs 0.")

    def pool(self, plugins: set[Plugin]) -> Pool:
        if self.scheduler:
            return ClusterPool(self.scheduler, self.timeout, plugins)
        if self.jobs == 0:
            return InlinePool()
        return ProcessPool(joblib.cpu_count() if self.jobs in (None, -1) else self.jobs, self.timeout)


def _decomposer(members: list[Planned]) -> str:
    return members[0].run.decomposer.name


def _workloads(groups: list[list[Planned]], find_needs: NeedFinder) -> dict[str, Workload]:
    by_decomposer = {
        name: [workload(each, find_needs) for each in same] for name, same in grouped(groups, _decomposer).items()
    }
    return {
        name: Workload(sum(each.decompositions for each in loads), sum(each.values for each in loads))
        for name, loads in by_decomposer.items()
    }


def _groups(runs: list[Planned]) -> list[list[Planned]]:
    """The middle setting of each decomposer goes first, since the estimate of the duration is made from it."""
    groups = group(planned for planned in runs if planned.role == format.DECOMPOSED)
    by_decomposer = grouped(range(len(groups)), lambda index: _decomposer(groups[index]))
    first = [indices[len(indices) // 2] for indices in by_decomposer.values()]
    return [groups[index] for index in dict.fromkeys([*first, *range(len(groups))])]


def measure(agenda: Agenda) -> dict[str, int]:
    """The size of a grid, as if nothing were stored or cached."""
    runs = list(agenda.runs.values())
    return {
        "runs": len(runs) + len(agenda.averages),
        "decompositions": sum(each.decompositions for each in _workloads(_groups(runs), NeedFinder()).values()),
        "skipped": agenda.skipped.total(),
    }


def run_grid(
    agenda: Agenda,
    store: Store,
    experiment: str,
    resources: Resources,
    force: bool = False,
    show: Callable[[Progress], None] | None = None,
) -> tuple[list[StoredRun], Writer]:
    """Every run of the agenda as it is stored, and the writer with which to add to them."""
    cache, find_needs = Cache(), NeedFinder()
    plugins = {spec.plugin for each in agenda.runs.values() for spec in (*each.run.specs.values(), *each.metrics)}
    with sent_by_value(plugins), closing(resources.pool(plugins)) as pool:
        logbook = Logbook(store, experiment, force, remember_all=bool(agenda.averages))
        todo = [planned for identity, planned in agenda.runs.items() if not logbook.reuse(identity, planned)]
        groups = _groups(todo)
        reused = len(agenda.runs) - len(todo)
        log.info("%s to do%s.", count(len(todo), "run"), f", and {reused:,} reused from the store" if reused else "")
        meter = Meter(len(todo), _workloads(groups, find_needs), pool.size, show if todo else None)

        def finish(planned: Planned, result: Result | Failure, learned: dict[str, Any]) -> None:
            logbook.finish(planned, result, learned)
            meter.ran()

        # The plain runs come first, because each decomposed run is tested against one as it is logged.
        dispatch(pool, (run_alone(planned, finish) for planned in todo if planned.role != format.DECOMPOSED))
        shared = Shared(cache, find_needs, meter, finish)
        dispatch(pool, (run_together(members, shared) for members in groups))
    averages = add_averages(agenda, logbook)
    logbook.close()
    return [logbook[identity] for identity in (*agenda.runs, *averages)], logbook.writer
