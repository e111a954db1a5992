"""Finding the published results that belong on the user's leaderboard."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

from hbench import _defaults
from hbench._grouping import grouped
from hbench._reference import DIGITS, result_files
from hbench._report.ranking.counterparts import is_causal, kin
from hbench._report.ranking.packages import outside_plugins, told_apart
from hbench._text import count, some_of
from hbench._tracking.format import RECOMMENDED, StoredRun

log = logging.getLogger("hbench")

_TRAITS = {"frequency": "step", "target": "target", "covariates": "covariates", "concurrent": "concurrent"}
_TRAITS |= {"split": "split", "test_period": "test period", "lead": "lead"}
_REASONS_NAMED = 3


def _task(run: StoredRun) -> str:
    return run.tags["hbench.task"]


def _why_unpublished(run: StoredRun, namesakes: Sequence[dict[str, str]]) -> str:
    """How a task differs from the nearest published one on the same dataset."""
    if not namesakes:
        return "the dataset is in no suite; try --datasets camels-us-12"
    own = run.params | run.tags
    differences = [
        [f"{word} {task[key]}, not {own[key]}" for key, word in _TRAITS.items() if task[key] != own[key]]
        for task in namesakes
    ]
    if nearest := min(differences, key=len):
        return f"the nearest published task has the {nearest[0]}"
    return "the values differ, or the samples kept around gaps, which follow --max-gap and the grid's longest lag"


def _agree(published: StoredRun, own: StoredRun) -> bool:
    losses = [run.metrics.get("test_loss", math.nan) for run in (published, own)]
    return math.isclose(*losses, rel_tol=10.0 ** (1 - DIGITS))


def _level_with_twin(published: StoredRun, own_runs: Sequence[StoredRun]) -> StoredRun:
    """With the digits of a run of the user's that it agrees with, so that rounding puts neither ahead."""
    twin = next((run for run in own_runs if _agree(published, run)), None)
    if twin is None:
        return published
    close = {
        name: twin.metrics[name]
        for name, value in published.metrics.items()
        if math.isclose(twin.metrics.get(name, math.nan), value, rel_tol=1e-5, abs_tol=1e-6)
    }
    return replace(published, metrics=published.metrics | close)


def _distinct(published: Sequence[StoredRun]) -> list[StoredRun]:
    """Each result once, though two sets may hold it, or two samplers give it, as all do with a causal decomposer."""

    def preference(run: StoredRun) -> tuple[bool, bool]:
        return RECOMMENDED in run.tags, run.params["sampler"] == _defaults.SAMPLERS

    kept: list[StoredRun] = []
    for family in grouped(published, lambda run: (kin(run), is_causal(run))).values():
        distinct: list[StoredRun] = []
        for run in sorted(family, key=preference)[::-1]:  # of two sets, the later one counts
            if not any(run.identity == other.identity or _agree(run, other) for other in distinct):
                distinct.append(run)
        kept += distinct
    return kept


def published_runs(runs: Sequence[StoredRun]) -> list[StoredRun]:
    """The published runs of the very tasks that these runs have. The log says why any task has none."""
    own, files = grouped(runs, _task), result_files()
    distinct = _distinct([run for file in files for run in file.runs(own)])
    outside = outside_plugins(runs)
    found = [told_apart(_level_with_twin(run, own[_task(run)]), outside) for run in distinct]
    if unpublished := [own[task][0] for task in sorted(own.keys() - set(map(_task, found)))]:
        by_dataset = grouped((task for file in files for task in file.tasks), lambda task: task["dataset"])
        reasons = grouped(unpublished, lambda run: _why_unpublished(run, by_dataset.get(run.params["dataset"], [])))
        for reason, alike in list(reasons.items())[:_REASONS_NAMED]:
            names = some_of(sorted({run.params["dataset"] for run in alike}), 3)
            log.warning("No published results for %s on %s: %s.", count(len(alike), "task"), names, reason)
    return found


def warn_of_unpublished_metric(published: Sequence[StoredRun], metric: str) -> None:
    if published and not any(f"test_{metric}" in run.metrics for run in published):
        known = ", ".join(published[0].directions)
        log.warning("The published results have no %s, so they are not ranked. --metric takes %s.", metric, known)
