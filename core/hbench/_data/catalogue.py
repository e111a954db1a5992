"""What the datasets and suites say of themselves, without loading any."""

import logging
from typing import Any

from hbench._plugins import registry

log = logging.getLogger("hbench")


def about(dataset: object) -> dict[str, str]:
    """The optional text members of a dataset, "" for those that it lacks."""
    return {key: str(getattr(dataset, key, None) or "") for key in ("unit", "step", "split", "source", "credit")}


def catalogue() -> list[dict[str, Any]]:
    """One row per named dataset, family of datasets and suite."""
    rows = []
    for plugin in [*registry.plugins("dataset"), *registry.plugins("suite")]:
        try:
            built = plugin.factory if plugin.is_family else plugin.factory()
        except Exception as error:  # such as a parameter without a default; the others are still listed
            log.info("The %s %s cannot be built with its defaults (%s).", plugin.kind, plugin.name, error)
            built = plugin.factory
        rows.append({"name": plugin.name, "kind": "family" if plugin.is_family else plugin.kind, **about(built)})
    return rows
