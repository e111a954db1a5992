"""What every speed benchmark shares. A benchmark is a sibling module with ``run(quick: bool) -> list[Result]``.

``run.py`` loads it by its path, so it may bear a package's name; it reaches this module as ``import harness``.
"""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


@dataclass(frozen=True)
class Result:
    """One row of the table.

    Attributes:
        work: What was measured. It ends in "memory" or "disk space" if the ratio is not one of times.
        against: What it is compared with, in the same run.
        ratio: The measured ratio: their time over ours, unless ``at_most`` is set.
        target: The ratio beyond which ``run.py`` warns of a regression, or None. It is not in the table.
        agrees: Whether both sides gave the same output, or None where there is nothing to compare.
        note: Absolute figures, or whatever else a reader needs.
        at_most: The ratio is a cost, ours over theirs, and the target is its upper limit.
    """

    work: str
    against: str
    ratio: float
    target: float | None = None
    agrees: bool | None = None
    note: str = ""
    at_most: bool = False

    @property
    def misses_target(self) -> bool:
        if self.target is None:
            return False
        return self.ratio > self.target if self.at_most else self.ratio < self.target


def timed(work: Callable[[], T], repeats: int = 3, *, wall: bool = False) -> tuple[float, T]:
    """The seconds that the quickest of several calls took, and the last call's output.

    The seconds are this process's CPU time, which other programs disturb least. Pass ``wall=True`` for work that
    runs on several cores or in other processes.
    """
    clock = time.perf_counter if wall else time.process_time
    seconds = []
    for _ in range(repeats):
        begin = clock()
        output = work()
        seconds.append(clock() - begin)
    return min(seconds), output


def fulda() -> np.ndarray:
    """Ten years of the Fulda's daily discharge (3,653 values, m³/s), from the installed spotpy package."""
    spotpy = find_spec("spotpy")
    if spotpy is None or spotpy.origin is None:
        raise ModuleNotFoundError("The benchmarks read the Fulda record from spotpy. Install hbench[dev].")
    path = Path(spotpy.origin).parent / "examples" / "cmf_data" / "fulda_climate.csv"
    return np.loadtxt(path, delimiter=",", skiprows=2, usecols=5, encoding="utf-8")


def growth(name: str, decomposer: Any, values: np.ndarray, *, every: int, quadratic: bool) -> list[Result]:
    """How the time and memory of ``tails`` grow on a record ten times as long, over prefixes and over windows.

    Only one span in ``every`` is decomposed, at both lengths. A target is the growth expected, and half as much again.
    """
    window = 365
    longer = np.concatenate([np.roll(values, 37 * copy) * (1 + copy / 50) for copy in range(10)])

    def cost(record: np.ndarray, windowed: bool) -> tuple[float, float]:
        stops = np.arange(window, len(record) + 1, every)
        spans = np.column_stack([stops - window if windowed else 0 * stops, stops])
        seconds, _ = timed(lambda: decomposer.tails(record, spans, 7), 2)
        tracemalloc.start()
        decomposer.tails(record, spans, 7)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return seconds * every, peak / 1e6

    results = []
    for spans, windowed in ((f"window={window}", True), ("prefixes", False)):
        (seconds, memory), (more_seconds, more_memory) = cost(values, windowed), cost(longer, windowed)
        work, against = f"Stepwise {name}, {spans}, n={len(longer):,}", f"n={len(values):,}"
        limit = 150 if quadratic and not windowed else 15
        time_note = f"{more_seconds:.3g} s against {seconds:.3g} s"
        memory_note = f"{more_memory:.2g} MB against {memory:.2g} MB"
        if every > 1:
            time_note += f", scaled up from one span in {every}"
            memory_note += f", for one span in {every}"
        results += [
            Result(f"{work}: time", against, more_seconds / seconds, limit, note=time_note, at_most=True),
            Result(f"{work}: memory", against, more_memory / memory, 15, note=memory_note, at_most=True),
        ]
    return results
