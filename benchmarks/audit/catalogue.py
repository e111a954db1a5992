"""Audit every pipeline of the catalogue on several gauges and end dates, and count misses and false alarms.

The gauges need HBENCH_DATA_DIR or a download. Names of pipelines may be given, to run only those.
"""

import inspect
import sys
import warnings
from collections import Counter

import causal
import leaky
import numpy as np
import pandas as pd

import hbench

# A leaky pipeline gets the default budget, and its audit ends at the first leak. A minute for every causal one would
# make four hours, so those are tested at this many origins.
ORIGINS = 60
# A gauge, its first date, and for each end date a lead.
RECORDS = [
    ("fulda", "1982", {"1987-06": 1, "1988-12": 3}),
    ("thur", "2014", {"2019-03": 1, "2020-12": 2}),
    ("lake-constance", "2000", {"2005-08": 1, "2006-11": 7}),
    ("camels-09494000", "1995", {"2000-02": 1, "2001-09": 1}),
    ("wei-huaxian", "1953", {"2011-05": 1, "2018-12": 3}),
]


def pipelines(module):
    functions = inspect.getmembers(module, inspect.isfunction)
    return [each for name, each in functions if each.__module__ == module.__name__ and not name.startswith("_")]


def record(gauge, start, end):
    """Flow and rain, with a few short gaps in the last fifth. The Wei River has no rain, so a neighbour stands in."""
    if gauge == "wei-huaxian":
        frame = pd.concat([hbench.read(each, end=end) for each in (gauge, "wei-xianyang")], axis=1)
    else:
        frame = hbench.read(gauge, covariates="rain", start=start, end=end)
    frame = frame.set_axis(["flow", "rain"], axis=1)
    for column, share, length in ((0, 0.84, 1), (0, 0.93, 3), (1, 0.88, 2)):
        first = int(share * len(frame))
        frame.iloc[first : first + length, column] = np.nan
    return frame


def verdict(pipeline, frame, lead):
    cuts = ORIGINS if pipeline.__module__ == causal.__name__ else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return hbench.audit(frame, pipeline, lead, cuts=cuts, target="flow", covariates="rain")


def main(names):
    counts = Counter()
    for gauge, start, ends in RECORDS:
        for end, lead in ends.items():
            frame = record(gauge, start, end)
            for module in (leaky, causal):
                for pipeline in (each for each in pipelines(module) if each.__name__ in names or not names):
                    result = verdict(pipeline, frame, lead)
                    right = result["audit"].startswith("leaks" if module is leaky else "causal")
                    counts[module.__name__, right] += 1
                    if not right or names:
                        found = f"{result['audit']}: {result['reason']}. {result['note']}"
                        print(f"{pipeline.__name__} on {gauge} to {end}, lead {lead}: {found}", flush=True)
    for module, wrong in ((leaky, "missed"), (causal, "false alarms")):
        name = module.__name__
        audits = counts[name, True] + counts[name, False]
        print(f"{len(pipelines(module))} {name} pipelines, {audits} audits, {counts[name, False]} {wrong}")
    return 1 if counts["leaky", False] or counts["causal", False] else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
