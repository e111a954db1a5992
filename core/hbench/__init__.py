"""A fast, leak-audited benchmark for decomposition-based streamflow and water-level forecasting."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hbench._errors import InputError
from hbench._plugins.hooks import PLUGIN_API_VERSION, hookimpl

if TYPE_CHECKING:
    from hbench._data.fetch import fetch
    from hbench._data.read import read

__version__ = "0.1.0"

# Imported on first use, so that a plugin's `import hbench` and `hbench --help` stay quick.
_HOMES = {
    "fetch": "hbench._data.fetch",
    "read": "hbench._data.read",
}

__all__ = ["PLUGIN_API_VERSION", "InputError", "fetch", "hookimpl", "read"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hbench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
