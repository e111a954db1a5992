"""Reading ten times the rows should take about ten times the time and memory."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from harness import Result, timed

import hbench

CENTURY = 876_600  # hours


def write(path: Path, rows: int) -> None:
    times = np.datetime64("1920-01-01T00:00") + np.arange(rows) * np.timedelta64(1, "h")
    values = np.random.default_rng(0).gamma(2, 30, rows).round(2)
    lines = (f"{time},{value},A\n" for time, value in zip(np.datetime_as_string(times), values, strict=True))
    path.write_text("time,Q,flag\n" + "".join(lines), encoding="utf-8")


def peak_megabytes(path: Path) -> float:
    """The peak of Python and NumPy plus that of Arrow, which is an upper bound on their joint peak."""
    default = pa.default_memory_pool()
    pool = pa.proxy_memory_pool(default)
    pa.set_memory_pool(pool)
    tracemalloc.start()
    try:
        hbench.read(path)
        return (tracemalloc.get_traced_memory()[1] + pool.max_memory()) / 1e6
    finally:
        tracemalloc.stop()
        pa.set_memory_pool(default)


def run(quick: bool) -> list[Result]:
    rows = CENTURY // 5 if quick else CENTURY
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write(small, rows // 10)
        write(large, rows)
        short, _ = timed(partial(hbench.read, small))
        long, ours = timed(partial(hbench.read, large), repeats=2)
        told, theirs = timed(partial(pd.read_csv, large, index_col="time", parse_dates=["time"]), repeats=2)
        little, much = peak_megabytes(small), peak_megabytes(large)
    agrees = bool((ours.index == theirs.index).all() and np.allclose(ours["Q"], theirs["Q"], rtol=1e-15, atol=0))
    work = f"Read {rows:,} hourly rows"
    return [
        Result(f"{work}: time", "a tenth of the rows", long / short, 13, None, f"{long:.2f} s", at_most=True),
        Result(f"{work}: memory", "a tenth of the rows", much / little, 13, None, f"{much:.0f} MB", at_most=True),
        Result(f"{work}: time", "pandas, told the layout", long / told, None, agrees, f"{told:.2f} s", at_most=True),
    ]
