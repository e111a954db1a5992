"""Keeps a pool busy with the jobs of many scripts.

A script is a generator that yields a list of jobs and is resumed when they have all ended. A new script starts only
when the pool would otherwise idle, so few are under way at once and memory stays small however large the grid is.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

from hbench._engine.running.pools import Pool
from hbench._engine.running.worker import Call


@dataclass(frozen=True)
class Job:
    make: Callable[[], Call | None]  # called at the last moment; None drops a job that is no longer wanted
    done: Callable[[Any], None]  # gets the result, or a Failure


Script = Iterator[list[Job]]


def dispatch(pool: Pool, scripts: Iterable[Script]) -> None:
    unstarted = iter(scripts)
    ready: deque[tuple[Job, Script]] = deque()
    running: dict[Future[Any], tuple[Job, Script]] = {}
    open_jobs: dict[Script, int] = {}

    def resume(script: Script) -> None:
        jobs = next(filter(None, script), [])
        ready.extend((job, script) for job in jobs)
        if jobs:
            open_jobs[script] = len(jobs)

    def end(script: Script) -> None:
        open_jobs[script] -= 1
        if not open_jobs[script]:
            del open_jobs[script]
            resume(script)

    while True:
        while len(running) < pool.capacity and not any(future.done() for future in running):
            if ready:
                job, script = ready.popleft()
                if call := job.make():
                    running[pool.submit(call)] = job, script
                else:
                    end(script)
            elif (fresh := next(unstarted, None)) is not None:
                resume(fresh)
            else:
                break
        if not running:
            return
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:  # wakes for Ctrl-C on Windows
            job, script = running.pop(future)
            job.done(pool.result(future))
            end(script)
