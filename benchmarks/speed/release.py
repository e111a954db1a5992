"""The main job beside a checkout of the first release: cold, and with every run reused."""

import io
import json
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

import numpy as np
from harness import Result
from processes import HBENCH, MAIN_JOB, Usage, cold_caches, compile_sources, watch

FIRST_RELEASE = "8ffa403"


def check_out(folder: Path) -> dict[str, str] | None:
    """The environment in which Python finds the first release, with its own entry points. None without the commit."""
    command = ["git", "archive", "--format=zip", FIRST_RELEASE]
    try:
        archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (folder / "plugins" / "hbench_plugins").rename(folder / "core" / "hbench_plugins")
    (installed := folder / "core" / "hbench-0.1.0.dist-info").mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: hbench\nVersion: 0.1.0\n", encoding="utf-8")
    entries = "".join(f"{name} = {module}\n" for name, module in project["entry-points"]["hbench"].items())
    (installed / "entry_points.txt").write_text(f"[hbench]\n{entries}", encoding="utf-8")
    compile_sources(folder / "core")
    return {"PYTHONPATH": str(folder / "core")}


def cold_and_reused(folder: Path, repeats: int, **environment: str) -> tuple[Usage, Usage]:
    folder.mkdir()
    command = [*HBENCH, *MAIN_JOB, "--tracking-uri", str(folder / "store")]
    cold, *reused = (watch(command, folder, **cold_caches(folder), **environment) for _ in range(1 + repeats))
    if not all(row["reused"] for each in reused for row in json.loads(each.output)):
        raise RuntimeError("The main job did not reuse its runs.")
    return cold, min(reused, key=lambda each: each.seconds)


def same_scores(first: Usage, second: Usage) -> bool:
    """Whether the runs have the same verdicts, and test NSEs within 0.01."""
    ours, theirs = (
        {(row["label"], row["audit"]): row["metrics"]["nse"] for row in json.loads(each.output)}
        for each in (first, second)
    )
    return ours.keys() == theirs.keys() and np.allclose([ours[key] for key in theirs], list(theirs.values()), 0, 0.01)


def run(quick: bool) -> list[Result]:
    compile_sources()
    with tempfile.TemporaryDirectory() as temporary:
        folder, repeats = Path(temporary), 1 if quick else 3
        if (release := check_out(folder / "checkout")) is None:
            print(f"Skipped the comparison with {FIRST_RELEASE}: git does not find that commit here.", file=sys.stderr)
            return []
        now, then = cold_and_reused(folder / "now", repeats), cold_and_reused(folder / "then", repeats, **release)
    return [
        Result(
            f"The main job, {state}",
            f"the first release, {FIRST_RELEASE}",
            ours.seconds / theirs.seconds,
            0.5,
            same_scores(ours, theirs),
            ours.compared_with(theirs),
            at_most=True,
        )
        for state, ours, theirs in zip(("cold", "all reused"), now, then, strict=True)
    ]
