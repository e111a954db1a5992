"""An average stands on its members: it competes only while they are the current runs, and fit to be chosen."""

import json
from itertools import islice, product

from hbench._digest import digest
from hbench._report.ranking.counterparts import is_causal
from hbench._tracking import format
from hbench._tracking.format import StoredRun

_MOST_COMBINATIONS = 10_000


def _members(average: StoredRun, labels: list[str], peers: list[StoredRun]) -> list[StoredRun] | None:
    """The very runs that were averaged, if all are still among the current runs of its task and seed."""
    if "hbench.members" in average.tags:
        starts = json.loads(average.tags["hbench.members"])
        found = [run for start in starts for run in peers if run.identity.startswith(start)]
        return found if len(found) == len(starts) else None
    # An older average names its members by label alone, but its own identity is a hash of theirs.
    namesakes = [[run for run in peers if run.tags["hbench.label"] == label] or peers for label in labels]
    for members in islice(product(*namesakes), _MOST_COMBINATIONS):
        if digest(average.tags["hbench.setup"], [run.identity for run in members]) == average.identity:
            return list(members)
    return None


def _flaw(run: StoredRun) -> str | None:
    if not run.ok:
        return "failed"
    if not is_causal(run):
        return "saw the future"
    return "has an optimistic dev score" if run.tags["dev_optimistic"] == "true" else None


def _objection(average: StoredRun, runs: list[StoredRun]) -> str | None:
    labels = json.loads(average.params["chosen.members"])
    members = _members(average, labels, [run for run in runs if run.params["seed"] == average.params["seed"]])
    methods = {member.tags["hbench.method"] for member in members or []}
    for run in runs:
        is_member = run.tags["hbench.method"] in methods if members else run.tags["hbench.label"] in labels
        if is_member and (flaw := _flaw(run)):
            return f"Its member {run.tags['hbench.label']} {flaw} at seed {run.params['seed']}."
    return None if members else "A member has been run again or deleted since. A grid with --average makes a new one."


def objections_to_averages(runs: list[StoredRun]) -> dict[str, str]:
    """By method, why an average among the current runs of one task may not compete."""
    others = [run for run in runs if run.tags["role"] != format.AVERAGE]
    averages = [run for run in runs if run.tags["role"] == format.AVERAGE]
    return {run.tags["hbench.method"]: reason for run in averages if (reason := _objection(run, others))}
