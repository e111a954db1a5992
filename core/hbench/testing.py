"""The checks of ``hbench plugins check``, for a plugin's own tests."""

from collections.abc import Callable
from typing import Any

from hbench._authoring.checks import find_spec, run_checks
from hbench._errors import InputError, suggest
from hbench._plugins.hooks import KINDS
from hbench._plugins.registry import Plugin
from hbench._plugins.specs import Spec

__all__ = ["check_plugin"]


def check_plugin(plugin: str | Callable[..., Any], kind: str | None = None) -> None:
    """Test a plugin against the contract of its kind.

    ``plugin`` is the spec of an installed or registered plugin, such as ``"vmd:k=4"``, or a factory, which need not be
    registered and takes its parameters through ``functools.partial``. A factory needs its ``kind``, and so does a name
    that several kinds have.

    Raises:
        AssertionError: With the name of each failed check, what it saw and what to change.
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    if kind not in KINDS and not (kind is None and isinstance(plugin, str)):
        raise InputError(f"Give the plugin's kind, not {kind!r}. {suggest(str(kind), KINDS)}")
    if isinstance(plugin, str):
        spec = find_spec(plugin, kind)
    elif callable(plugin):
        name = getattr(getattr(plugin, "func", plugin), "__name__", "plugin").strip("<>")
        spec = Spec(Plugin(str(kind), name, plugin))
    else:
        raise InputError(f"Pass a plugin's name, or the class or function that builds it, not {plugin!r}.")
    failures = [f"{each.check}: {each.message}" for each in run_checks(spec) if each.status == "failed"]
    if failures:
        raise AssertionError("\n".join([f"The {spec.plugin.kind} {spec} breaks its contract.", *failures]))
