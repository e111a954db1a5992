"""What can be said of a plugin without building it."""

import inspect
from typing import Any

from hbench._plugins.parameters import REQUIRED, show
from hbench._plugins.registry import Plugin
from hbench._plugins.specs import as_json
from hbench._plugins.wrapping import all_parameters
from hbench._space import Choice, Dimension, Integer


def _values(dimension: Dimension) -> str:
    if isinstance(dimension, Choice):
        return " or ".join(show(value) for value in dimension.values)
    numbers = "whole numbers" if isinstance(dimension, Integer) else "numbers"
    return f"{numbers} from {dimension.low:g} to {dimension.high:g}" + (", on a log scale" if dimension.log else "")


def overview(plugin: Plugin) -> dict[str, Any]:
    return {"kind": plugin.kind, "name": plugin.name, "package": plugin.package, "summary": plugin.summary}


def details(plugin: Plugin) -> dict[str, Any]:
    space = getattr(plugin.factory, "search_space", None)
    return {
        **overview(plugin),
        "version": plugin.version,
        "doc": plugin.doc,
        "parameters": [
            {
                "name": each.name,
                "accepts": each.accepts,
                "default": None if each.default is REQUIRED else as_json(each.default),
                "required": each.default is REQUIRED,
            }
            for each in all_parameters(plugin).values()
        ],
        # A property is a space that depends on the plugin's parameters.
        "search_space": {} if inspect.isdatadescriptor(space) else {k: _values(v) for k, v in (space or {}).items()},
    }


def parameter_rows(described: dict[str, Any]) -> list[dict[str, str]]:
    """The parameters in ``details``, with their defaults as a spec writes them."""
    return [
        {
            "parameter": each["name"],
            "default": "(required)" if each["required"] else show(each["default"]),
            "accepts": each["accepts"],
        }
        for each in described["parameters"]
    ]
