"""Running a grid from Python."""

import os
from collections.abc import Callable
from typing import Any

import pandas as pd

from hbench import _defaults
from hbench._engine.grid import Resources, run_grid
from hbench._engine.planning.expand import PlannedGrid, plan_grids
from hbench._engine.planning.settings import make_grids
from hbench._engine.running.progress import Progress
from hbench._errors import InputError
from hbench._plugins.sources import hashed_once
from hbench._report.figures.hydrographs import attach_hydrographs
from hbench._report.text.frames import to_frame
from hbench._tracking.format import StoredRun
from hbench._tracking.store import Store

Location = str | os.PathLike[str] | None


def prepare(config: Location, settings: dict[str, Any], experiment: str | None) -> tuple[PlannedGrid, str]:
    """The runs to do and their experiment. Bad input stops here, before any work."""
    grids, configured = make_grids(config, settings)
    name = experiment if experiment is not None else configured or _defaults.EXPERIMENT
    if not name.strip() or len(name) > 250:
        raise InputError("An experiment's name must have 1 to 250 characters.")
    with hashed_once():
        return plan_grids(grids), name


def carry_out(
    config: Location,
    settings: dict[str, Any],
    experiment: str | None,
    tracking_uri: Location,
    resources: Resources,
    force: bool = False,
    show: Callable[[Progress], None] | None = None,
    check: Callable[[PlannedGrid], None] = lambda planned_grid: None,
) -> tuple[PlannedGrid, list[StoredRun]]:
    """Plan a grid, run it and log it. ``check`` may refuse the plan before any work."""
    with Store(tracking_uri).prepared_meanwhile():
        planned_grid, name = prepare(config, settings, experiment)
        check(planned_grid)
        with hashed_once():
            runs, writer = run_grid(planned_grid, Store(tracking_uri), name, resources, force, show)
        attach_hydrographs(writer, runs)
    return planned_grid, runs


def grid(
    datasets: Any = None,
    *,
    config: Location = None,
    experiment: str | None = None,
    tracking_uri: Location = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    force: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Run a grid as ``hbench grid`` does, log it to MLflow, and return its leaderboard with a column per metric.

    ``datasets`` is a name, a path, a pandas Series or DataFrame, a list of those, or a dict that names them. The other
    keywords are the command's flags, with underscores: ``decomposers="vmd,ssa"``, ``leads=[1, 3]``, ``max_gap=5``.
    A run that fails has the status ``failed``; bad input raises ``hbench.InputError`` before any work starts.
    """
    resources = Resources(jobs, scheduler, timeout)
    _, runs = carry_out(config, settings | {"datasets": datasets}, experiment, tracking_uri, resources, force)
    return to_frame(runs)
