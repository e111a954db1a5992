"""Whole commands: the main job from cold, the audit's share of it, start-up, and a leaderboard of 5,000 runs."""

import json
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from harness import Result, fulda, timed
from processes import HBENCH, MAIN_JOB, cold_caches, compile_sources, watch


def vmdpy_seconds(samples: int) -> float:
    """For every prefix of the Fulda record, from the middles of equal stretches."""
    from vmdpy import VMD

    values = fulda()
    stops = 36 + (np.arange(samples) + 0.5) * (len(values) - 36) / samples
    each = [timed(lambda stop=stop: VMD(values[: int(stop)], 2000, 0, 8, 0, 1, 1e-9), 1)[0] for stop in stops]
    return float(np.mean(each)) * (len(values) - 35)


def main_job(folder: Path, quick: bool) -> list[Result]:
    from hbench._tracking.store import Store

    usage = watch([*HBENCH, *MAIN_JOB, "--tracking-uri", str(folder)], folder, **cold_caches(folder))
    seconds, memory = usage.seconds, usage.megabytes
    peer = vmdpy_seconds(4 if quick else 16)

    runs = Store(folder).runs("hbench")
    audit = sum(run.metrics["seconds_audit"] for run in runs)
    # Runs that share a decomposition are each charged for it, so it is counted once per decomposer here.
    shared = {run.params["decomposer"]: run.metrics["seconds_decompose"] for run in runs}
    other = sum(shared.values()) + sum(
        run.metrics["seconds_total"] - run.metrics["seconds_decompose"] - run.metrics["seconds_audit"] for run in runs
    )
    note = f"{seconds:.1f} s against {peer / 60:.0f} min, with empty caches; at most {memory:.0f} MB in a process"
    return [
        Result("The main job, cold", "vmdpy's decompositions alone", peer / seconds, 40, note=note),
        Result(
            "The audit",
            "the main job's other work",
            audit / other,
            0.10,
            note=f"{audit:.2f} s against {other:.1f} s",
            at_most=True,
        ),
    ]


def multiply(database: Path, total: int) -> None:
    """Copy a store's runs as further methods of the same task, until it holds at least ``total``."""
    with closing(sqlite3.connect(database)) as connection, connection:
        tables = {
            name: connection.execute(f"SELECT * FROM {name}") for name in ("runs", "params", "latest_metrics", "tags")
        }
        originals = {
            name: ([each[0] for each in cursor.description], cursor.fetchall()) for name, cursor in tables.items()
        }
        hashes = {f"hbench.{name}" for name in ("identity", "setup", "method", "family", "plain")}
        for copy in range(total // len(originals["runs"][1])):
            for name, (columns, rows) in originals.items():
                copies = [dict(zip(columns, row, strict=True)) for row in rows]
                for row in copies:
                    row["run_uuid"] = f"{row['run_uuid'][:26]}{copy:06x}"
                    if row.get("key") in hashes:
                        row["value"] += f"-{copy}"
                marks = ", ".join("?" * len(columns))
                connection.executemany(f"INSERT INTO {name} VALUES ({marks})", [list(row.values()) for row in copies])


def leaderboard(folder: Path, quick: bool) -> Result:
    from hbench._tracking.store import Store

    multiply(folder / "mlflow.db", 500 if quick else 5000)
    command = [*HBENCH, "leaderboard", "--include-leaky", "--format", "json", "--tracking-uri", str(folder)]
    usage = watch(command, folder)
    seconds, output = usage.seconds, usage.output
    store = Store(folder)
    store.database = None  # as for a tracking server
    peer, runs = timed(lambda: store.runs("hbench"), 1, wall=True)
    agrees = {row["run_id"] for row in json.loads(output)} == {run.run_id for run in runs}
    note = f"{seconds:.1f} s against {peer:.1f} s"
    return Result(
        f"`hbench leaderboard`, {len(runs):,} runs", "MLflow's paged search alone", peer / seconds, None, agrees, note
    )


def start_up(quick: bool) -> list[Result]:
    def seconds(command: list[str]) -> float:
        return timed(lambda: subprocess.run(command, check=True, capture_output=True), 3 if quick else 10, wall=True)[0]

    peer, results = seconds([sys.executable, "-c", "import pandas"]), []
    for words in (["--help"], ["plugins", "list"]):
        ours = seconds([*HBENCH, *words])
        note = f"{ours:.2f} s against {peer:.2f} s"
        results.append(
            Result(f"`hbench {' '.join(words)}`", "`import pandas`", ours / peer, 1.5, note=note, at_most=True)
        )
    return results


def run(quick: bool) -> list[Result]:
    compile_sources()
    with tempfile.TemporaryDirectory() as folder:
        return [*main_job(Path(folder), quick), *start_up(quick), leaderboard(Path(folder), quick)]
