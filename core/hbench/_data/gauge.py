"""What is known of the place where a record was measured."""

import math
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hbench._data import vocabulary
from hbench._data.options import DataOptions
from hbench._data.parsing import missing, numbers
from hbench._data.tables.cells import CellTable
from hbench._errors import InputError

FACTS = ("gauge_name", "latitude", "longitude", "area_km2")  # as plugins name them

# Headings in lower case, without anything but letters and digits, and with their unit at the end.
_OWNER = "(?:gauge|gage|station|stations|site|stn|outlet|dec)?"
_DEGREES = "(?:va|dd|deg|degrees?|degrees?(?:north|east|n|e)|n|e|wgs84)?"
_HEADINGS = {
    "gauge_name": re.compile(f"{_OWNER}name|stationnm|站名"),
    "latitude": re.compile(f"{_OWNER}lat(?:itude)?{_DEGREES}|纬度"),
    "longitude": re.compile(f"{_OWNER}(?:lon|long|longitude|lng){_DEGREES}|经度"),
    "area_km2": re.compile("(?:drainage|drain|catchment|basin|watershed)?area(?:km2|sqkm)(?:km2)?"),
}


@dataclass(frozen=True)
class Gauge:
    """A gauge's name, its position in degrees north and east, and the area that drains to it. None is unknown."""

    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    area_km2: float | None = None

    @classmethod
    def of(cls, name: Any = None, latitude: Any = None, longitude: Any = None, area_km2: Any = None) -> "Gauge":
        """From numbers or text. What cannot be true, such as a latitude of -999, is left unknown."""
        north, east, area = _number(latitude), _number(longitude), _number(area_km2)
        is_placed = -90 <= north <= 90 and -180 <= east <= 360
        return cls(
            " ".join(name.split())[:200] or None if isinstance(name, str) else None,
            north if is_placed else None,
            (round(east - 360, 10) if east > 180 else east) if is_placed else None,
            area if 0 < area < math.inf else None,
        )

    @classmethod
    def of_dataset(cls, dataset: object) -> "Gauge":
        return cls.of(*(getattr(dataset, key, None) for key in FACTS))

    def known(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


def _fact_of(heading: str, unit: str) -> str | None:
    letters = re.sub(r"[\W_]", "", vocabulary.normalised(heading + unit))
    return next((fact for fact, pattern in _HEADINGS.items() if pattern.fullmatch(letters)), None)


def is_fact(heading: str, unit: str) -> bool:
    """Whether the heading is clearly that of a gauge's name, position or area. An area must say that it is in km²."""
    return _fact_of(heading, unit) is not None


def gauge_in(table: CellTable, options: DataOptions) -> Gauge:
    """From the columns that are headed as its facts, and have one value throughout, missing ones aside."""
    facts: dict[str, Any] = {}
    for index, heading in enumerate(table.names):
        fact = _fact_of(heading, table.units[index] if index < len(table.units) else "")
        if fact is None or fact in facts:
            continue
        rows = np.flatnonzero(~missing.is_marked(table.columns[index], options))
        values, _ = table.columns[index].take(rows).distinct()
        if len(values) != 1:
            continue
        if fact == "area_km2":  # the only one that is large enough for marks between thousands
            with suppress(InputError):
                facts[fact] = numbers.parse(table.take(rows[:1]), index, options)[0]
        else:
            facts[fact] = values[0] if fact == "gauge_name" else vocabulary.normalised(values[0]).replace(",", ".")
    return Gauge.of(*map(facts.get, FACTS))


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
