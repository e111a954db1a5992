import json
import runpy
import sys
import tomllib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest

import hbench
from authoring.breakers import Metric, Model, decomposer
from hbench._authoring.catalogue import COMMAND, catalogue
from hbench._plugins.hooks import KINDS
from hbench.contracts import Real, tunable

ROOT = Path(__file__).parents[2]


def register(kind, name, factory):
    def hook():
        return {name: factory}

    hook.__name__ = f"hbench_{kind}s"
    hbench.register(hbench.hookimpl(hook))


def test_list_has_a_summed_up_row_per_plugin(command):
    rows = json.loads(command("plugins", "list", "--format", "json").stdout)
    assert {tuple(row) for row in rows} == {("kind", "name", "package", "summary")}
    assert {row["kind"] for row in rows} == set(KINDS)
    assert all(row["summary"].endswith(".") for row in rows if row["package"] == "hbench")


def test_list_keeps_to_a_kind(command):
    rows = json.loads(command("plugins", "list", "--kind", "framework", "--format", "json").stdout)
    assert {row["kind"] for row in rows} == {"framework"}


def test_list_imports_no_heavy_library(python):
    imported = python("-X", "importtime", "-m", "hbench", "plugins", "list").stderr
    names = {line.rpartition("|")[2].strip() for line in imported.splitlines()}
    assert "numpy" in names
    assert not names & {"pandas", "scipy", "sklearn", "numba", "mlflow", "torch", "xgboost", "statsmodels"}


def test_show_explains_parameters_and_the_search_space(command):
    def tree(leaves: int, rate: float | None = 0.5):
        """A tree.

        It grows."""

    register("model", "tree", tunable(rate=Real(0.1, 1, log=True))(tree))
    lines = [" ".join(line.split()) for line in command("plugins", "show", "tree").stdout.splitlines()]
    assert lines[0] == "tree (model, from local)"
    assert {"It grows.", "leaves (required) a whole number", "rate 0.5 a number or none"} <= set(lines)
    assert "rate numbers from 0.1 to 1, on a log scale" in lines
    described = json.loads(command("plugins", "show", "tree", "--format", "json").stdout)
    assert described["parameters"][1] == {
        "name": "rate",
        "accepts": "a number or none",
        "default": 0.5,
        "required": False,
    }


def test_a_summary_is_never_one_that_python_made_up(command):
    @dataclass
    class Bare:
        depth: int = 1

    def documented(depth=1):
        """Its own words."""

    register("model", "bare", Bare)
    register("model", "bound", partial(documented, depth=2))
    rows = json.loads(command("plugins", "list", "--format", "json").stdout)
    assert [row["summary"] for row in rows if row["package"] == "local"] == ["", "Its own words."]


@pytest.mark.parametrize("action", ["show", "check"])
def test_kind_settles_a_name_that_two_kinds_have(command, action):
    register("model", "both", Model)
    register("metric", "both", Metric)
    refused = command("plugins", action, "both")
    assert (refused.exit_code, "--kind" in refused.stderr) == (2, True)
    chosen = command("plugins", action, "both", "--kind", "metric")
    assert (chosen.exit_code, "metric" in chosen.output) == (0, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [("show vdm", "Did you mean vmd"), ("check vmd:k=0", "at least 1"), ("check vmd:k=2..4", "One decomposer")],
)
def test_bad_input_exits_with_2(command, words, message):
    result = command("plugins", *words.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_check_exits_with_1_and_keeps_what_a_plugin_prints_out_of_its_json(command):
    register("decomposer", "chatty", decomposer(lambda values: (sys.stdout.write("thinking"), values)[1]))
    result = command("plugins", "check", "chatty", "--format", "json")
    assert result.exit_code == 1
    assert [row["check"] for row in json.loads(result.stdout) if row["status"] == "failed"] == ["shape"]


@pytest.mark.parametrize(
    ("name", "folder", "module"),
    [
        ("my-filter", "my-filter", "hbench_my_filter"),
        ("class", "class", "hbench_class"),
        ("None", "None", "hbench_none"),
        ("numpy", "hbench-numpy", "hbench_numpy"),
        ("plugins", "plugins", "hbench_plugins_decomposer"),
    ],
)
def test_new_gives_awkward_names_a_module_of_their_own(command, monkeypatch, name, folder, module):
    monkeypatch.setattr("sys.path", [each for each in sys.path if Path(each) != ROOT])
    result = command("plugins", "new", name, "--kind", "decomposer")
    assert f"pip install -e ./{folder} " in result.stdout
    project = tomllib.loads(Path(folder, "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert list(project["entry-points"]["hbench"].values()) == [module]
    hbench.register(runpy.run_path(str(Path(folder, "src", module, "__init__.py")))["hbench_decomposers"])
    assert command("plugins", "check", name).exit_code == 0


def test_new_prints_the_kind_for_a_name_that_another_kind_has(command):
    assert "hbench plugins check sum --kind metric" in command("plugins", "new", "sum", "--kind", "metric").stdout


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [
        ("vmd", "decomposer", "such as my-vmd"),
        ("none", "tuner", "already has"),
        ("loss", "metric", "already has"),
        *((name, "model", "cannot name") for name in ("", "a b", "../up", "a:b", "2fast", "end-", "débit", "a" * 51)),
    ],
)
def test_new_refuses_a_name_that_could_not_be_used_and_writes_nothing(command, name, kind, message):
    result = command("plugins", "new", name, "--kind", kind)
    assert (result.exit_code, list(Path().iterdir())) == (2, [])
    assert message in result.stderr


def test_new_overwrites_nothing(command):
    command("plugins", "new", "mine", "--kind", "model")
    source = Path("mine/src/hbench_mine/__init__.py")
    source.write_text("my work", encoding="utf-8")
    result = command("plugins", "new", "mine", "--kind", "tuner")
    assert (result.exit_code, source.read_text(encoding="utf-8")) == (2, "my work")
    assert "already exists" in result.stderr


def test_no_package_makes_pip_look_for_hbench_on_an_index(command):
    command("plugins", "new", "mine", "--kind", "dataset")
    for folder in (Path("mine"), ROOT / "plugins" / "example"):
        project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        assert project["dependencies"]
        assert not [each for each in project["dependencies"] if "hbench" in each]


def test_the_catalogue_is_up_to_date_and_holds_only_built_ins():
    register("model", "stranger", Model)
    page = (ROOT / "docs" / "catalogue.md").read_text(encoding="utf-8")
    current = page == catalogue()
    assert current, f"docs/catalogue.md is stale. Run: {COMMAND}"
