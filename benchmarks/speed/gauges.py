"""Many gauges with a cheap model, where the engine's own work is most of the time."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Result
from processes import HBENCH, Usage, cold_caches, compile_sources, watch

from hbench._paths import cache_dir
from hbench._tracking.store import Store
from hbench_plugins.datasets._gauge import GitHubFile
from hbench_plugins.datasets.camels_us_basin import _COMMIT, _REPOSITORY, pinned_basins

JOB = ["grid", "--decomposers", "modwt", "--frameworks", "direct", "--models", "ridge", "--format", "json"]
SCRIPT = Path(__file__).with_name("gauges_script.py")
PEER = "a script with pandas, scikit-learn and MLflow"
# The first date, the last of train, the last of dev, and the last.
WHOLE_FILES = ("1980-01-01", "2000-12-31", "2007-12-31", "2014-12-31")
SUITE = ("1980-10-01", "1992-09-30", "1995-09-30", "2005-09-30")
LARGEST_PROCESS = 1500  # MB


def file_of(basin: str) -> Path:
    return GitHubFile(_REPOSITORY, _COMMIT, f"data/Forcing/{basin}.csv", pinned_basins()[basin]["sha256"])()


def on_files(files: list[Path]) -> list[str]:
    flags = ["--target", "streamflow_cfs", "--split", "/".join(WHOLE_FILES[1:3])]
    return [*flags, *(word for file in files for word in ("--datasets", str(file)))]


def run_hbench(folder: Path, flags: list[str]) -> Usage:
    folder.mkdir()
    # Files that were downloaded lie in the usual cache, which a cold grid does not see.
    data = {"HBENCH_DATA_DIR": str(Path(os.environ.get("HBENCH_DATA_DIR") or cache_dir() / "data").resolve())}
    return watch(
        [*HBENCH, *JOB, *flags, "--tracking-uri", str(folder / "store")], folder, **cold_caches(folder), **data
    )


def run_script(folder: Path, dates: tuple[str, ...], files: list[Path]) -> Usage:
    command = [sys.executable, "-P", str(SCRIPT), str(folder / "script"), "/".join(dates), *map(str, files)]
    return watch(command, folder, MLFLOW_DISABLE_TELEMETRY="true")


def largest_difference(folder: Path, files: list[Path]) -> float:
    """Between the two sides' predictions, in standard deviations of the flow. Infinite if their samples differ."""
    client, store = Store(folder / "script").client, Store(folder / "store")
    theirs = client.search_runs([client.get_experiment_by_name("script").experiment_id])
    places = {(run.data.params["gauge"], run.data.params["label"]): run.info.run_id for run in theirs}
    runs = store.runs("hbench")
    differences = [0.0 if len(runs) == len(places) == 4 * len(files) else np.inf]
    for run in runs:
        gauge = run.params["dataset"].removeprefix("camels-us-").removesuffix(".csv")
        path = folder / "script" / "artifacts" / places[gauge, run.tags["hbench.label"]] / "artifacts"
        expected, found = pd.read_csv(path / "predictions.csv"), store.predictions(run)
        if (found.time, found.period) != (list(expected.time), list(expected.period)):
            return np.inf
        differences.append(np.abs(expected.predicted - found.predicted).max() / expected.observed.std())
    return float(np.max(differences))


def against_script(folder: Path, what: str, flags: list[str], dates: tuple[str, ...], files: list[Path]) -> Result:
    ours, theirs = run_hbench(folder, flags), run_script(folder, dates, files)
    difference = largest_difference(folder, files)
    note = f"{ours.compared_with(theirs)}; predictions within {difference:.0e} sd"
    work = f"{len(files)} gauges as {what}, cold"
    return Result(work, PEER, ours.seconds / theirs.seconds, 0.6, difference < 1e-6, note, at_most=True)


def bytes_by_name(store: Path) -> pd.Series:
    """Files that are hard links of each other count once."""
    files = {path.stat().st_ino: path for path in store.rglob("*") if path.is_file()}.values()
    return pd.Series([path.stat().st_size for path in files], [path.name for path in files]).groupby(level=0).sum()


def stored_bytes(folder: Path, runs: int) -> Result:
    ours, theirs = (bytes_by_name(folder / side) / runs / 1000 for side in ("store", "script"))
    parts = ", ".join(f"{name} {size:.0f}" for name, size in ours[ours > 0].sort_values(ascending=False).items())
    note = f"{ours.sum():.0f} kB against {theirs.sum():.0f} kB a run: {parts}"
    return Result(
        "A run on 35 years of days: disk space", PEER, ours.sum() / theirs.sum(), 1.3, note=note, at_most=True
    )


def tenfold(folder: Path, files: list[Path]) -> list[Result]:
    few = files[::10]
    small, large = run_hbench(folder / "few", on_files(few)), run_hbench(folder / "many", on_files(files))
    work, against = f"{len(files)} gauges, cold", f"{len(few)} gauges"
    note = f"{large.megabytes:.0f} MB against {small.megabytes:.0f} MB in the largest process"
    most = LARGEST_PROCESS / small.megabytes
    return [
        Result(f"{work}: time", against, large.seconds / small.seconds, 11, None, large.compared_with(small), True),
        Result(f"{work}: memory", against, large.megabytes / small.megabytes, most, None, note, True),
    ]


def run(quick: bool) -> list[Result]:
    compile_sources()
    basins = sorted(pinned_basins())[: 20 if quick else None]
    names, files = [f"camels-us-{basin}" for basin in basins], list(map(file_of, basins))
    half, named = files[::2], ["--datasets", ",".join(names[::2])]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        return [
            against_script(folder / "files", "files of 35 years", on_files(half), WHOLE_FILES, half),
            against_script(folder / "named", "named datasets of 25 years", named, SUITE, half),
            stored_bytes(folder / "files", 4 * len(half)),
            *tenfold(folder, files),
        ]
