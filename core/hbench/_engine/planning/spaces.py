"""The search space of a run: the model's own, the framework's additions and the user's overrides."""

from collections.abc import Mapping
from typing import Any

from hbench._errors import InputError, suggest
from hbench._plugins import registry
from hbench._plugins.parameters import Parameter, parameters, show, takes_any
from hbench._plugins.specs import Spec
from hbench.contracts import Choice, Dimension, Integer, Real

Overrides = dict[str, dict[str, Dimension]]  # by package/model and parameter


def _dimension(parameter: Parameter, value: Any) -> Dimension:
    if isinstance(value, Dimension):
        return value
    if isinstance(value, list | tuple):
        return Choice(tuple(parameter.parse(show(each)) for each in value))
    if not isinstance(value, Mapping) or not {"low", "high"} <= value.keys() <= {"low", "high", "log"}:
        raise ValueError("write a list of values, or {low = 1, high = 100} with an optional log = true")
    low, high = (parameter.parse(show(value[end])) for end in ("low", "high"))
    log = bool(value.get("log", False))
    return Integer(low, high, log) if isinstance(low, int) and isinstance(high, int) else Real(low, high, log)


def read_overrides(tables: Any) -> Overrides:
    """The setting ``space``, checked against each model's parameters."""
    if not isinstance(tables, Mapping) or not all(isinstance(table, Mapping) for table in tables.values()):
        raise InputError("space must hold a table per model, such as [space.svr].")
    overrides: Overrides = {}
    for model, table in tables.items():
        plugin = registry.find("model", model)
        known = parameters(plugin.factory)
        for key, value in table.items():
            name = {each.lower(): each for each in known}.get(key.lower(), key)
            if name not in known and not takes_any(plugin.factory):
                raise InputError(f'In [space.{model}], {model} has no parameter "{key}". {suggest(key, known)}')
            try:
                overrides.setdefault(plugin.full_name, {})[name] = _dimension(known.get(name, Parameter(name)), value)
            except (ValueError, TypeError) as error:
                raise InputError(f"In [space.{model}], {key} cannot be searched: {error}.") from None
    return overrides


def search_space(model: Spec, framework: Spec, overrides: Overrides) -> dict[str, Dimension]:
    """A parameter that the user set in the model's spec stays as it is."""
    extra = getattr(framework.build(), "search_space", {})
    space = {
        **getattr(model.plugin.factory, "search_space", {}),
        **{name: dimension for name, dimension in extra.items() if name in model.params},
        **overrides.get(model.plugin.full_name, {}),
    }
    return {name: dimension for name, dimension in space.items() if name not in model.given}
