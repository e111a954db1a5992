"""The built-in datasets."""

from collections.abc import Callable

import hbench
from hbench.contracts import Dataset
from hbench_plugins.datasets import camels_ch, camels_us, camels_us_basin, china, fulda


@hbench.hookimpl
def hbench_datasets() -> dict[str, Callable[..., Dataset]]:
    return {
        "fulda": fulda.Fulda,
        "wei-huaxian": china.WeiHuaxian,
        "wei-xianyang": china.WeiXianyang,
        "wei-zhangjiashan": china.WeiZhangjiashan,
        "yangxian-daily": china.YangxianDaily,
        "zhangjiashan-daily": china.ZhangjiashanDaily,
        "lake-constance": camels_ch.LakeConstance,
        "lake-maggiore": camels_ch.LakeMaggiore,
        "thur": camels_ch.Thur,
        "camels-06037500": camels_us.Camels06037500,
        "camels-09494000": camels_us.Camels09494000,
        "camels-us-ID": camels_us_basin.CamelsUsBasin,
    }
