"""Which package a stored run's plugin came from, where several have a plugin of its name."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

from hbench import _defaults
from hbench._plugins.first_release import in_first_release
from hbench._plugins.registry import BUILT_IN, LOCAL
from hbench._tracking.format import AVERAGE, LATER_OPTIONS, PACKAGES, StoredRun

_KINDS = ("decomposer", "sampler", "selector", "framework", "model", "tuner", "simulator")
_NO_PLUGIN = (None, _defaults.NO_TUNER, LATER_OPTIONS["simulator"])
_END_OF_NAME = r"(?![^\s:(])"


def _may_use_outside_package(run: StoredRun, package: str) -> bool:
    return package == LOCAL or (package != BUILT_IN and f"version.{package}" in run.tags)


def is_from(run: StoredRun, kind: str, package: str) -> bool:
    """Older runs lack the tag of packages. Their label names one only where the name alone was ambiguous."""
    if PACKAGES in run.tags:
        return bool(json.loads(run.tags[PACKAGES]).get(kind, BUILT_IN) == package)
    name, label = run.params[kind], run.tags["hbench.label"]
    if "/" in label and (written := re.search(rf"(?<!\S)([^\s:]+)/{re.escape(name)}{_END_OF_NAME}", label)):
        return written[1] == package
    if in_first_release(kind, name) or kind in run.tags.get("hbench.built_in", "").split(","):
        return package == BUILT_IN
    return _may_use_outside_package(run, package)


def wrapped_name(run: StoredRun, setting: str) -> str | None:
    """The name in a decomposer's setting that is package/name. Others can hold a slash too, as groups=1+2/3 does."""
    package, _, name = setting.rpartition("/")
    return name if _may_use_outside_package(run, package) else None


def _decomposer_settings(run: StoredRun) -> dict[str, str]:
    """A wrapped decomposer is among them: hbench's own by its name, and any other as package/name."""
    return {key.removeprefix("decomposer."): text for key, text in run.params.items() if key.startswith("decomposer.")}


def outside_plugins(runs: Sequence[StoredRun]) -> set[tuple[str, str]]:
    """The kind and name of each plugin of these runs that is not hbench's."""
    runs = [run for run in runs if run.tags["role"] != AVERAGE]
    stages = {
        (kind, run.params[kind])
        for run in runs
        for kind in _KINDS
        if run.params.get(kind) not in _NO_PLUGIN and not is_from(run, kind, BUILT_IN)
    }
    wrapped = {
        ("decomposer", name)
        for run in runs
        for setting in _decomposer_settings(run).values()
        if (name := wrapped_name(run, setting))
    }
    return stages | wrapped


def told_apart(run: StoredRun, outside: set[tuple[str, str]]) -> StoredRun:
    """With hbench/stl in its label, if its stl is the built-in one and ``outside`` has another."""
    label = run.tags["hbench.label"]
    for kind, name in outside:
        places = []  # what stands before the name
        if run.params.get(kind) == name and is_from(run, kind, BUILT_IN):
            places.append(r"(?<!\S)")
        if kind == "decomposer":
            places += [f"(?<=:{re.escape(key)}=)" for key, text in _decomposer_settings(run).items() if text == name]
        for place in places:
            label = re.sub(f"{place}{re.escape(name)}{_END_OF_NAME}", rf"{BUILT_IN}/\g<0>", label, count=1)
    return run if label == run.tags["hbench.label"] else replace(run, tags=run.tags | {"hbench.label": label})
