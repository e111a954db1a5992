"""Samples of the basins of CAMELS-US."""

from hbench_plugins.datasets.camels_us_basin import CamelsUsBasin, pinned_basins


class CamelsUs108:
    """108 basins of CAMELS-US, from 17 of its 18 regions, with daily flow and weather.

    They are every fourth of the 431 standard basins that one public repository holds. Train runs from 1980-10-01 to
    1992-09-30, dev to 1995-09-30 and test to 2005-09-30. Each basin is a dataset `camels-us-ID`.
    """

    split = CamelsUsBasin.split
    source = "CAMELS-US, doi:10.5065/D6MW2F4D"
    credit = CamelsUsBasin.credit

    @property
    def datasets(self) -> list[str]:
        return [f"camels-us-{basin}" for basin in sorted(pinned_basins())]


class CamelsUs12(CamelsUs108):
    """12 basins of CAMELS-US for a quick trial: every ninth of `camels-us-108` in order of id, from the first.

    The periods are those of `camels-us-108`.
    """

    @property
    def datasets(self) -> list[str]:
        return super().datasets[::9]
