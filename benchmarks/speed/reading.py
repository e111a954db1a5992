"""A clean file should read within five times the time of pandas, and ten times the rows in ten times the time."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from harness import Result, timed

import hbench

CENTURY = 876_600  # hours


def write(path: Path, rows: int, unit: str = "m") -> None:
    """Rows a day apart if the times are in days, and else an hour apart."""
    times = np.datetime64("1920-01-01", unit) + np.arange(rows) * (1 if unit == "D" else 60)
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


def beside_pandas(work: str, path: Path, read_with_pandas: Callable[[], pd.DataFrame]) -> Result:
    our_seconds, ours = timed(partial(hbench.read, path), repeats=5)
    their_seconds, theirs = timed(read_with_pandas, repeats=5)
    agrees = bool((ours.index == theirs.index).all() and np.allclose(ours["Q"], theirs["Q"], rtol=1e-15, atol=0))
    note = f"{our_seconds:.3f} s against {their_seconds:.3f} s"
    return Result(work, "pandas, told the layout", our_seconds / their_seconds, 5, agrees, note, at_most=True)


def clean_files(folder: Path, hourly: Path, work: str) -> list[Result]:
    daily, parquet = folder / "daily.csv", folder / "hourly.parquet"
    write(daily, 36_525, "D")
    read_csv = partial(pd.read_csv, index_col="time", parse_dates=["time"])
    read_csv(hourly).to_parquet(parquet)
    return [
        beside_pandas(f"{work} of CSV: time", hourly, partial(read_csv, hourly)),
        beside_pandas(f"{work} of Parquet: time", parquet, partial(pd.read_parquet, parquet)),
        beside_pandas("Read 36,525 daily rows of CSV: time", daily, partial(read_csv, daily)),
    ]


def run(quick: bool) -> list[Result]:
    rows = CENTURY // 5 if quick else CENTURY
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write(small, rows // 10)
        write(large, rows)
        short, _ = timed(partial(hbench.read, small))
        long, _ = timed(partial(hbench.read, large))
        little, much = peak_megabytes(small), peak_megabytes(large)
        work = f"Read {rows:,} hourly rows"
        return [
            Result(f"{work}: time", "a tenth of the rows", long / short, 13, None, f"{long:.2f} s", at_most=True),
            Result(f"{work}: memory", "a tenth of the rows", much / little, 13, None, f"{much:.0f} MB", at_most=True),
            *clean_files(Path(folder), large, work),
        ]
