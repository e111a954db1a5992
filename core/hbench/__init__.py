"""A fast, leak-audited benchmark for decomposition-based streamflow and water-level forecasting."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hbench._errors import InputError
from hbench._plugins.hooks import PLUGIN_API_VERSION, hookimpl

if TYPE_CHECKING:
    from hbench._api.auditing import audit
    from hbench._api.boards import leaderboard
    from hbench._api.decomposition import decompose, stepwise
    from hbench._api.forecasting import forecast
    from hbench._api.grids import grid
    from hbench._api.transformer import StepwiseLags
    from hbench._data.fetch import fetch
    from hbench._data.load import read
    from hbench._plugins.registry import register

__version__ = "0.1.0"

# Imported on first use, so that a plugin's `import hbench` and `hbench --help` stay quick.
_HOMES = {
    "StepwiseLags": "hbench._api.transformer",
    "audit": "hbench._api.auditing",
    "decompose": "hbench._api.decomposition",
    "fetch": "hbench._data.fetch",
    "forecast": "hbench._api.forecasting",
    "grid": "hbench._api.grids",
    "leaderboard": "hbench._api.boards",
    "read": "hbench._data.load",
    "register": "hbench._plugins.registry",
    "stepwise": "hbench._api.decomposition",
}

__all__ = [
    "PLUGIN_API_VERSION",
    "InputError",
    "StepwiseLags",
    "audit",
    "decompose",
    "fetch",
    "forecast",
    "grid",
    "hookimpl",
    "leaderboard",
    "read",
    "register",
    "stepwise",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hbench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
