"""Keeps a pool busy with many pieces of work, each of which has its stages.

A stage gives its jobs only when those of the stage before have all ended. New work starts only when the pool would
otherwise idle, so little is under way at once and memory stays small however large the grid is.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

from hbench._engine.running.pools import Pool
from hbench._engine.running.worker import Call


@dataclass(frozen=True)
class Job:
    make: Callable[[], Call | None]  # called at the last moment; None drops a job that is no longer wanted
    done: Callable[[Any], None]  # gets the result, or a Failure


Stage = Callable[[], list[Job]]


@dataclass
class _StartedWork:
    later_stages: deque[Stage]
    open_jobs: int = 0


def dispatch(pool: Pool, work: Iterable[Sequence[Stage]], meanwhile: Callable[[], None] = lambda: None) -> None:
    """``meanwhile`` is called at least once a second while this waits for jobs."""
    unstarted = iter(work)
    ready: deque[tuple[Job, _StartedWork]] = deque()
    running: dict[Future[Any], tuple[Job, _StartedWork]] = {}

    def advance(started: _StartedWork) -> None:
        while not started.open_jobs and started.later_stages:
            jobs = started.later_stages.popleft()()
            started.open_jobs = len(jobs)
            ready.extend((job, started) for job in jobs)

    def end_job(started: _StartedWork) -> None:
        started.open_jobs -= 1
        advance(started)

    while True:
        while len(running) < pool.capacity and not any(future.done() for future in running):
            if ready:
                job, started = ready.popleft()
                if call := job.make():
                    running[pool.submit(call)] = job, started
                else:
                    end_job(started)
            elif (stages := next(unstarted, None)) is not None:
                advance(_StartedWork(deque(stages)))
            else:
                break
        if not running:
            return
        meanwhile()
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:  # wakes for Ctrl-C on Windows
            job, started = running.pop(future)
            job.done(pool.result(future))
            end_job(started)


def alone(job: Job) -> list[Stage]:
    """The work that is just one job."""
    return [lambda: [job]]


def dispatch_jobs(pool: Pool, jobs: Iterable[Job]) -> None:
    """For jobs that do not wait for one another."""
    dispatch(pool, map(alone, jobs))
