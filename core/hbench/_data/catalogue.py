"""What the datasets and suites say of themselves, without loading any."""

import logging
from typing import Any

from hbench._data.suites import listed_by
from hbench._errors import InputError
from hbench._plugins import registry
from hbench._plugins.specs import parse_one

log = logging.getLogger("hbench")


def about(dataset: object) -> dict[str, str]:
    """The optional text members of a dataset, "" for those that it lacks."""
    return {key: str(getattr(dataset, key, None) or "") for key in ("unit", "step", "split", "source", "credit")}


def _shared_by_datasets(suite: Any) -> dict[str, str]:
    """The unit, step and split of a suite's datasets, if they are all named ones."""
    try:
        described = [
            about(parse_one("dataset", name).build()) for name in listed_by(suite, "") if isinstance(name, str)
        ]
    except InputError:
        return {}
    texts = {key: {each[key] for each in described} for key in ("unit", "step", "split")}
    return {key: "several" if len(found) > 1 else "".join(found) for key, found in texts.items()}


def catalogue() -> list[dict[str, Any]]:
    """One row per named dataset, family of datasets and suite."""
    rows = []
    for plugin in [*registry.plugins("dataset"), *registry.plugins("suite")]:
        try:
            built = plugin.factory if plugin.is_family else plugin.factory()
        except Exception as error:  # such as a parameter without a default; the others are still listed
            log.info("The %s %s cannot be built with its defaults (%s).", plugin.kind, plugin.name, error)
            built = plugin.factory
        facts = about(built)
        if plugin.kind == "suite":
            facts |= {key: text for key, text in _shared_by_datasets(built).items() if not facts[key]}
        rows.append({"name": plugin.name, "kind": "family" if plugin.is_family else plugin.kind, **facts})
    return rows
