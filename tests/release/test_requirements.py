"""The declared requirements: what they admit, and that the tests run on both of their ends."""

import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from services import uv
from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
HOSTED_NOTEBOOK = {"numpy": "2.1.3", "pandas": "2.2.3", "numba": "0.61.2", "requests": "2.32.4"}


def on_linux(*lists):
    """The specifiers of some lists of requirements, by name."""
    requirements = [Requirement(each) for requirements in lists for each in requirements]
    wanted = [each for each in requirements if not each.marker or each.marker.evaluate({"sys_platform": "linux"})]
    return {canonicalize_name(each.name): each.specifier for each in wanted}


def pins(text):
    lines = [line.partition(";")[0].strip() for line in text.splitlines() if "==" in line and line[0] != "#"]
    return {canonicalize_name(name): Version(version) for name, version in (line.split("==") for line in lines)}


def test_every_requirement_is_pinned_for_the_tests_at_a_release_that_it_admits():
    pinned = pins((ROOT / "constraints.txt").read_text(encoding="utf-8"))
    for name, specifier in on_linux(PROJECT["dependencies"], *EXTRAS.values()).items():
        assert pinned[name] in specifier, name


def test_each_lower_bound_is_the_release_that_the_lowest_tests_run_on():
    pinned = pins((ROOT / "constraints-lowest.txt").read_text(encoding="utf-8"))
    extras = [requirements for name, requirements in EXTRAS.items() if name not in ("deep", "dev")]
    for name, (bound,) in on_linux(PROJECT["dependencies"], *extras).items():
        assert (bound.operator, Version(bound.version)) == (">=", pinned[name]), name


def test_the_bounds_admit_what_hosted_notebooks_have_installed():
    required = on_linux(PROJECT["dependencies"])
    assert [name for name, version in HOSTED_NOTEBOOK.items() if version not in required[name]] == []


def test_xgboost_is_required_by_the_name_that_everyone_else_installs():
    assert [name for name in on_linux(PROJECT["dependencies"]) if "xgboost" in name] == ["xgboost"]


@pytest.mark.slow
@pytest.mark.parametrize("platform", ["x86_64-apple-darwin", "x86_64-manylinux2014", "x86_64-pc-windows-msvc"])
def test_there_are_wheels_of_everything_for_intel_macs_older_clusters_and_windows(platform):
    flags = ["--python-platform", platform, "--python-version", "3.11", "--only-binary", ":all:", "--no-annotate"]
    assert {"numba", "xgboost", "mlflow"} <= pins(uv("pip", "compile", ROOT / "pyproject.toml", *flags)).keys()
