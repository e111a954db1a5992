"""The gauges on which hbench repeats the papers' experiments."""


class Papers:
    """The 11 gauges of the papers' experiments, daily and monthly, each with its own split.

    They are `fulda`, the three monthly and the two daily Chinese gauges, the two lakes, `thur`, `camels-06037500` and
    `camels-09494000`. Only the three monthly gauges are a paper's own. The others stand in for records that are not
    public.
    """

    source = "Rivers and lakes in China, Germany, Switzerland and the United States"
    credit = "See each dataset"
    datasets = (
        "fulda",
        "wei-huaxian",
        "wei-xianyang",
        "wei-zhangjiashan",
        "yangxian-daily",
        "zhangjiashan-daily",
        "lake-constance",
        "lake-maggiore",
        "thur",
        "camels-06037500",
        "camels-09494000",
    )
