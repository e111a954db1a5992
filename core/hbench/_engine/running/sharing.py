"""The script for a group of runs: learn the decomposer's parameters, decompose once for all, then run each."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hbench._digest import digest
from hbench._engine.running import jobs
from hbench._engine.running.cache import Cache
from hbench._engine.running.dispatch import Job, Script
from hbench._engine.running.groups import NeedFinder, Needs, merge, values_in
from hbench._engine.planning.planned_run import Planned, plugin_key
from hbench._engine.running.progress import Meter
from hbench._engine.running.cached_tails import Shelf
from hbench._engine.running.worker import Call, Failure, attempt
from hbench._grouping import grouped
from hbench._pipeline.inputs.spans import decode
from hbench._pipeline.inputs.learning import decomposer_learns, learn_decomposer, values_to_learn_from
from hbench._pipeline.run import Run
from hbench.contracts import Ints

BATCH_SECONDS = 1.0  # long enough to hide the cost of a job, short enough to spread over the workers
_PILOT_SPANS = (5, 50, 500)
_PILOT_SECONDS = 0.05

Finish = Callable[[Planned, jobs.Result | Failure, dict[str, Any]], None]  # also gets the learned parameters


@dataclass(frozen=True)
class Shared:
    cache: Cache
    find_needs: NeedFinder
    meter: Meter
    finish: Finish


def run_alone(planned: Planned, finish: Finish) -> Script:
    """For a run without decomposition, which has nothing to share."""
    call = Call(partial(jobs.perform, planned.run, [], planned.metrics), planned.run.model.build)
    yield [Job(lambda: call, lambda result: finish(planned, result, {}))]


def run_together(members: list[Planned], shared: Shared) -> Script:
    """For runs with one series and one decomposer. Those whose decomposer learns the same share its decompositions."""
    learned: dict[Planned, dict[str, Any]] = {}

    def cache_key(planned: Planned) -> str:
        run = planned.run
        return digest(plugin_key(run.decomposer), "learned", values_to_learn_from(run, run.task.record))

    def take(key: str, learners: list[Planned], result: dict[str, Any] | Failure) -> None:
        if isinstance(result, Failure):
            for planned in learners:
                shared.finish(planned, result, {})
        else:
            learned.update(dict.fromkeys(learners, result))
            shared.cache.put(key, learned=np.array(json.dumps(result)))

    if decomposer_learns(members[0].run):
        learning = []
        for key, learners in grouped(members, cache_key).items():
            if entry := shared.cache.get(key):
                learned.update(dict.fromkeys(learners, json.loads(str(entry["learned"]))))
            else:
                make_call = partial(Call, partial(learn_decomposer, learners[0].run))
                learning.append(Job(make_call, partial(take, key, learners)))
        yield learning
    else:
        learned = {planned: {} for planned in members}

    ready = [planned for planned in members if planned in learned]
    for alike in grouped(ready, lambda planned: digest(learned[planned])).values():
        yield from _Group(alike, learned[alike[0]], shared).script()


class _Group:
    def __init__(self, members: list[Planned], learned: dict[str, Any], shared: Shared) -> None:
        self._shared = shared
        self._waiting = list(members)
        self._spec = members[0].run.decomposer.fill(learned)
        self._learned = learned
        self._needs: dict[Planned, Needs] = {}
        self._shelves: dict[str, Shelf] = {}
        self._seconds_per_value = 0.0
        self._broken = False

    def script(self) -> Script:
        self._stock_shelves()
        yield from self._decompose()
        yield [Job(partial(self._make_call, each), partial(self._end_run, each)) for each in self._waiting]

    def _fail(self, members: list[Planned], failure: Failure) -> None:
        for planned in members:
            self._shared.finish(planned, failure, self._learned)
        self._waiting = [planned for planned in self._waiting if planned not in members]
        self._broken = True

    def _run(self, planned: Planned) -> Run:
        return replace(planned.run, decomposer=self._spec)

    def _stock_shelves(self) -> None:
        for planned in self._waiting:
            found = attempt(partial(self._shared.find_needs, self._run(planned)))
            if isinstance(found, Failure):
                self._fail([planned], found)
            else:
                self._needs[planned] = found
        key = plugin_key(self._spec)
        self._shelves = {
            name: Shelf(need, key, self._shared.cache) for name, need in merge(self._needs.values()).items()
        }
        self._shared.meter.cached(sum(len(each.need.codes) - len(each.missing) for each in self._shelves.values()))

    def _pilot(self, name: str) -> Script:
        """Time some spans from the middle, and more of them while a call's overhead could still hide their cost."""
        for size in _PILOT_SPANS:
            missing = self._shelves[name].missing
            codes = missing[max(len(missing) - size, 0) // 2 :][:size]
            yield [self._batch(name, codes, pilot=True)]
            if self._broken or size >= len(missing) or self._seconds_per_value * values_in(codes) > _PILOT_SECONDS:
                return

    def _decompose(self) -> Script:
        """The pilot's pace sizes the other batches and gives the estimate."""
        left = {name: values_in(shelf.missing) for name, shelf in self._shelves.items()}
        if not any(left.values()):
            return
        largest = max(left, key=lambda name: left[name])
        yield from self._pilot(largest)
        share_left = sum(left.values()) / sum(values_in(shelf.need.codes) for shelf in self._shelves.values())
        self._shared.meter.estimate(self._spec.name, self._seconds_per_value * share_left)

        batches = []
        for name, shelf in self._shelves.items():
            codes = shelf.missing
            seconds = np.cumsum(np.diff(decode(codes))[:, 0]) * self._seconds_per_value
            ends = np.flatnonzero(np.diff(seconds // BATCH_SECONDS)) + 1
            batches += [self._batch(name, piece) for piece in np.split(codes, ends) if len(piece)]
        yield batches

    def _users(self, name: str, codes: Ints) -> list[Planned]:
        return [
            planned
            for planned in self._waiting
            if any(key == name and np.isin(codes, need.codes).any() for key, need in self._needs[planned])
        ]

    def _batch(self, name: str, codes: Ints, pilot: bool = False) -> Job:
        shelf = self._shelves[name]

        def make() -> Call | None:
            if self._broken and not self._users(name, codes):
                return None
            return Call(partial(jobs.decompose_batch, self._spec, replace(shelf.need, codes=codes), pilot))

        def done(batch: jobs.Batch | Failure) -> None:
            failure = (
                batch if isinstance(batch, Failure) else attempt(lambda: shelf.add(codes, batch.tails, batch.seconds))
            )
            if failure and not shelf.need.for_audit:
                self._fail(self._users(name, codes), failure)
            elif not failure and not isinstance(batch, Failure):
                self._seconds_per_value = batch.seconds / values_in(codes)
                self._shared.meter.decomposed(len(codes))

        return Job(make, done)

    def _make_call(self, planned: Planned) -> Call:
        shelves = [(self._shelves[name], need) for name, need in self._needs[planned]]
        sheets = [shelf.sheet(need) for shelf, need in shelves if not (need.for_audit and len(shelf.missing))]
        return Call(partial(jobs.perform, self._run(planned), sheets, planned.metrics), planned.run.model.build)

    def _end_run(self, planned: Planned, result: jobs.Result | Failure) -> None:
        if not isinstance(result, Failure):
            # Each run is charged in full for what it used, though others used it too. Cached spans cost nothing.
            for name, need in merge([self._needs[planned]]).items():
                shelf = self._shelves[name]
                stage = "audit" if need.for_audit else "decompose"
                result.outcome.seconds[stage] += shelf.seconds * values_in(need.codes) / values_in(shelf.need.codes)
        self._shared.finish(planned, result, self._learned)
