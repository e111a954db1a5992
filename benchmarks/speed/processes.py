"""Timing whole commands, each with all the processes that it starts."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

import hbench
import hbench_plugins

HBENCH = [sys.executable, "-m", "hbench"]
MAIN_JOB = ["grid", "--decomposers", "vmd,ssa", "--samplers", "sdb,fsdb", "--format", "json"]


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float  # of all its processes; 0 on Windows
    megabytes: float  # the most memory of any one process
    output: str

    def compared_with(self, other: "Usage") -> str:
        return (
            f"{self.seconds:.1f} s against {other.seconds:.1f} s, "
            f"and {self.cpu_seconds:.1f} s against {other.cpu_seconds:.1f} s of CPU time"
        )


def cold_caches(folder: Path) -> dict[str, str]:
    """The environment in which nothing is cached or compiled yet."""
    return {"HBENCH_CACHE_DIR": str(folder / "cache"), "NUMBA_CACHE_DIR": str(folder / "numba")}


def compile_sources(*folders: Path) -> None:
    """Make the bytecode of these folders, or else of hbench, as pip does for every package that it installs."""
    for folder in folders or [Path(package.__file__).parent for package in (hbench, hbench_plugins)]:
        compileall.compile_dir(folder, quiet=2)


def _cpu_seconds_of_children() -> float:
    return os.times().children_user + os.times().children_system


def watch(command: list[str], folder: Path, **environment: str) -> Usage:
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output, tempfile.TemporaryFile() as messages:
        begin, cpu_before, peak = time.perf_counter(), _cpu_seconds_of_children(), 0
        process = subprocess.Popen(command, cwd=folder, env=os.environ | environment, stdout=output, stderr=messages)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(process.pid)
                peak = max(peak, *(each.memory_info().rss for each in (parent, *parent.children())))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
        seconds = time.perf_counter() - begin
        if process.returncode:
            messages.seek(0)
            last_words = messages.read().decode(errors="replace")[-2000:]
            raise RuntimeError(f"{' '.join(command)[:200]} ended with status {process.returncode}:\n{last_words}")
        output.seek(0)
        return Usage(seconds, _cpu_seconds_of_children() - cpu_before, peak / 1e6, output.read())
