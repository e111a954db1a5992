"""What the dataset plugins say of themselves, without loading any."""

import logging
from typing import Any

from hbench._plugins import registry

log = logging.getLogger("hbench")


def about(dataset: object) -> dict[str, str]:
    """The optional text members of a dataset, "" for those that it lacks."""
    return {key: str(getattr(dataset, key, None) or "") for key in ("unit", "step", "split", "source", "credit")}


def catalogue() -> list[dict[str, Any]]:
    """One row per named dataset."""
    rows = []
    for plugin in registry.plugins("dataset"):
        try:
            dataset = plugin.factory()
        except Exception as error:  # such as a parameter without a default; the other datasets are still listed
            log.info("The dataset %s cannot be built with its defaults (%s).", plugin.name, error)
            dataset = plugin.factory
        rows.append({"name": plugin.name, **about(dataset)})
    return rows
