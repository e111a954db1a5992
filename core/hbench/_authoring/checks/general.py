"""Checks that several kinds share."""

from collections.abc import Mapping
from typing import Any

from hbench import contracts
from hbench._authoring.checks.tools import ContractError, require
from hbench._errors import InputError
from hbench._pipeline.inputs.simulation import is_series_model
from hbench._plugins.specs import Spec
from hbench._plugins.wrapping import all_parameters, takes_unlisted


def builds(spec: Spec) -> None:
    """Check it with values that it takes, or mend the factory: it must return the plugin for its keyword arguments."""
    try:
        built = spec.build()
    except InputError as error:
        raise ContractError(f"{str(error).rstrip('.')}.") from None
    require(built is not None, "The factory returned None.")


def simulates(spec: Spec) -> bool:
    """Whether this is a model of a whole series. One that cannot be built is not, and fails ``builds``."""
    try:
        return spec.plugin.kind == "model" and is_series_model(spec.build())
    except (Exception, SystemExit):
        return False


def members(spec: Spec) -> None:
    """Add what is missing: the protocol of this kind in hbench.contracts describes each member."""
    protocol = getattr(contracts, "SeriesModel" if simulates(spec) else spec.plugin.kind.title())
    built = spec.build()
    wanted = [name for name in vars(protocol) if not name.startswith("_") or name == "__call__"]
    missing = [name for name in wanted if not hasattr(built, name)]
    require(not missing, f"It has no {' and no '.join(missing)}.")


def require_parameters(spec: Spec, chosen: Any, source: str) -> None:
    """``chosen`` must map parameters of the factory to values that it takes."""
    require(isinstance(chosen, Mapping), f"{source} gave a {type(chosen).__name__}, not a dict.")
    known = all_parameters(spec.plugin)
    for name in chosen:
        require(
            name in known or takes_unlisted(spec.plugin, str(name)), f'{source} names "{name}", which is no parameter.'
        )
    builds(spec.fill(chosen))


def require_space(space: Any) -> None:
    require(isinstance(space, Mapping), f"search_space is a {type(space).__name__}, not a dict.")
    for name, dimension in space.items():
        require(isinstance(dimension, contracts.Dimension), f'search_space gives "{name}" as {dimension!r}.')
