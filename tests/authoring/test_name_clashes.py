"""An outside plugin keeps its name against a built-in that is newer than the first release."""

import io
import json
import subprocess
import tomllib
import zipfile
from dataclasses import dataclass

import numpy as np
import pytest

import hbench
from hbench import _defaults, _recipes, _reference
from hbench._plugins import registry, specs
from hbench._plugins.first_release import in_first_release
from hbench._plugins.hooks import KINDS
from hbench._plugins.registry import Plugin
from hbench._report.ranking.packages import is_from
from hbench._tracking.format import StoredRun
from hbench._tracking.store import Store
from hbench.contracts import Choice
from support import ROOT, flow, invoke, plan, rows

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
        simulators = [item for item in specs.items(settings.get("simulators", [])) if item != "none"]
        specs.parse("model", [*simulators, *settings.get("space", {})])
    assert caplog.messages == []


def test_a_built_in_stands_for_no_stored_plugin_that_only_shares_its_name(install):
    install("model", "newer", ours, "hbench")
    install("model", "moved", theirs, "their-package")
    assert registry.successors("model", "their-package", "newer") == []
    assert registry.successors("model", "hbench", "moved") == []
    assert [each.package for each in registry.successors("model", "local", "moved")] == ["their-package"]


def test_a_search_space_belongs_to_the_plugin_that_its_name_means(install):
    for package in ("hbench", "their-package"):
        install("model", "newer", registry.find("model", "ridge").factory, package)
    runs = plan(decomposers="none", models="newer,hbench/newer", tuners="grid", space={"newer": {"alpha": [1, 2]}})
    assert [each.run.space["alpha"] == Choice((1, 2)) for each in runs[-2:]] == [True, False]


def test_a_package_can_still_be_started_under_the_name_of_a_newer_built_in():
    assert "hbench plugins check baseflow\n" in invoke("plugins", "new", "baseflow", "--kind", "decomposer").stdout


@dataclass(frozen=True)
class Halves:
    """Its parameters are some of those of hbench's stl, as if it were an earlier version of that."""

    period: int = 12

    def decompose(self, values):
        return np.stack([values / 2, values / 2])


def test_neither_a_stored_nor_a_published_run_is_taken_for_the_users(install, tmp_path, monkeypatch):
    monkeypatch.setattr("hbench._api.grids.attach_hydrographs", lambda *_: None)
    monkeypatch.setattr(_reference, "FOLDER", tmp_path)
    settings = {"datasets": {"gauge": flow()}, "decomposers": "stl", "models": "ridge", "jobs": 0}

    def labels(*flags):
        return {(row["reference"], row["label"]) for row in rows("leaderboard", *flags) if row["role"] == "decomposed"}

    hbench.grid(**settings)
    _reference.write(tmp_path / "study.json.gz", Store().runs("hbench"), {"gauge": "made-up"}, "hbench grid")
    assert labels("--reference") == {(False, "stl fsdb sum ridge"), (True, "stl fsdb sum ridge")}

    install("decomposer", "stl", Halves, "local")
    hbench.grid(**settings)
    assert labels() == {(False, "stl fsdb sum ridge"), (False, "hbench/stl fsdb sum ridge")}
    assert (True, "hbench/stl fsdb sum ridge") in labels("--reference")

    def chosen(spec):
        return ["decomposer.trend" in row["params"] for row in rows("leaderboard", "--decomposers", spec)]

    assert (chosen("hbench/stl"), chosen("local/stl"), sorted(chosen("stl"))) == ([True], [False], [False, True])
    assert "Write stl" in invoke("leaderboard", "--decomposers", "other/stl", status=2).stderr

    hbench.grid(**settings | {"decomposers": "extended:inner=stl", "experiment": "wrapped"})
    assert (True, "hbench/stl fsdb sum ridge") in labels("--reference", "--experiment", "wrapped")


@pytest.mark.parametrize(("of_decomposer", "of_model"), [("one", "one"), ("one", "other"), ("local", "one")])
def test_an_outside_plugin_is_found_under_its_own_package_alone(install, monkeypatch, of_decomposer, of_model):
    monkeypatch.setattr("hbench._api.grids.attach_hydrographs", lambda *_: None)
    install("decomposer", "ewt", Halves, of_decomposer)
    install("model", "forest", registry.find("model", "ridge").factory, of_model)
    hbench.grid({"gauge": flow()}, decomposers="ewt", models="forest", jobs=0)
    assert len(rows("leaderboard", "--decomposers", f"{of_decomposer}/ewt", "--models", f"{of_model}/forest")) == 1
    for package in {"numpy", "local", "hbench", of_model} - {of_decomposer}:
        assert "Write ewt" in invoke("leaderboard", "--decomposers", f"{package}/ewt", status=2).stderr


