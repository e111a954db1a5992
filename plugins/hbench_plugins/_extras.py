"""The error for a plugin whose library comes with an extra."""

from importlib.util import find_spec

from hbench import InputError


def require_extra(extra: str, *, library: str, module: str) -> None:
    """Refuse a plugin if its library's module is missing. The module is not imported."""
    if find_spec(module) is None:
        raise InputError(
            f'{library} is not installed. Install the extra: run pip install ".[{extra}]" in the checkout of hbench.'
        )
