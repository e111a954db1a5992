"""The plugins that are installed or were registered in this process."""

import inspect
import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field, is_dataclass, replace
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from types import SimpleNamespace
from typing import Any

import pluggy

from hbench._errors import InputError, suggest
from hbench._plugins import hooks
from hbench._plugins.first_release import in_first_release
from hbench._plugins.sources import remember

log = logging.getLogger("hbench")

BUILT_IN = "hbench"  # the package of hbench's own plugins
LOCAL = "local"  # stands for the package of a plugin that has none
ID = "ID"  # ends the name of a family of datasets


@dataclass(frozen=True)
class Plugin:
    """A named factory, and where it came from."""

    kind: str
    name: str
    factory: Callable[..., Any]
    package: str = LOCAL
    version: str = ""
    module: str = ""  # where its hook is
    siblings: tuple[str, ...] = ()  # its package's other top-level modules
    wrapped: tuple[tuple[str, "Plugin"], ...] = ()  # by parameter, the decomposers that a spec has put within it
    memo: dict[str, str] = field(default_factory=dict, init=False, repr=False, compare=False)  # new for each lookup

    @property
    def full_name(self) -> str:
        return f"{self.package}/{self.name}"

    @property
    def gives_way(self) -> bool:
        """Whether an outside plugin of this name keeps the name, as it may be the older of the two."""
        return self.package == BUILT_IN and not in_first_release(self.kind, self.name)

    @property
    def parts(self) -> list["Plugin"]:
        """The plugin as it is registered, and then all those that it wraps."""
        if not self.wrapped:
            return [self]
        return [replace(self, wrapped=()), *(part for _, inner in self.wrapped for part in inner.parts)]

    @property
    def doc(self) -> str:
        factory = self.factory
        if isinstance(factory, partial) and "__doc__" not in vars(factory):
            factory = factory.func
        doc = inspect.getdoc(factory) or ""
        signature_only = is_dataclass(factory) and doc.startswith(f"{getattr(factory, '__name__', '')}(")
        return "" if signature_only else doc  # dataclasses make that up for a class with no docstring

    @property
    def summary(self) -> str:
        return self.doc.partition("\n")[0]

    @property
    def is_family(self) -> bool:
        return self.kind == "dataset" and self.name.endswith(ID) and hasattr(self.factory, "id_pattern")

    def member(self, name: str) -> "Plugin | None":
        """The dataset of this family that ``name`` or ``package/name`` means, if any."""
        name, prefix = name.removeprefix(f"{self.package}/"), self.name.removesuffix(ID)
        member_id = name.removeprefix(prefix)
        if not name.startswith(prefix) or not re.fullmatch(getattr(self.factory, "id_pattern", ""), member_id):
            return None
        return replace(self, name=name, factory=partial(self.factory, member_id))


_registered: dict[tuple[str, str], Plugin] = {}
_clashes_told: set[tuple[str, str]] = set()


def _collect(source: object, package: str, version: str) -> list[Plugin]:
    manager = pluggy.PluginManager("hbench")
    manager.add_hookspecs(hooks)
    manager.register(source)
    manager.check_pending()
    found = []
    for kind in hooks.KINDS:
        for hook in getattr(manager.hook, f"hbench_{kind}s").get_hookimpls():
            for name, factory in (hook.function() or {}).items():
                if not isinstance(name, str) or not name or set(name) & set(":,=/ ") or not callable(factory):
                    raise ValueError(
                        f"hbench_{kind}s must map names without spaces or any of :,=/ to classes or functions, "
                        f"but it maps {name!r} to {factory!r}"
                    )
                found.append(Plugin(kind, name, factory, package, version, hook.function.__module__))
    return found


def _siblings(entry: EntryPoint) -> tuple[str, ...]:
    listed = (entry.dist and entry.dist.read_text("top_level.txt")) or ""
    return tuple(sorted(set(listed.split()) - {entry.module.partition(".")[0], "hbench"}))


@cache
def _installed() -> tuple[Plugin, ...]:
    found: list[Plugin] = []
    broken = set()
    for entry in entry_points(group="hbench"):
        metadata = entry.dist.metadata if entry.dist else None
        package, version = (metadata["Name"], metadata["Version"]) if metadata else (entry.name, "")
        try:
            module = entry.load()
            wanted = getattr(module, "HBENCH_API_VERSION", hooks.PLUGIN_API_VERSION)
            if wanted > hooks.PLUGIN_API_VERSION:
                raise ImportError(f"it needs plugin API {wanted}, and this hbench has {hooks.PLUGIN_API_VERSION}")
            siblings = _siblings(entry)
            found += [replace(plugin, siblings=siblings) for plugin in _collect(module, package, version)]
            for name in (entry.module, *siblings):
                remember(name)
        except (Exception, SystemExit) as error:
            if package not in broken:
                broken.add(package)
                log.warning(
                    "The plugin package %s failed to load and is left out (%s: %s). Repair, upgrade or uninstall it.",
                    package,
                    type(error).__name__,
                    error,
                )
    return tuple(found)


