"""Every recipe in benchmarks/papers, whole as a dry run and scaled far down on real data."""

import runpy
import shlex
from pathlib import Path

import pytest

from support import ROOT, invoke, plan, rows

FOLDER = ROOT / "benchmarks" / "papers"
SMALL = "--trials 1 --repeats 1 --metrics nse --jobs 0"
# Per recipe: how it is scaled down, and the verdict that each of its samplers must get.
RECIPES = {
    "tsdp": (
        "--datasets wei-huaxian --start 1992 --end 2011 --decomposers ssa:window=3,dwt --pca none,mle --leads 3",
        {"tsdp": "leaks-inputs", "tsdp-causal": "causal", "fsdb": "causal"},
    ),
    "vmd-ensemble": (
        "--datasets yangxian-daily --start 2014-06 --split 60/20/20 --decomposers vmd:k=2 --leads 1 --folds 2",
        {"odb": "leaks-inputs", "fsdb": "causal"},
    ),
    "fsdb": (
        "--datasets lake-maggiore --start 2016-06 --decomposers vmd:k=3:alpha=100,ssa:window=3",
        {"odb": "leaks-inputs", "kn": "leaks-training", "sdb": "leaks-training", "fsdb": "causal"},
    ),
    "dip": (
        "--datasets wei-huaxian --start 2005 --decomposers vmd:k=2 --selectors pacf:rule=band:max_lag=4 --leads 1",
        {"odb": "leaks-inputs", "fsdb": "causal"},
    ),
    "rainfall-runoff": (
        "--start 2014-06 --split 60/20/20 --decomposers dwt:wavelet=db6:level=1 --selectors subset:max_lag=2",
        {"split": "leaks-inputs", "fsdb": "causal"},
    ),
    "ceemdan-vmd": (
        "--datasets wei-huaxian --start 1992 --end 2011 --decomposers secondary:first.trials=3:groups=2:second.k=2 "
        "--models lstm:epochs=2",
        {"odb": "leaks-inputs", "fsdb": "causal"},
    ),
    "causal-study": ("--datasets fulda --start 1988-06 --leads 1 --decomposers vmd:k=3,modwt", {"fsdb": "causal"}),
    "best-forecaster": ("--datasets fulda --start 1988 --covariates rain", {"fsdb": "causal"}),
}


@pytest.mark.parametrize("name", [path.stem for path in sorted(FOLDER.glob("*.toml"))])
def test_a_recipe_runs_and_gets_its_verdicts(name, data_dir, tmp_path_factory):
    recipe, (flags, verdicts) = FOLDER / f"{name}.toml", RECIPES[name]
    store = tmp_path_factory.getbasetemp() / "recipes"
    found = rows("grid", "--config", recipe, *shlex.split(f"{flags} {SMALL}"), "--tracking-uri", store)
    assert {(row["sampler"], row["audit"]) for row in found} == set(verdicts.items())


@pytest.mark.parametrize("name", RECIPES)
def test_the_stated_budget_of_a_recipe_is_a_valid_grid(name, data_dir):
    for flags in runpy.run_path(str(FOLDER / "run.py"))["BUDGETS"][name]:
        assert plan(config=FOLDER / f"{name}.toml", **keywords(flags))


def test_a_recipe_is_listed_and_gives_the_same_runs_by_name_as_a_saved_copy_and_from_a_config():
    listed = {row["name"]: row["summary"] for row in rows("recipes", "list")}
    assert listed.keys() == RECIPES.keys() - {"best-forecaster"} | {"best", "modern-methods"}
    assert listed["causal-study"] == "Does decomposition help once it is causal?"

    flags = ["--datasets", "fulda", "--start", 1988, "--decomposers", "modwt", "--dry-run"]
    Path("copy.toml").write_text(invoke("recipes", "show", "causal-study").stdout, encoding="utf-8")
    by_name = rows("grid", "--recipe", "causal-study", *flags)
    assert by_name == rows("grid", "--config", "copy.toml", *flags) != rows("grid", *flags)
    assert by_name == rows("grid", "--config", FOLDER / "causal-study.toml", *flags)

    Path("mine.toml").write_text('recipe = "causal-study"\nleads = 5', encoding="utf-8")
    runs = plan(config="mine.toml", datasets="fulda", start=1988, decomposers="modwt")
    assert {each.run.task.lead for each in runs} == {5}


@pytest.mark.parametrize("command", [["grid", "--recipe"], ["recipes", "show"]])
def test_an_unknown_recipe_is_answered_with_the_known_ones(command):
    assert "Did you mean tsdp" in invoke(*command, "tspd", status=2).stderr


def keywords(flags):
    words = shlex.split(flags)
    return {flag.removeprefix("--"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