def test_a_run_without_the_tag_of_packages_is_still_found_under_its_package():
    tags = {"hbench.label": "stl fsdb sum ridge", "version.one": "1", "version.hbench": "0.1.0"}
    run = StoredRun("id", True, {"decomposer": "stl", "model": "ridge"}, {}, tags)
    assert [is_from(run, "decomposer", package) for package in ("one", "other", "hbench")] == [True, False, False]
    assert [is_from(run, "model", package) for package in ("one", "hbench")] == [False, True]


def test_a_wrapped_namesake_is_labelled_and_chosen_by_its_package(install, monkeypatch):
    monkeypatch.setattr("hbench._api.grids.attach_hydrographs", lambda *_: None)
    settings = {"datasets": {"gauge": flow()}, "decomposers": "extended:inner=stl", "models": "ridge", "jobs": 0}
    hbench.grid(**settings)
    install("decomposer", "stl", Halves, "local")
    hbench.grid(**settings)

    def labels(inner):
        return sorted(
            row["label"].split()[0] for row in rows("leaderboard", "--decomposers", f"extended:inner={inner}")
        )

    assert labels("hbench/stl") == ["extended:inner=hbench/stl"]
    assert labels("local/stl") == ["extended:inner=stl"]
    assert labels("stl") == ["extended:inner=hbench/stl", "extended:inner=stl"]


def test_a_setting_with_a_slash_is_not_taken_for_a_wrapped_namesake(monkeypatch):
    monkeypatch.setattr("hbench._api.grids.attach_hydrographs", lambda *_: None)
    decomposers = {"secondary:first=stl:second=stl:groups=1+2/3", "ewt:k=3"}
    board = hbench.grid({"gauge": flow()}, decomposers=sorted(decomposers), models="ridge", jobs=0)
    assert {label.split()[0] for label in board[board.role == "decomposed"].label} == decomposers
    assert "No run has" in invoke("leaderboard", "--decomposers", "secondary:groups=3", status=2).stderr


def test_two_metrics_with_one_key_get_a_warning(install, caplog):
    install("metric", "crps", registry.find("metric", "crps").factory, "their-package")
    plan(decomposers="none", metrics="their-package/crps,nse,nse")
    assert not caplog.messages
    plan(decomposers="none", metrics="their-package/crps,hbench/crps")
    assert 'both have the key "crps"' in caplog.text


@pytest.mark.slow
def test_the_example_package_as_first_released_keeps_working(python, tmp_path):
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", "--format=zip", "8ffa403:plugins/example"], capture_output=True
    )
    if archive.returncode:
        pytest.skip("This copy lacks the history of the first release")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall("example")
    python("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", "site", "./example")
    flow().to_csv("flow.csv")

    def command(*words, installed=True, status=0):
        return python("-m", "hbench", *words, status=status, PYTHONPATH=str(tmp_path / "site") if installed else "")

    assert "from hbench-example 0.1.0" in command("plugins", "show", "stl").stdout
    assert "failed" not in command("plugins", "check", "stl").stderr

    decomposers = "stl:period=7,hbench/stl:period=7,extended:inner=stl"
    flags = ["--decomposers", decomposers, "--samplers", "fsdb:window=40", "--models", "ridge", "--jobs", 2]
    done = command("grid", "--datasets", "flow.csv", *flags, "--format", "json")
    assert done.stderr.count("write hbench/stl") == 1
    found = {row["label"].split()[0]: row for row in json.loads(done.stdout) if row["role"] == "decomposed"}
    assert {label: row["audit"] for label, row in found.items()} == dict.fromkeys(decomposers.split(","), "causal")
    outside, built_in = found["stl:period=7"], found["hbench/stl:period=7"]
    assert ["decomposer.trend" in row["params"] for row in (outside, built_in)] == [False, True]
    assert outside["metrics"] == pytest.approx(built_in["metrics"])

    command("forecast", outside["run_id"])
    command("forecast", built_in["run_id"], installed=False)
    assert "stl from hbench-example" in command("forecast", outside["run_id"], installed=False, status=2).stderr