def register(*sources: object) -> None:
    """Add plugins from a script or notebook, without a package.

    Each source is a function marked with ``hbench.hookimpl``, or a module or object that holds such functions.
    Registering a name again replaces the earlier plugin, so a notebook's cell can be run again.
    """
    for source in sources:
        holder = SimpleNamespace(**{source.__name__: source}) if inspect.isfunction(source) else source
        try:
            found = _collect(holder, LOCAL, "")
        except (ValueError, pluggy.PluginValidationError) as error:
            raise InputError(f"{source!r} cannot be registered: {error}") from error
        if not found:
            raise InputError(f"{source!r} holds no plugin. Mark a hook such as hbench_models with @hbench.hookimpl.")
        _registered.update({(plugin.kind, plugin.name): plugin for plugin in found})


def plugins(kind: str | None = None) -> list[Plugin]:
    """All plugins, or those of one kind, in the order of a run's stages and then by name."""
    return _in_order([replace(each) for each in (*_installed(), *_registered.values()) if kind in (None, each.kind)])


def _in_order(chosen: list[Plugin]) -> list[Plugin]:
    return sorted(chosen, key=lambda each: (hooks.KINDS.index(each.kind), each.name, each.package))


def _namesakes(name: str, kind: str | None) -> list[Plugin]:
    """The plugins that bear ``name`` or ``package/name``. A plugin of that very name goes before a family's."""
    of_kind = [each for each in (*_installed(), *_registered.values()) if kind in (None, each.kind)]
    named = [replace(each) for each in of_kind if name in (each.name, each.full_name)]
    return _in_order(named or [member for each in of_kind if each.is_family and (member := each.member(name))])


def matching(name: str, kind: str | None = None) -> list[Plugin]:
    """The plugins that ``name`` or ``package/name`` could mean, without the built-ins that give way to another."""
    found = _namesakes(name, kind)
    if all(each.package == BUILT_IN for each in found):
        return found
    return [each for each in found if not each.gives_way]


def successors(kind: str, package: str, name: str) -> list[Plugin]:
    """What may stand for a stored run's plugin: itself, or else one that has moved to another package.

    A built-in that gives way only shares the name, so it neither stands for another plugin nor has one stand for it.
    """
    if (found := matching(f"{package}/{name}", kind)) or (package == BUILT_IN and not in_first_release(kind, name)):
        return found
    return [each for each in matching(name, kind) if not each.gives_way]


def needs_package(plugin: Plugin) -> bool:
    """Whether it takes ``package/name`` to mean this plugin."""
    return any(each.package != plugin.package for each in matching(plugin.name, plugin.kind))


def tell_of_clash(plugin: Plugin) -> None:
    """If a built-in gives way to this plugin, say once how to reach the built-in."""
    if plugin.package == BUILT_IN or (plugin.kind, plugin.full_name) in _clashes_told:
        return
    for built_in in _namesakes(f"{BUILT_IN}/{plugin.name}", plugin.kind):
        if built_in.gives_way and not needs_package(plugin):
            _clashes_told.add((plugin.kind, plugin.full_name))
            log.log(
                logging.INFO if log.isEnabledFor(logging.INFO) else logging.WARNING,  # a script shows only warnings
                'The %s "%s" is %s. hbench has one of that name too: write %s for it.',
                *(plugin.kind, plugin.name, plugin.full_name, built_in.full_name),
            )


def find(kind: str | None, name: str) -> Plugin:
    """The one plugin with this name, of any kind if ``kind`` is None."""
    found = matching(name, kind)
    if not found:
        raise InputError(f'There is no {kind or "plugin"} "{name}". {suggest(name, {p.name for p in plugins(kind)})}')
    if len({each.kind for each in found}) > 1:
        raise InputError(f'"{name}" is a {" and a ".join(each.kind for each in found)}. Choose one with --kind.')
    if len(found) > 1:
        raise InputError(
            f'The packages {" and ".join(each.package for each in found)} each have a {found[0].kind} "{name}". '
            f"Write {' or '.join(each.full_name for each in found)} to choose, or uninstall one."
        )
    if name == found[0].name:
        tell_of_clash(found[0])
    return found[0]
