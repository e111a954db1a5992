"""The CSV files of the Caravan collection and its extensions."""

from __future__ import annotations

import csv
import io
import re
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbench.contracts import File

if TYPE_CHECKING:
    import pandas as pd

_WEATHER = {"total_precipitation_sum", "temperature_2m_mean", "potential_evaporation_sum"}
_FACTS = {"gauge_name": "gauge_name", "latitude": "gauge_lat", "longitude": "gauge_lon", "area_km2": "area"}


class Caravan:
    """Caravan's files `timeseries/csv/SOURCE/SOURCE_ID.csv`, with daily flow among some 40 columns of weather.

    The target is `streamflow`, in mm/day, and the record runs from its first value to its last. The gauge's name,
    position and area come from `attributes/SOURCE/`, where that folder is in its place.
    """

    example = (
        "date,temperature_2m_mean,total_precipitation_sum,streamflow\n"
        "1971-05-01,9.5,0.0,\n"
        "1971-05-02,11.25,6.5,0.75\n"
        "1971-05-03,8.0,2.25,1.5\n"
        "1971-05-04,7.5,0.5,1.25\n"
    )

    def recognises(self, file: File) -> bool:
        lines = file.head().splitlines()
        if not lines or "streamflow" not in lines[0]:
            return False
        headings, *rows = filter(None, csv.reader(lines))
        if headings[0] != "date" or "streamflow" not in headings or _WEATHER.isdisjoint(headings):
            return False
        # A copy that a spreadsheet has saved with other dates is left to the general reader.
        return all(len(row) == len(headings) and re.fullmatch(r"\d{4}-\d\d-\d\d", row[0]) for row in rows)

    def read(self, file: File) -> pd.DataFrame:
        import pyarrow as pa
        import pyarrow.csv

        options = pyarrow.csv.ConvertOptions(column_types={"date": pa.timestamp("s")})
        content = io.BytesIO(file.text().encode())
        return pyarrow.csv.read_csv(content, pyarrow.csv.ReadOptions(use_threads=False), None, options).to_pandas()

    def describe(self, file: File) -> dict[str, Any]:
        gauge_id = file.name.removesuffix(".csv")
        row = _attributes_near(file.folder, gauge_id.partition("_")[0]).get(gauge_id, {}) if file.folder else {}
        return {"target": "streamflow", "unit": "mm/day"} | {key: row.get(name) for key, name in _FACTS.items()}


def _attributes_near(folder: Path, source: str) -> dict[str, dict[str, str]]:
    """Early releases have no attributes_other, and keep the same columns in attributes_caravan."""
    for root in [folder, *folder.parents][:4]:
        for kind in ("other", "caravan"):
            path = root / "attributes" / source / f"attributes_{kind}_{source}.csv"
            if path.is_file():
                return _rows_by_gauge(path, path.stat().st_mtime_ns)
    return {}


@lru_cache(maxsize=8)
def _rows_by_gauge(path: Path, modified: int) -> dict[str, dict[str, str]]:
    """``modified`` only keeps the cache fresh."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as lines:
        return {row.get("gauge_id", ""): row for row in csv.DictReader(lines)}
