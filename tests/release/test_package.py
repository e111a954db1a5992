"""The package as users install it, away from the checkout."""

import json
import os
import shutil
import site
import subprocess
import sys
import tarfile
import tomllib
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import hbench
from support import ROOT, flow

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PIP = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation"]


def run(*command, **keywords):
    done = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", check=False, **keywords)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """An sdist, the wheel made from it, and a git repository, all of the files that the package is made of."""
    folder = tmp_path_factory.mktemp("built")
    source = folder / "source"
    for name in ("core", "plugins"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    for words in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm test"):
        run("git", *words.split(), cwd=source)
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    return {
        "wheel": next(folder.glob("*.whl")),
        "sdist": next(folder.glob("*.tar.gz")),
        "git": f"git+{source.as_uri()}",
    }


def required(requirements, extras=(), found=None):
    """The installed distributions that some requirements lead to."""
    found = {} if found is None else found
    for requirement in map(Requirement, requirements):
        key = (canonicalize_name(requirement.name), *sorted(requirement.extras))
        applies = not requirement.marker or any(requirement.marker.evaluate({"extra": each}) for each in ("", *extras))
        if applies and key not in found:
            found[key] = metadata.distribution(requirement.name)
            required(found[key].requires or [], requirement.extras, found)
    return found


@pytest.mark.slow
def test_the_wheel_holds_two_packages_with_their_templates_and_type_marks(built):
    with zipfile.ZipFile(built["wheel"]) as wheel, tarfile.open(built["sdist"]) as sdist:
        names = set(wheel.namelist())
        assert any(name.endswith("/LICENSE") for name in sdist.getnames())
    assert {name.partition("/")[0] for name in names} == {
        "hbench",
        "hbench_plugins",
        f"hbench-{hbench.__version__}.dist-info",
    }
    files = (
        path for path in (ROOT / "core" / "hbench").rglob("*") if path.is_file() and "__pycache__" not in path.parts
    )
    assert {path.relative_to(ROOT / "core").as_posix() for path in files} <= names


@pytest.mark.slow
@pytest.mark.parametrize("form", ["sdist", "git"])
def test_every_way_of_installing_gives_the_files_of_the_wheel(built, form):
    run(*PIP, "--no-compile", "--target", "installed", built[form])
    with zipfile.ZipFile(built["wheel"]) as wheel:
        expected = {name: wheel.read(name) for name in wheel.namelist() if ".dist-info" not in name}
    assert {name: Path("installed", name).read_bytes() for name in expected} == expected


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="links the dependencies into the new environment")
def test_the_wheel_runs_with_only_its_required_dependencies_where_it_cannot_write_and_in_an_ascii_locale(
    built, tmp_path
):
    venv.create("new")
    python, packages = tmp_path / "new/bin/python", next(tmp_path.glob("new/lib/*/site-packages"))
    tops = {file.parts[0] for each in required(PROJECT["dependencies"]).values() for file in each.files}
    for top in tops - {"..", "__pycache__"}:
        (packages / top).symlink_to(Path(site.getsitepackages()[0], top))
    run(*PIP, "--no-compile", "--target", packages, built["wheel"])
    # Root ignores permissions. A file in the place of each cache folder stops every user from writing there.
    for module in [*packages.glob("hbench/**/__init__.py"), *packages.glob("hbench_plugins/**/__init__.py")]:
        module.with_name("__pycache__").touch()
    flow().rename("Durchfluß").to_csv("gauge.csv")
    environment = os.environ | {
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
        "XDG_CACHE_HOME": str(tmp_path),
    }

    def command(*words):
        return run(python, "-m", "hbench", *words, env=environment)

    grid = command(
        "grid",
        "--datasets",
        "gauge.csv",
        "--decomposers",
        "vmd:k=3,ssa:window=3",
        "--samplers",
        "sdb,fsdb",
        "--format",
        "json",
    )
    found = json.loads(grid.stdout)
    assert [row["status"] for row in found] == ["ok"] * 7
    assert "warning" not in grid.stderr.lower()
    assert list(tmp_path.glob("numba/**/*.nbi"))
    assert "persistence" in command("leaderboard").stdout
    command("report", "--out", "report.html")
    assert "gru" in command("plugins", "list").stdout
    for flags, extra in (("--models gru", "[deep]"), ("--models ar --scheduler tcp://127.0.0.1:1", "[cluster]")):
        refused = subprocess.run(
            [python, "-m", "hbench", "grid", *flags.split()], capture_output=True, encoding="utf-8"
        )
        assert (refused.returncode, extra in refused.stderr) == (2, True), refused.stderr


def test_the_public_names_are_those_that_were_promised():
    promised = {"PLUGIN_API_VERSION", "InputError", "StepwiseLags", "audit", "decompose", "fetch", "forecast", "grid"}
    promised |= {"hookimpl", "leaderboard", "read", "register", "stepwise"}
    assert set(hbench.__all__) == promised
    assert all(getattr(hbench, name) for name in promised)
    public = {path.stem for path in Path(hbench.__file__).parent.iterdir() if not path.name.startswith("_")}
    assert public == {"contracts", "testing", "py"}
    assert f"version: {hbench.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_git_keeps_the_page_of_the_default_stores_folder_and_ignores_what_a_grid_writes_there():
    run("git", "init", "-q")
    shutil.copy(ROOT / ".gitignore", ".")
    Path("mlruns").mkdir()
    shutil.copy(ROOT / "mlruns" / "README.md", "mlruns")
    hbench.grid(flow(), decomposers="none", models="ar", jobs=0)
    assert Path("mlruns/mlflow.db").is_file()
    assert run("git", "ls-files", "--others", "--exclude-standard", "mlruns").stdout == "mlruns/README.md\n"
