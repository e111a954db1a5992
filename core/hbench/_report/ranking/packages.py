"""Which package a stored run's plugin came from, where several have a plugin of its name."""

import re

from hbench._plugins.first_release import in_first_release
from hbench._plugins.registry import BUILT_IN, LOCAL
from hbench._tracking.format import StoredRun


def is_from(run: StoredRun, kind: str, package: str) -> bool:
    """A label names the package only where the name alone was ambiguous. Otherwise the tags tell."""
    name = run.params[kind]
    if written := re.search(rf"(?<!\S)([^\s:]+)/{re.escape(name)}(?![^\s:(])", run.tags["hbench.label"]):
        return written[1] == package
    if in_first_release(kind, name) or kind in run.tags.get("hbench.built_in", "").split(","):
        return package == BUILT_IN
    return package == LOCAL or (package != BUILT_IN and f"version.{package}" in run.tags)
