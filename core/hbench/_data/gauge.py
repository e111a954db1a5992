"""What is known of the place where a record was measured."""

import math
from dataclasses import asdict, dataclass
from typing import Any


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
        return cls.of(*(getattr(dataset, key, None) for key in ("gauge_name", "latitude", "longitude", "area_km2")))

    def known(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
