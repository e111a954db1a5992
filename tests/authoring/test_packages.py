"""Packages that pip installs, in grids that run in worker processes."""

import ast
import json
import shutil
from contextlib import chdir
from pathlib import Path

import pytest

from hbench._plugins.hooks import KINDS

EXAMPLE = Path(__file__).parents[2] / "plugins" / "example"

GRIDS = """
datasets = "my-dataset"
metrics = "my-metric,nse"
trials = 3

[[grid]]
decomposers = "hbench-my-decomposer/my-decomposer"
samplers = "my-sampler"
selectors = "my-selector"
frameworks = "my-framework"
models = "my-model"
tuners = "my-tuner"

[[grid]]
decomposers = "statsmodels-stl:period=7"
samplers = "fsdb:window=30"
models = "random-forest:trees=5"
tuners = "optuna"
"""


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture(scope="module")
def sources(tmp_path_factory, command):
    """A scaffold of each kind, the example, a package that cannot be imported, and a twin of the decomposer."""
    folder = tmp_path_factory.mktemp("sources")
    with chdir(folder):
        for name, kind in [*((f"my-{kind}", kind) for kind in KINDS), ("twin", "decomposer"), ("broken", "model")]:
            assert command("plugins", "new", name, "--kind", kind).exit_code == 0
    edit(folder / "twin/src/hbench_twin/__init__.py", '"twin"', '"my-decomposer"')
    edit(folder / "broken/src/hbench_broken/__init__.py", "import numpy", "import no_such_library")
    shutil.copytree(EXAMPLE, folder / "example", ignore=shutil.ignore_patterns("build", "*.egg-info", ".*"))
    return folder


@pytest.fixture(scope="module")
def site(sources, tmp_path_factory, python):
    target = tmp_path_factory.mktemp("site")
    python("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", target, *sources.iterdir())
    return str(target)


@pytest.mark.slow
def test_the_scaffolds_and_the_example_pass_their_own_tests(sources, site, python):
    folders = [sources / name / "tests" for name in (*(f"my-{kind}" for kind in KINDS), "example")]
    assert "25 passed" in python("-m", "pytest", "-q", "-p", "no:cacheprovider", *folders, PYTHONPATH=site).stdout


@pytest.mark.slow
def test_installed_plugins_run_in_workers_beside_a_broken_package(site, python):
    Path("grids.toml").write_text(GRIDS, encoding="utf-8")
    done = python("-m", "hbench", "grid", "--config", "grids.toml", "--jobs", 2, "--format", "json", PYTHONPATH=site)
    rows = json.loads(done.stdout)
    stages = {tuple(row[kind] for kind in ("decomposer", "sampler", "framework", "model", "tuner")) for row in rows}
    assert ("my-decomposer", "my-sampler", "my-framework", "my-model", "my-tuner") in stages
    assert ("statsmodels-stl", "fsdb", "sum", "random-forest", "optuna") in stages
    assert {(row["dataset"], row["status"], row["audit"]) for row in rows} == {("my-dataset", "ok", "causal")}
    assert all(row["metrics"]["my_metric"] > 0 for row in rows)
    (warning,) = [line for line in done.stderr.splitlines() if "warning" in line.lower() or "broken" in line]
    assert "hbench-broken" in warning
    assert "no_such_library" in warning


@pytest.mark.slow
def test_an_installed_reader_is_asked_before_the_general_one(site, python):
    Path("gauge.txt").write_text("LAYOUT my-reader\n2004/366 500\n2005/001 none\n2005/002 2500\n", encoding="utf-8")
    summary = json.loads(
        python("-m", "hbench", "datasets", "show", "gauge.txt", "--format=json", PYTHONPATH=site).stdout
    )
    assert [summary[key] for key in ("first_valid", "valid", "mean", "unit")] == ["2004-12-31", 2, 1.5, "m3/s"]


@pytest.mark.slow
def test_a_name_in_two_packages_is_refused_with_the_way_to_choose(site, python):
    refusal = python("-m", "hbench", "grid", "--decomposers", "my-decomposer", status=2, PYTHONPATH=site).stderr
    assert "hbench-my-decomposer/my-decomposer or hbench-twin/my-decomposer" in refusal
    chosen = python("-m", "hbench", "plugins", "show", "hbench-twin/my-decomposer", PYTHONPATH=site).stdout
    assert "from hbench-twin 0.1.0" in chosen


def test_the_example_imports_only_public_names():
    imported = set()
    for path in (EXAMPLE / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    ours = {name for name in imported if name.startswith("hbench") and not name.startswith("hbench_example")}
    assert ours == {"hbench", "hbench.contracts"}
