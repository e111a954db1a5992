"""A whole grid: what is stored already is reused, and the rest is run and logged."""

import logging
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial

from hbench._engine.planning.expand import PlannedGrid
from hbench._engine.planning.planned_run import PlannedRun
from hbench._engine.running.cache import Cache
from hbench._engine.running.cached_choices import Learned
from hbench._engine.running.calibration import calibrate_all
from hbench._engine.running.cluster import ClusterPool
from hbench._engine.running.dispatch import Stage, dispatch
from hbench._engine.running.jobs import ScoredOutcome
from hbench._engine.running.learning import learn_all
from hbench._engine.running.order import Group, RivalsFirst, in_order
from hbench._engine.running.pooled_runs import run_pools, with_their_pools
from hbench._engine.running.pools import InlinePool, Pool, ProcessPool, sent_by_value
from hbench._engine.running.progress import Progress, ProgressCounter
from hbench._engine.running.sharing import GridServices, stages_of
from hbench._engine.running.worker import Failure
from hbench._engine.running.workload import SpanFinder, sharing_groups, workloads
from hbench._engine.storing.average import add_averages
from hbench._engine.storing.grid_store import GridStore
from hbench._engine.storing.recommended import mark_recommended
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
        return ProcessPool(None if self.jobs == -1 else self.jobs, self.timeout)


def _groups(runs: Iterable[PlannedRun]) -> list[list[PlannedRun]]:
    return sharing_groups(planned for planned in runs if planned.role == format.DECOMPOSED)


def _count_decompositions(groups: list[Group], find_spans: SpanFinder) -> int:
    return sum(each.decompositions for each in workloads(groups, find_spans).values())


def _work(
    ordered: Iterable[PlannedRun | Group], learned: dict[PlannedRun, Learned | Failure], services: GridServices
) -> Iterator[list[Stage]]:
    """Within a group, the runs whose decomposer learned the same share their decompositions."""
    for item in ordered:
        if isinstance(item, PlannedRun):
            yield stages_of([item], {}, services)
            continue
        parts = list(grouped(item, lambda planned: repr(learned[planned])).values())
        if len(parts) > 1:  # the total was counted as if they shared
            apart, together = (_count_decompositions(each, services.find_spans) for each in (parts, [item]))
            services.progress.add_to_total(apart - together)
        for alike in parts:
            result = learned[alike[0]]
            if isinstance(result, Failure):
                for planned in alike:
                    services.finish(planned, result, {})
            else:
                yield stages_of(alike, result, services)


def measure(planned_grid: PlannedGrid) -> dict[str, int]:
    """The size of a grid, as if nothing were stored or cached."""
    planned_grid.check_models()
    runs = list(planned_grid.runs.values())
    return {
        "runs": len(runs) + len(planned_grid.averages),
        "decompositions": _count_decompositions(_groups(runs), SpanFinder()),
        "skipped": planned_grid.skipped.total(),
    }


def _share_dates(planned_grid: PlannedGrid) -> None:
    """Most records of a grid have the same dates, whose text would take more memory than all their values."""
    for data in dict.fromkeys(planned.data for planned in planned_grid.runs.values()):
        data.times[:] = map(sys.intern, data.times)


class _Results:
    """Hands results to the store. While a new store is being prepared, the work goes on and its results wait here."""

    def __init__(self, planned_grid: PlannedGrid, store: Store, experiment: str, force: bool) -> None:
        self._runs, self._store = planned_grid.runs, store
        self._open = partial(GridStore, store, experiment, force, has_averages=bool(planned_grid.averages))
        self._waiting: deque[tuple[PlannedRun, ScoredOutcome | Failure, Learned]] = deque()
        self.todo = list(self._runs.values()) if store.is_being_prepared else self._opened[1]

    @cached_property
    def _opened(self) -> tuple[GridStore, list[PlannedRun]]:
        """The grid's store, and the runs that it lacks."""
        grid_store = self._open()
        return grid_store, [each for identity, each in self._runs.items() if not grid_store.reuse(identity, each)]

    def add(self, planned: PlannedRun, result: ScoredOutcome | Failure, learned: Learned) -> None:
        self._waiting.append((planned, result, learned))
        self.store_if_ready()

    def store_if_ready(self) -> None:
        if not self._store.is_being_prepared:
            self.stored()

    def stored(self) -> GridStore:
        """The grid's store, with all results so far."""
        grid_store = self._opened[0]
        while self._waiting:
            grid_store.finish(*self._waiting.popleft())
        return grid_store


def _carry_out(
    planned_grid: PlannedGrid, results: _Results, pool: Pool, cache: Cache, show: Callable[[Progress], None] | None
) -> None:
    todo = results.todo
    unpooled, pooled = [each for each in todo if not each.pool], with_their_pools(todo, planned_grid.runs.values())
    find_spans, groups = SpanFinder(), _groups(unpooled)
    progress = ProgressCounter(len(todo), workloads([*groups, *_groups(pooled)], find_spans), pool.size, show)

    def finish(planned: PlannedRun, result: ScoredOutcome | Failure, learned: Learned) -> None:
        results.add(planned, result, learned)
        progress.ran()

    calibrations = calibrate_all(pool, cache, [*unpooled, *pooled])
    services = GridServices(cache, find_spans, progress, RivalsFirst(todo, finish), calibrations)
    dispatch(pool, _work(in_order(unpooled, groups), learn_all(pool, cache, groups), services), results.store_if_ready)
    run_pools(pooled, todo, pool, services)


def run_grid(
    planned_grid: PlannedGrid,
    store: Store,
    experiment: str,
    resources: Resources,
    force: bool = False,
    show: Callable[[Progress], None] | None = None,
) -> tuple[list[StoredRun], Writer]:
    """Every run of the grid as it is stored, and the writer with which to add to them."""
    cache = Cache()
    named = {spec.plugin for each in planned_grid.runs.values() for spec in (*each.run.specs.values(), *each.metrics)}
    plugins = {part for plugin in named for part in plugin.parts}
    with store.prepared_meanwhile(), sent_by_value(plugins), closing(resources.pool(plugins)) as pool:
        _share_dates(planned_grid)
        results = _Results(planned_grid, store, experiment, force)
        todo, reused = len(results.todo), len(planned_grid.runs) - len(results.todo)
        log.info("%s to do%s.", count(todo, "run"), f", and {reused:,} reused from the store" if reused else "")
        if todo:
            planned_grid.check_models()
            _carry_out(planned_grid, results, pool, cache, show)
        grid_store = results.stored()
    averages = add_averages(planned_grid, grid_store)
    mark_recommended(planned_grid, averages, grid_store)
    grid_store.close()
    for facts in planned_grid.model_facts:
        facts.save(cache)
    return [grid_store[identity] for identity in (*planned_grid.runs, *averages.values())], grid_store.writer
