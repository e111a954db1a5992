"""The work of pooled runs, in three rounds: each gauge contributes its rows, one job fits, and each gauge predicts.

Only the rows to learn from are ever in memory for all gauges at once. Decompositions are read from the cache twice.
"""

import json
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

from hbench._engine.planning.planned_run import PlannedRun
from hbench._engine.running import jobs
from hbench._engine.running.cached_choices import Learned
from hbench._engine.running.dispatch import Job, Stage, dispatch, dispatch_jobs
from hbench._engine.running.learning import learn_all
from hbench._engine.running.pools import Pool
from hbench._engine.running.progress import ProgressCounter
from hbench._engine.running.sharing import Finish, GridServices, stages_of
from hbench._engine.running.worker import Call, Failure, attempt
from hbench._grouping import grouped
from hbench._pipeline.inputs.tables import Lags
from hbench._pipeline.pooling import Contribution, common_lags
from hbench._text import count
from hbench._tracking import format

log = logging.getLogger("hbench")

_MOST_BYTES_HELD = 300e6  # of rows that wait to be fitted beside those of further pools
_MANY_ROWS = 100_000


def _at(planned: PlannedRun, failure: Failure) -> Failure:
    return replace(failure, message=f"at the pool's {planned.data.record.name}: {failure.message}")


@dataclass(eq=False)
class _PooledWork:
    """One model for some gauges. Those that are stored already take part in the fit, and are not run again."""

    members: list[PlannedRun]
    todo: list[PlannedRun]
    learned: Learned = field(default_factory=dict)
    contributions: dict[PlannedRun, Contribution] = field(default_factory=dict)
    fitted: jobs.FittedPool | None = None
    failure: Failure | None = None

    @property
    def bytes_held(self) -> int:
        return sum(table.x.nbytes for each in self.contributions.values() for table in each.tables)

    def learn(self, pool: Pool, services: GridServices) -> None:
        """All gauges need the same components, so the decomposer gets the parameters that most of them learned."""
        if self.members[0].role != format.DECOMPOSED:
            return
        results = learn_all(pool, services.cache, [self.members])
        votes: Counter[str] = Counter()
        for planned in self.members:
            if isinstance(result := results[planned], Failure):
                self.failure = _at(planned, result)
                return
            votes[json.dumps(result, sort_keys=True)] += 1
        self.learned = json.loads(votes.most_common(1)[0][0])

    def _for_each(
        self, members: Iterable[PlannedRun], services: GridServices, job: Callable[..., Any], finish: Finish
    ) -> Iterator[list[Stage]]:
        own = replace(services, job=job, finish=finish)
        for planned in members:
            if self.failure and not self.fitted:
                return
            yield stages_of([planned], self.learned, own)

    def _keep(self, planned: PlannedRun, result: Any, learned: Learned) -> None:
        if isinstance(result, Failure):
            self.failure = self.failure or _at(planned, result)
        else:
            self.contributions[planned] = result

    def gather(self, pool: Pool, services: GridServices, again: GridServices) -> None:
        """A gauge whose own lags are not the common ones contributes a second time."""
        dispatch(pool, self._for_each(self.members, services, partial(jobs.contribute_seeded, None), self._keep))
        if self.failure:
            return
        lags: list[Lags] | Failure = attempt(lambda: common_lags([each.lags for each in self.contributions.values()]))
        if isinstance(lags, Failure):
            self.failure = lags
            return
        others = [planned for planned in self.members if self.contributions[planned].lags != lags]
        dispatch(pool, self._for_each(others, again, partial(jobs.contribute_seeded, lags), self._keep))

    def fit_job(self) -> Job:
        def make() -> Call | None:
            contributions, self.contributions = self.contributions, {}
            if self.failure:
                return None
            first, in_order = self.members[0], [contributions[planned] for planned in self.members]
            if (rows := sum(len(each.origin_times) for each in in_order)) >= _MANY_ROWS:
                log.info("Fitting %s on %s of %s.", first.label, count(rows, "sample"), count(len(in_order), "gauge"))
            names = [planned.data.record.name for planned in self.members]
            return Call(partial(jobs.fit_pool, first.run, in_order, names), first.run.model.build)

        def done(result: jobs.FittedPool | Failure) -> None:
            if isinstance(result, Failure):
                self.failure = result
            else:
                self.fitted = result

        return Job(make, done)

    def predictions(self, services: GridServices) -> Iterator[list[Stage]]:
        if self.failure:
            for planned in self.todo:
                services.finish(planned, self.failure, self.learned)
        else:
            yield from self._for_each(self.todo, services, partial(jobs.perform, pool=self.fitted), services.finish)
        self.fitted = None


def with_their_pools(todo: list[PlannedRun], all_runs: Iterable[PlannedRun]) -> list[PlannedRun]:
    """The pooled runs that are to be done, and all that share a model with them."""
    wanted = {planned.pool_identity for planned in todo if planned.pool}
    return [planned for planned in all_runs if planned.pool and planned.pool_identity in wanted]


def run_pools(members: list[PlannedRun], todo: list[PlannedRun], pool: Pool, services: GridServices) -> None:
    """As many models are fitted side by side as the workers and the memory allow."""
    is_todo = set(todo)
    again = replace(services, progress=ProgressCounter(0, {}, pool.size, None))  # which counts no span twice
    by_model = grouped(sorted(members, key=lambda each: each.run.place_in_pool), lambda each: each.pool_identity)
    in_order = sorted(by_model.values(), key=lambda alike: alike[0].role == format.DECOMPOSED)
    waiting: list[_PooledWork] = []
    for alike in in_order:
        work = _PooledWork(alike, [planned for planned in alike if planned in is_todo])
        work.learn(pool, services)
        work.gather(pool, services, again)
        waiting.append(work)
        is_full = len(waiting) >= pool.capacity or sum(each.bytes_held for each in waiting) > _MOST_BYTES_HELD
        if is_full or alike is in_order[-1]:
            dispatch_jobs(pool, [each.fit_job() for each in waiting])
            dispatch(pool, chain.from_iterable(each.predictions(again) for each in waiting))
            waiting = []
