"""How far a grid is, and how long its decompositions will take."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

from hbench._engine.running.workload import Workload
from hbench._text import count, duration

log = logging.getLogger("hbench")

LONG_JOB = 20.0  # seconds
_LONG_SPAN = 1500  # values; above this mean length a window saves much


@dataclass(frozen=True)
class Progress:
    runs: int
    decompositions: int
    runs_done: int = 0
    decompositions_done: int = 0


class ProgressCounter:
    def __init__(
        self, runs: int, workloads: dict[str, Workload], workers: int, show: Callable[[Progress], None] | None
    ) -> None:
        self._workloads, self._workers, self._show = dict(workloads), workers, show
        self._progress = Progress(runs, sum(each.decompositions for each in workloads.values()))
        self._update()

    def _update(self, **changes: int) -> None:
        self._progress = replace(self._progress, **changes)
        if self._show:
            self._show(self._progress)

    def ran(self) -> None:
        self._update(runs_done=self._progress.runs_done + 1)

    def decomposed(self, spans: int) -> None:
        self._update(decompositions_done=self._progress.decompositions_done + spans)

    def add_to_total(self, spans: int) -> None:
        self._update(decompositions=self._progress.decompositions + spans)

    def cached(self, spans: int) -> None:
        self.add_to_total(-spans)

    def estimate(self, decomposer: str, seconds_per_value: float) -> None:
        """Say, once per decomposer, how long all its settings will take at the pace of the first."""
        work = self._workloads.pop(decomposer, None)
        if work is None or (seconds := work.values * seconds_per_value / self._workers) < LONG_JOB:
            return
        hint = ""
        if work.values > _LONG_SPAN * work.decompositions and work.decompositions > 100:
            hint = " A window on the sampler, such as fsdb:window=730, would make that much shorter."
        log.info(
            "Estimate: %s by %s will take about %s on %s, and the models come on top.%s",
            count(work.decompositions, "decomposition"),
            decomposer,
            duration(seconds),
            count(self._workers, "worker"),
            hint,
        )
