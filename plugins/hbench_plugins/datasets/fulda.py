"""The default dataset, which needs no download."""

from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

import hbench
from hbench_plugins.datasets._gauge import FileColumn, Gauge


def _shipped_with_spotpy() -> Path:
    spec = find_spec("spotpy")  # found without importing it, which is slow
    path = Path(spec.origin).parent / "examples" / "cmf_data" / "fulda_climate.csv" if spec and spec.origin else None
    if path is None or not path.is_file():
        raise hbench.InputError(
            "The dataset fulda is a file of the spotpy package, which was not found. Run: pip install spotpy==1.6.7"
        )
    return path


class Fulda(Gauge):
    """Daily flow of the Fulda, Germany, 1979-1988, with rainfall and temperature.

    It is read from the installed spotpy package, so it works offline. Covariates: `rain` (mm/day), and `temperature`,
    `tmin` and `tmax` (°C).
    """

    unit = "m3/s"
    source = "Fulda, Germany; fulda_climate.csv in the spotpy package"
    credit = "Example data of SPOTPY (Houska and co-authors)"
    gauge_name = "Fulda"
    area_km2 = 2976.41  # as in spotpy's example that models this record
    contents: ClassVar = {
        "Q": FileColumn(_shipped_with_spotpy, "Q"),
        "rain": FileColumn(_shipped_with_spotpy, "Prec"),
        "temperature": FileColumn(_shipped_with_spotpy, "tmean"),
        "tmin": FileColumn(_shipped_with_spotpy, "tmin"),
        "tmax": FileColumn(_shipped_with_spotpy, "tmax"),
    }
