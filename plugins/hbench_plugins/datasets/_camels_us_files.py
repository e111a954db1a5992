"""Finds and reads the two forms in which a basin of CAMELS-US comes: one pinned table, or the official files."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import hbench

if TYPE_CHECKING:
    import pandas as pd

# A column's heading in a pinned table, and in an official file of weather.
_HEADINGS = {
    "flow": ("streamflow_cfs", ""),
    "rain": ("prcp_mm_day", "prcp(mm/day)"),
    "tmin": ("tmin_c", "tmin(c)"),
    "tmax": ("tmax_c", "tmax(c)"),
    "radiation": ("srad_w_m2", "srad(w/m2)"),
    "daylength": ("dayl_s", "dayl(s)"),
    "vapour-pressure": ("vp_pa", "vp(pa)"),
}
_MISSING = -999


class DataDir:
    """The files under HBENCH_DATA_DIR, by name. The official download has thousands, so they are listed seldom."""

    _known: ClassVar[dict[str, DataDir]] = {}

    def __init__(self, root: str) -> None:
        self._folders: dict[str, list[str]] = {}
        seen = set()
        for folder, subfolders, names in os.walk(root, followlinks=True):  # a download this large is often linked
            if (real := os.path.realpath(folder)) in seen:
                subfolders.clear()
                continue
            seen.add(real)
            for name in names:
                self._folders.setdefault(name, []).append(folder)

    @classmethod
    def as_known_then_afresh(cls) -> Iterator[DataDir]:
        setting = os.environ.get("HBENCH_DATA_DIR")
        if not setting:
            return
        root = str(Path(setting).expanduser().absolute())
        if root in cls._known:
            yield cls._known[root]
        cls._known[root] = cls(root)
        yield cls._known[root]

    def _paths(self, name: str) -> list[Path]:
        paths = [Path(folder, name) for folder in sorted(self._folders.get(name, []))]
        return [path for path in paths if os.access(path, os.R_OK)]

    def find(self, name: str) -> Path | None:
        return next(iter(self._paths(name)), None)

    def intact(self, name: str, sha256: str) -> Path | None:
        return next(
            (path for path in self._paths(name) if hashlib.sha256(path.read_bytes()).hexdigest() == sha256), None
        )


def flow_file(basin: str) -> str:
    return f"{basin}_streamflow_qc.txt"


def read_pinned(path: Path, columns: list[str]) -> pd.DataFrame:
    """The file's SHA-256 is known, so nothing in it needs a check."""
    import pandas as pd
    import pyarrow as pa
    from pyarrow import csv

    types = {"date_utc": pa.timestamp("s")} | {_HEADINGS[name][0]: pa.float64() for name in columns}
    table = csv.read_csv(
        path,
        read_options=csv.ReadOptions(use_threads=False),
        convert_options=csv.ConvertOptions(column_types=types, include_columns=list(types)),
    )
    times, *values = (column.to_numpy() for column in table.columns)
    return pd.DataFrame(dict(zip(columns, values, strict=True)), index=pd.DatetimeIndex(times))


def read_official(data_dir: DataDir, basin: str, columns: list[str]) -> pd.DataFrame:
    """Flow from usgs_streamflow, and weather from basin_mean_forcing/daymet. Only a file that is needed is read."""
    import pandas as pd

    parts = []
    if "flow" in columns:
        headings = ["basin", "year", "mnth", "day", "flow", "flag"]
        parts.append(_dated(data_dir, flow_file(basin), {"flow": "flow"}, names=headings))
    if weather := {name: _HEADINGS[name][1] for name in columns if name != "flow"}:
        # The three lines above the headings hold a latitude, an elevation and an area.
        parts.append(_dated(data_dir, f"{basin}_lump_cida_forcing_leap.txt", weather, skiprows=3))
    return pd.concat(parts, axis=1, sort=True)


def _dated(data_dir: DataDir, name: str, headings: dict[str, str], **layout: Any) -> pd.DataFrame:
    import pandas as pd

    path = data_dir.find(name)
    if path is None:
        raise hbench.InputError(f"{name} is not under HBENCH_DATA_DIR. Unpack all of the CAMELS-US download there.")
    try:
        # As text, since older pandas may round a number otherwise than the pinned files' reader does.
        table = pd.read_csv(path, sep=r"\s+", dtype=str, **layout).rename(columns=str.lower)
        times = pd.to_datetime({"year": table["year"], "month": table["mnth"], "day": table["day"]})
        values = table[list(headings.values())].astype(float).set_axis(list(headings), axis=1).set_axis(times)
        if times.isna().any() or not times.is_unique or values.empty:
            raise ValueError("it is empty, or a date is missing or comes twice")
    except (ValueError, KeyError, OSError) as error:
        cause = " ".join(str(error).split())[:100]
        raise hbench.InputError(f"{path} is not as CAMELS-US publishes it ({cause}). Unpack it again.") from None
    return values.mask(values == _MISSING).sort_index()


def official_facts(data_dir: DataDir, basin: str) -> dict[str, Any]:
    """From basin_metadata/gauge_information.txt, whose lines hold a region, an id, a name, a position and an area."""
    path = data_dir.find("gauge_information.txt")
    for line in path.read_text(encoding="utf-8", errors="replace").splitlines() if path else []:
        words = line.split()
        if len(words) >= 6 and words[1].zfill(8) == basin:
            return {"name": " ".join(words[2:-3]), "latitude": words[-3], "longitude": words[-2], "area_km2": words[-1]}
    return {}
