"""The run of each task that a recipe puts forward. Test scores have no part in the choice."""

import math

from hbench._engine.planning.expand import Average, PlannedGrid
from hbench._engine.storing.grid_store import GridStore
from hbench._leakage.verdicts import CAUSAL
from hbench._tracking.format import StoredRun


def _dev_loss(run: StoredRun) -> float:
    return run.metrics.get("dev_loss", math.inf) if run.tags["dev_optimistic"] == "false" else math.inf


def mark_recommended(planned_grid: PlannedGrid, averages: dict[Average, str], grid_store: GridStore) -> None:
    """The task's average if it has one, else its best causal run on dev, else the first causal one."""
    for average, candidates in planned_grid.recommendations.items():
        finished = [identity for identity in candidates if grid_store.finished(identity)]
        causal = [identity for identity in finished if grid_store[identity].tags["audit"] == CAUSAL]
        chosen = averages.get(average) or min(causal, key=lambda each: _dev_loss(grid_store[each]), default=None)
        if chosen:
            grid_store.recommend(chosen)
