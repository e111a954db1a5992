"""An outside plugin keeps its name against a built-in that is newer than the first release."""

import tomllib

import pytest

import hbench
from hbench import _defaults, _recipes
from hbench._plugins import registry, specs
from hbench._plugins.first_release import in_first_release
from hbench._plugins.hooks import KINDS
from hbench._plugins.registry import Plugin
from support import invoke, plan

RUN_KINDS = ("decomposer", "sampler", "selector", "framework", "model", "tuner", "metric")


def theirs(size: int = 1):
    """Theirs."""


def ours(size: int = 2):
    """Ours."""


@pytest.fixture
def install(monkeypatch):
    """Adds plugins to those that are installed."""
    found = list(registry._installed())
    monkeypatch.setattr(registry, "_installed", lambda: tuple(found))
    monkeypatch.setattr(registry, "_clashes_told", set())
    return lambda kind, name, factory, package: found.append(Plugin(kind, name, factory, package, "1", __name__))


@pytest.mark.parametrize("package", ["their-package", "local"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_outside_plugin_keeps_the_name_and_one_notice_leads_to_the_built_in(install, caplog, kind, package):
    install(kind, "newer", ours, "hbench")
    assert str(specs.parse_one(kind, "hbench/newer")) == "newer"
    install(kind, "newer", theirs, package)
    outside, built_in = (specs.parse_one(kind, text) for text in (f"{package}/newer", "hbench/newer"))
    assert (str(outside), str(built_in), built_in.plugin.factory) == ("newer", "hbench/newer", ours)
    assert not caplog.messages

    assert [specs.parse_one(kind, "newer:size=3").plugin.factory for _ in range(2)] == [theirs, theirs]
    (notice,) = caplog.messages
    assert f"is {package}/newer" in notice
    assert "write hbench/newer" in notice


@pytest.mark.parametrize("words", [("list",), ("show", "newer")])
def test_a_command_gives_the_notice_beside_its_output(install, words):
    install("model", "newer", ours, "hbench")
    install("model", "newer", theirs, "their-package")
    result = invoke("plugins", *words, "--format", "json")
    assert "Theirs." in result.stdout
    assert result.stderr.count("write hbench/newer") == 1
    assert "Warning" not in result.stderr


def test_a_newer_built_in_of_another_kind_does_not_call_for_kind(install):
    install("model", "newer", ours, "hbench")
    install("tuner", "newer", theirs, "their-package")
    assert "Theirs." in invoke("plugins", "show", "newer").stdout
    assert "Ours." in invoke("plugins", "show", "newer", "--kind", "model").stdout


def test_a_name_of_the_first_release_or_of_two_outside_packages_is_still_refused(install):
    install("decomposer", "vmd", theirs, "one")
    with pytest.raises(hbench.InputError, match="hbench/vmd or one/vmd"):
        specs.parse_one("decomposer", "vmd")
    for package in ("hbench", "one", "other"):
        install("model", "newer", theirs, package)
    with pytest.raises(hbench.InputError, match="Write one/newer or other/newer"):
        specs.parse_one("model", "newer")


def test_a_method_keeps_its_key_when_its_name_is_taken_or_shared(install):
    ridge = registry.find("model", "ridge").factory

    def last(models):
        planned = plan(decomposers="none", models=models)[-1]
        return planned.label, planned.keys["method"]

    install("model", "ours-first", ridge, "hbench")
    install("model", "theirs-first", ridge, "their-package")
    built_in, outside = last("ours-first"), last("theirs-first")
    install("model", "ours-first", ridge, "their-package")
    install("model", "theirs-first", ridge, "hbench")
    assert last("theirs-first") == outside
    assert last("hbench/ours-first") == ("plain hbench/ours-first", built_in[1])
    assert last("ours-first")[1] != built_in[1]


def shipped_settings():
    yield {f"{kind}s": getattr(_defaults, f"{kind.upper()}S", []) for kind in RUN_KINDS}
    for name in _recipes.names():
        recipe = tomllib.loads(_recipes.path_of(name).read_text(encoding="utf-8"))
        yield from (recipe, *recipe.get("grid", []))


def test_the_recipes_and_defaults_get_hbenchs_own_plugins_whatever_is_installed(install, caplog):
    """A recipe writes a newer built-in with its package, as in hbench/stl."""
    for plugin in registry.plugins():
        if not in_first_release(plugin.kind, plugin.name):
            install(plugin.kind, plugin.name, plugin.factory, "their-package")
    for settings in shipped_settings():
        for kind in RUN_KINDS:
            specs.parse(kind, [item for item in specs.items(settings.get(f"{kind}s", [])) if item != "none"])
        specs.parse("model", list(settings.get("space", {})))
    assert caplog.messages == []
