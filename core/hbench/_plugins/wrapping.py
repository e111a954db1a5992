"""Which decomposers a plugin wraps. Their parameters count as its own, under dotted keys such as ``second.k``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

from hbench._errors import InputError
from hbench._plugins import registry
from hbench._plugins.parameters import REQUIRED, Parameter, parameters, takes_any
from hbench._plugins.registry import BUILT_IN, Plugin
from hbench.contracts import Wrapped

_KIND = "decomposer"
_DEEPEST = 8


def under(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values of the keys that begin with ``name.``, by the rest of their keys."""
    return {key.removeprefix(f"{name}."): value for key, value in values.items() if key.startswith(f"{name}.")}


def _default(wrapper: Plugin, name: str) -> Plugin:
    """The author meant their own package's or hbench's, whatever else is installed."""
    known = [*registry.matching(f"{wrapper.package}/{name}", _KIND), *registry.matching(f"{BUILT_IN}/{name}", _KIND)]
    return known[0] if known else registry.find(_KIND, name)


def with_wrapped(plugin: Plugin, settings: Mapping[str, str], depth: int = 0) -> Plugin:
    """The plugin with the decomposers that it wraps: those that the settings name, and else its defaults."""
    if depth > _DEEPEST:
        raise InputError(f"{plugin.name} is wrapped more than {_DEEPEST} deep. Does a default lead back to itself?")
    settings = {key.lower().replace("-", "_"): value for key, value in settings.items()}
    wrapped = []
    for name, parameter in parameters(plugin.factory).items():
        if Wrapped in get_args(parameter.annotation):
            raise InputError(
                f"The parameter {name} of {plugin.name} cannot be a decomposer or something else. Annotate it as "
                'Annotated[Wrapped, "none"]: the decomposer none leaves a series as it is.'
            )
        chosen = settings.get(name.lower())
        if parameter.wraps and (chosen or parameter.default is not REQUIRED):
            inner = registry.find(_KIND, chosen) if chosen else _default(plugin, parameter.default)
            wrapped.append((name, with_wrapped(inner, under(name.lower(), settings), depth + 1)))
    return replace(plugin, wrapped=tuple(wrapped)) if wrapped else plugin


def wrapped_by_key(plugin: Plugin) -> dict[str, Plugin]:
    """Every decomposer within the plugin, however deep."""
    found: dict[str, Plugin] = {}
    for name, inner in plugin.wrapped:
        found |= {name: inner} | {f"{name}.{key}": deeper for key, deeper in wrapped_by_key(inner).items()}
    return found


def all_parameters(plugin: Plugin) -> dict[str, Parameter]:
    """Its own, each followed by those of the decomposer that it stands for, if any."""
    found, wrapped = {}, dict(plugin.wrapped)
    for name, parameter in parameters(plugin.factory).items():
        found[name] = parameter
        for key, inner in all_parameters(wrapped[name]).items() if name in wrapped else ():
            found[f"{name}.{key}"] = replace(inner, name=f"{name}.{key}")
    return found


def takes_unlisted(plugin: Plugin, key: str) -> bool:
    """Whether the factory that would get this key has ``**kwargs``."""
    return takes_any(wrapped_by_key(plugin).get(key.rpartition(".")[0], plugin).factory)


def stored_name(plugin: Plugin) -> str:
    """How a run's parameters name a wrapped decomposer: with its package, unless it is hbench's own."""
    return plugin.name if plugin.package == BUILT_IN else plugin.full_name


def as_stored(plugin: Plugin, params: Mapping[str, Any]) -> Plugin:
    """The plugin with the decomposers that a stored run's parameters name."""
    wrapped = []
    for name, parameter in parameters(plugin.factory).items():
        if parameter.wraps and name in params:
            package, _, inner = params[name].rpartition("/")
            found = registry.successors(_KIND, package or BUILT_IN, inner)
            if not found:
                raise InputError(
                    f"The run used the {_KIND} {inner} from {package or BUILT_IN}. Install or register it."
                )
            wrapped.append((name, as_stored(found[0], under(name, params))))
    return replace(plugin, wrapped=tuple(wrapped)) if wrapped else plugin
