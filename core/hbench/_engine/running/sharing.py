"""The work of some runs with one series and one decomposer: decompose once for all, then carry out each."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from hbench._engine.planning.planned_run import PlannedRun, plugin_key
from hbench._engine.running import jobs
from hbench._engine.running.cache import Cache
from hbench._engine.running.cached_choices import Learned
from hbench._engine.running.cached_tails import CachedTails
from hbench._engine.running.calibration import Calibrations
from hbench._engine.running.dispatch import Job, Stage, alone
from hbench._engine.running.progress import ProgressCounter
from hbench._engine.running.worker import Call, Failure, attempt
from hbench._engine.running.workload import KeyedSpans, SpanFinder, merge
from hbench._pipeline.inputs.spans import SpanSet, Tails, rows_of
from hbench._pipeline.run import Run
from hbench._tracking import format

BATCH_SECONDS = 1.0  # long enough to hide the cost of a job, short enough to spread over the workers
_TIMED_SPANS = (5, 50, 500)
_LONG_ENOUGH_TO_TIME = 0.05  # seconds; below that, a call's overhead could hide the cost of its spans

Finish = Callable[[PlannedRun, jobs.ScoredOutcome | Failure, Learned], None]


@dataclass(frozen=True)
class GridServices:
    """What all the work of one grid uses."""

    cache: Cache
    find_spans: SpanFinder
    progress: ProgressCounter
    finish: Finish
    calibrations: Calibrations
    job: Callable[..., Any] = jobs.perform  # gets a run, its tails and its metrics, and its result goes to ``finish``
    paces: dict[Hashable, float] = field(default_factory=dict)  # seconds per value, by the kind of work

    def call(self, planned: PlannedRun, run: Run, tails: list[Tails]) -> Call:
        run = replace(run, calibrated=self.calibrations.get(planned))
        return Call(partial(self.job, run, tails, planned.metrics), run.model.build)


class SharedWork:
    def __init__(self, members: list[PlannedRun], learned: Learned, services: GridServices) -> None:
        self._services = services
        self._waiting = list(members)
        self._decomposer = members[0].run.decomposer.fill(learned)
        self._learned = learned
        self._spans: dict[PlannedRun, KeyedSpans] = {}
        self._tails: dict[str, CachedTails] = {}  # by the key of their spans
        self._share_to_compute = 0.0  # of all the values in the spans
        # A decomposer keeps about its pace on other records of a like length, so it is timed only once.
        samplers = frozenset(str(each.run.sampler) for each in members)
        self._kind_of_work = plugin_key(self._decomposer), samplers, len(members[0].run.task.times).bit_length()
        self._seconds_per_value = services.paces.get(self._kind_of_work, 0.0)
        self._pace_is_known = self._kind_of_work in services.paces
        self._any_failed = False

    @property
    def stages(self) -> list[Stage]:
        timing = [partial(self._time_some_spans, size) for size in _TIMED_SPANS]
        return [self._read_cache, *timing, self._decompose_the_rest, self._carry_out_runs]

    def _read_cache(self) -> list[Job]:
        for planned in self._waiting:
            found = attempt(partial(self._services.find_spans, self._run(planned)))
            if isinstance(found, Failure):
                self._fail([planned], found)
            else:
                self._spans[planned] = found
        decomposer_key, cache = plugin_key(self._decomposer), self._services.cache
        wanted = merge(self._spans.values())
        self._tails = {key: CachedTails(each, decomposer_key, cache) for key, each in wanted.items()}

        missing = [each.missing for each in self._tails.values()]
        self._services.progress.cached(sum(map(len, wanted.values())) - sum(map(len, missing)))
        all_values = sum(each.lengths.sum() for each in wanted.values())
        self._share_to_compute = sum(each.lengths.sum() for each in missing) / max(all_values, 1)
        return []

    def _time_some_spans(self, size: int) -> list[Job]:
        """From the middle of the largest set. Their pace sizes the other batches and gives the estimate."""
        if self._pace_is_known or self._any_failed or not self._share_to_compute:
            return []
        key = max(self._tails, key=lambda key: self._tails[key].missing.lengths.sum())
        missing = self._tails[key].missing
        first = max(len(missing) - size, 0) // 2
        self._pace_is_known = size >= len(missing)
        return [self._batch(key, missing.take(slice(first, first + size)), timed=True)]

    def _decompose_the_rest(self) -> list[Job]:
        if self._share_to_compute > 0.5 and self._seconds_per_value:
            self._services.paces.setdefault(self._kind_of_work, self._seconds_per_value)
        if self._share_to_compute:
            self._services.progress.estimate(self._decomposer.name, self._seconds_per_value * self._share_to_compute)
        batches = []
        for key, tails in self._tails.items():
            missing = tails.missing
            batch_of_span = np.cumsum(missing.lengths) * self._seconds_per_value // BATCH_SECONDS
            batches += [self._batch(key, missing.take(batch_of_span == each)) for each in np.unique(batch_of_span)]
        return batches

    def _carry_out_runs(self) -> list[Job]:
        return [Job(partial(self._run_call, each), partial(self._end_run, each)) for each in self._waiting]

    def _run(self, planned: PlannedRun) -> Run:
        return replace(planned.run, decomposer=self._decomposer)

    def _fail(self, members: list[PlannedRun], failure: Failure) -> None:
        for planned in members:
            self._services.finish(planned, failure, self._learned)
        self._waiting = [planned for planned in self._waiting if planned not in members]
        self._any_failed = True

    def _runs_that_need(self, key: str, batch: SpanSet) -> list[PlannedRun]:
        def needs(planned: PlannedRun) -> bool:
            own_sets = [each for own_key, each in self._spans[planned] if own_key == key]
            return any((rows_of(batch.spans, each.spans) >= 0).any() for each in own_sets)

        return list(filter(needs, self._waiting))

    def _batch(self, key: str, batch: SpanSet, timed: bool = False) -> Job:
        def make() -> Call | None:
            if self._any_failed and not self._runs_that_need(key, batch):
                return None
            return Call(partial(jobs.decompose_batch, self._decomposer, batch, warm_up=timed))

        def keep(result: jobs.Batch) -> None:
            self._tails[key].add(batch, result.components, result.seconds)
            self._seconds_per_value = result.seconds / batch.lengths.sum()
            self._pace_is_known |= result.seconds > _LONG_ENOUGH_TO_TIME
            self._services.progress.decomposed(len(batch))

        def done(result: jobs.Batch | Failure) -> None:
            failure = result if isinstance(result, Failure) else attempt(partial(keep, result))
            if failure and not batch.for_audit:
                self._fail(self._runs_that_need(key, batch), failure)

        return Job(make, done)

    def _run_call(self, planned: PlannedRun) -> Call:
        found = [self._tails[key].tails_of(each) for key, each in self._spans[planned]]
        tails = [each for each in found if each is not None]
        return self._services.call(planned, self._run(planned), tails)

    def _end_run(self, planned: PlannedRun, result: jobs.ScoredOutcome | Failure) -> None:
        if isinstance(result, jobs.ScoredOutcome):
            # Each run is charged in full for what it used, though others used it too. Cached spans cost nothing.
            for key, used in merge([self._spans[planned]]).items():
                tails = self._tails[key]
                share_used = float(used.lengths.sum() / tails.wanted.lengths.sum())
                result.outcome.seconds["audit" if used.for_audit else "decompose"] += tails.seconds * share_used
        self._services.finish(planned, result, self._learned)


def stages_of(members: list[PlannedRun], learned: Learned, services: GridServices) -> list[Stage]:
    """The work of decomposed runs that share their decompositions, or of one run that needs none."""
    first = members[0]
    if first.role == format.DECOMPOSED:
        return SharedWork(members, learned, services).stages
    return alone(Job(partial(services.call, first, first.run, []), lambda result: services.finish(first, result, {})))
