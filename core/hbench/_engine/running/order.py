"""The order of a grid's work, and of its results.

A run is tested against its rivals (the task's baselines, and its plain model) as it is stored. So those start just
before it, and its result waits for theirs. No worker waits, and the grid moves through its datasets one by one.
"""

from collections import Counter
from collections.abc import Iterator

from hbench._engine.planning.planned_run import PlannedRun
from hbench._engine.running.jobs import ScoredOutcome
from hbench._engine.running.learning import Learned
from hbench._engine.running.sharing import Finish
from hbench._engine.running.worker import Failure
from hbench._grouping import grouped
from hbench._tracking import format

Group = list[PlannedRun]  # decomposed runs that share their decompositions


def in_order(todo: list[PlannedRun], groups: list[Group]) -> Iterator[PlannedRun | Group]:
    """Each group after the undecomposed runs of its tasks."""
    undecomposed = grouped((each for each in todo if each.role != format.DECOMPOSED), lambda each: each.task_key)
    for members in groups:
        for planned in members:
            yield from undecomposed.pop(planned.task_key, [])
        yield members
    for runs in undecomposed.values():
        yield from runs


class RivalsFirst:
    """Passes on each result as soon as those of the run's rivals have been passed on."""

    def __init__(self, todo: list[PlannedRun], finish: Finish) -> None:
        self._finish = finish
        self._open = {each.identity for each in todo}
        self._open_baselines = Counter(each.task_key for each in todo if each.role == format.BASELINE)
        self._held: dict[str, list[tuple[PlannedRun, ScoredOutcome | Failure, Learned]]] = {}  # by task

    def _must_wait(self, planned: PlannedRun) -> bool:
        if planned.role == format.BASELINE:
            return False
        return self._open_baselines[planned.task_key] > 0 or bool(
            planned.plain and planned.plain.identity in self._open
        )

    def __call__(self, planned: PlannedRun, result: ScoredOutcome | Failure, learned: Learned) -> None:
        if self._must_wait(planned):
            self._held.setdefault(planned.task_key, []).append((planned, result, learned))
            return
        self._finish(planned, result, learned)
        self._open.remove(planned.identity)
        if planned.role == format.BASELINE:
            self._open_baselines[planned.task_key] -= 1
        if planned.role != format.DECOMPOSED:
            for held in self._held.pop(planned.task_key, []):
                self(*held)
