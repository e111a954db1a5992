"""Labels that tell apart methods which were stored under the same one."""

import json
from collections.abc import Sequence
from dataclasses import replace

from hbench._grouping import grouped
from hbench._report.ranking.packages import outside_plugins, told_apart
from hbench._tracking.format import LATER_OPTIONS, StoredRun


def _details(run: StoredRun) -> dict[str, str]:
    """The settings that a label may leave out. Those of an average's members differ from seed to seed."""
    settings = {key: text for key, text in run.params.items() if "." in key or key in ("folds", *LATER_OPTIONS)}
    fixed = {key: text for key, text in settings.items() if not key.startswith("chosen.") and not key.endswith(".seed")}
    return fixed | dict(json.loads(run.tags.get("hbench.details", "{}")))


def _endings(namesakes: list[StoredRun]) -> list[str]:
    """Per method the settings in which they differ, or else the start of its hash."""
    details = [_details(run) for run in namesakes]
    differing = [key for key in details[0] if all(key in each for each in details)]
    differing = [key for key in differing if len({each[key] for each in details}) > 1]
    texts = [", ".join(f"{key}={each[key]}" for key in differing) for each in details]
    return [
        text if texts.count(text) == 1 else f"method {run.tags['hbench.method'][:6]}"
        for run, text in zip(namesakes, texts, strict=True)
    ]


def with_distinct_labels(runs: Sequence[StoredRun]) -> list[StoredRun]:
    """The runs, with an ending in brackets on each label that several methods have."""
    outside = outside_plugins(runs)
    runs = [told_apart(run, outside) for run in runs]
    endings: dict[tuple[str, str], str] = {}
    for label, alike in grouped(runs, lambda run: run.tags["hbench.label"]).items():
        methods = {run.tags["hbench.method"]: run for run in alike}
        if len(methods) > 1:
            endings |= zip([(label, method) for method in methods], _endings(list(methods.values())), strict=True)

    def relabelled(run: StoredRun) -> StoredRun:
        label = run.tags["hbench.label"]
        ending = endings.get((label, run.tags["hbench.method"]))
        return replace(run, tags=run.tags | {"hbench.label": f"{label} ({ending})"}) if ending else run

    return [relabelled(run) for run in runs]
