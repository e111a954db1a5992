"""Which of the stored runs and scores still count, after code was edited or upgraded."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

from hbench._grouping import grouped
from hbench._report.ranking.audits import has_older_verdict
from hbench._score_names import score_names
from hbench._tracking import format
from hbench._tracking.format import StoredRun


def _newest_per_setup(runs: Iterable[StoredRun]) -> Iterator[StoredRun]:
    """The run of the newest code, and the finished one if that code also failed once."""
    for versions in grouped(runs, lambda run: run.tags["hbench.setup"]).values():
        newest = max(versions, key=lambda run: run.ended).identity
        yield max((run for run in versions if run.identity == newest), key=lambda run: (run.ok, run.ended))


def _settings(run: StoredRun) -> set[tuple[str, str]]:
    return {item for item in run.params.items() if not item[0].startswith("chosen.")}


def _replaces(new: StoredRun, old: StoredRun) -> bool:
    """Whether a run of the same name is the old one done again after a plugin gained or lost a parameter."""
    if new.ended <= old.ended:
        return False
    if new.tags["role"] == format.AVERAGE:
        return has_older_verdict(old) and new.params.get("chosen.members") == old.params.get("chosen.members")
    return _settings(old) < _settings(new) or _settings(new) < _settings(old)


def _without(run: StoredRun, names: set[str]) -> StoredRun:
    kept = {name: value for name, value in run.metrics.items() if name not in names}
    return replace(run, metrics=kept) if len(kept) < len(run.metrics) else run


def current(runs: Iterable[StoredRun]) -> list[StoredRun]:
    """One run per method, task and seed, less the scores that an edited metric has since left undefined."""
    namesakes = grouped(
        _newest_per_setup(runs), lambda run: (run.tags["hbench.task"], run.tags["hbench.label"], run.params["seed"])
    )
    return [
        _without(run, set(json.loads(run.tags.get("hbench.undefined", "[]"))))
        for same in namesakes.values()
        for run in same
        if not any(_replaces(other, run) for other in same)
    ]


@cache
def _codes(tag: str) -> dict[str, str]:
    return dict(json.loads(tag))


def metric_codes(run: StoredRun) -> dict[str, str]:
    """By metric, a hash of the code that scored the run."""
    return _codes(run.tags.get("hbench.scoring", "{}")) if run.ok else {}


def without_scores(run: StoredRun, key: str) -> StoredRun:
    return _without(run, score_names(key))


def outdated_metrics(runs: list[StoredRun]) -> list[list[str]]:
    """Per run of one task, the metrics that scored it with other code than the task's latest grid had.

    Every grid scores the baselines again, so they carry the latest code even if other runs ended after them.
    """
    latest: dict[str, str] = {}
    for run in sorted(runs, key=lambda run: (run.tags["role"] == format.BASELINE, run.ended)):
        latest |= metric_codes(run)
    return [[key for key, code in metric_codes(run).items() if code != latest[key]] for run in runs]
