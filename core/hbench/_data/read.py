"""Reads a file."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from hbench._data import names
from hbench._data.options import DataOptions
from hbench._data.record import Record


def read(path: str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    """Read a gauge record from a file."""
    record = read_file(Path(path), DataOptions.of(options))
    return pd.DataFrame({record.target: record.values, **record.covariates}, index=record.times)


def read_file(path: Path, options: DataOptions) -> Record:
    if path.suffix == ".xlsx":
        frame = pd.read_excel(path, index_col=0, usecols=[0, 1]).pipe(lambda f: f.set_axis(pd.to_datetime(f.index)))
    elif path.suffix == ".txt":
        headed = options.target is not None
        frame = pd.read_csv(path, sep=r"\s+", skiprows=3 * headed, header=0 if headed else None, na_values=[-999])
        frame.index = pd.to_datetime(frame.iloc[:, 1 - headed : 4 - headed].set_axis(["year", "month", "day"], axis=1))
        frame = frame.iloc[:, 4:].select_dtypes("number").rename(columns=str)
    else:
        frame = pd.read_csv(path, index_col=0, comment="#")
        frame.index = pd.to_datetime(frame.index, format="%d.%m.%Y" if "." in frame.index[0] else "mixed")
    return read_frame(frame, path.name, options)


def read_frame(data: pd.Series | pd.DataFrame, name: str, options: DataOptions) -> Record:
    frame = pd.DataFrame(data).rename(columns=str)
    columns = list(frame.columns)
    target = names.find(options.target or columns[0], columns, name)
    days = pd.Series(frame.index).diff().median().days
    step, frequency = ("MS", "monthly") if days > 27 else ("D", "daily")
    frame = frame.asfreq(step).loc[frame[target].first_valid_index() : frame[target].last_valid_index()]
    chosen = {
        each: frame[each].to_numpy(float) for each in names.with_covariates(target, columns, columns, options, name)
    }
    return Record(name, frame.index, target, chosen.pop(target), chosen, frequency, step)
