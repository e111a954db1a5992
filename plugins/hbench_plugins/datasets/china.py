"""Gauges in the Wei and Han basins, as Ganggang Zuo and co-authors published them."""

from typing import ClassVar

from hbench_plugins.datasets._gauge import FileColumn, Gauge, GitHubFile

_CREDIT = "Published by Ganggang Zuo and co-authors with their papers"
_MONTHLY = GitHubFile(
    "zjy8006/MonthlyRunoffForecastByAutoReg",
    "661fcb5dcdfbbb2ec6861e1668a035b50e69f7c2",
    "time_series/MonthlyRunoffWeiRiver.csv",
    "193f275319ee5455b508efcbf6488b09d0230727ea4b9b1554c54f96e9b01075",
)


def _stations(target: str) -> dict[str, FileColumn]:
    return {name: FileColumn(_MONTHLY, name) for name in (target, "Huaxian", "Xianyang", "Zhangjiashan")}


def _daily_flow(station: str, sha256: str) -> FileColumn:
    repository, commit = "zjy8006/DailyStreamflowForecastAutoReg", "3efd8cf95714024c2f4f591ddcbe2baabe9f387c"
    return FileColumn(GitHubFile(repository, commit, f"time_series/{station}DailyFlow1997-2014.xlsx", sha256))


class _Monthly(Gauge):
    unit = "10^8 m3"
    step = "monthly"
    split = "1998-12/2008-12"
    credit = _CREDIT


class WeiHuaxian(_Monthly):
    """Monthly runoff of the Wei River at Huaxian, 1953-2018, from the tsdp paper.

    The split is the paper's: train to 1998, dev to 2008, test to 2018. The other two stations are covariates.
    """

    source = "Wei River at Huaxian, China; github.com/zjy8006/MonthlyRunoffForecastByAutoReg"
    gauge_name = "Wei River at Huaxian"
    contents = _stations("Huaxian")


class WeiXianyang(_Monthly):
    """Monthly runoff of the Wei River at Xianyang, 1953-2018, from the tsdp paper.

    The split is the paper's: train to 1998, dev to 2008, test to 2018. The other two stations are covariates.
    """

    source = "Wei River at Xianyang, China; github.com/zjy8006/MonthlyRunoffForecastByAutoReg"
    gauge_name = "Wei River at Xianyang"
    contents = _stations("Xianyang")


class WeiZhangjiashan(_Monthly):
    """Monthly runoff of the Jing River at Zhangjiashan, 1953-2018, from the tsdp paper.

    The split is the paper's: train to 1998, dev to 2008, test to 2018. The other two stations are covariates.
    """

    source = "Jing River at Zhangjiashan, China; github.com/zjy8006/MonthlyRunoffForecastByAutoReg"
    gauge_name = "Jing River at Zhangjiashan"
    contents = _stations("Zhangjiashan")


class YangxianDaily(Gauge):
    """Daily flow of the Han River at Yangxian, 1997-2014.

    It stands in for daily gauges of the papers whose records are not public.
    """

    unit = "m3/s"
    source = "Han River at Yangxian, China; github.com/zjy8006/DailyStreamflowForecastAutoReg"
    credit = _CREDIT
    gauge_name = "Han River at Yangxian"
    contents: ClassVar = {
        "flow": _daily_flow("YangXian", "f0b2dd71c70e42b363a1486ea7951b823d9561832a1ca7316a30526b9ebe9fd3")
    }


class ZhangjiashanDaily(Gauge):
    """Daily flow of the Jing River at Zhangjiashan, 1997-2014.

    It stands in for daily gauges of the papers whose records are not public.
    """

    unit = "m3/s"
    source = "Jing River at Zhangjiashan, China; github.com/zjy8006/DailyStreamflowForecastAutoReg"
    credit = _CREDIT
    gauge_name = "Jing River at Zhangjiashan"
    contents: ClassVar = {
        "flow": _daily_flow("ZhangJiaShan", "c25d037ebc71d02544cab3536a944b92e8119e15e9c22649de72b3b67f4c0eaa")
    }
