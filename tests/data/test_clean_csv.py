"""The quick way through a clean CSV file gives what the general way gives."""

from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hbench
from hbench._data.options import DataOptions
from hbench._data.tables import clean_csv


def outcome(**options):
    try:
        frame = hbench.read("flow.csv", **options)
    except hbench.InputError as error:
        return str(error)
    return frame.to_csv()


def written_table(random):
    def one_of(*choices):
        return choices[random.integers(len(choices))]

    count = one_of(3, 40, 130)
    times = pd.date_range("1999-12-20", periods=count, freq=one_of("h", "D", "MS", "15min"))
    clock = one_of("", " %H:%M", "T%H:%M:%S", "T%H:%M:%S.000Z", " %H:%M:%S+10:00")
    flow = random.gamma(1, one_of(2, 3000), count).round(one_of(0, 2, 3)).astype(str).astype(object)
    flow[random.random(count) < one_of(0, 0.1)] = one_of("", "NA", "-999", "Ice", "inf", " 7", "1O")
    columns = {one_of("date", "when", "Datum"): times.strftime(f"%Y-%m-%d{clock}"), one_of("Q", "x (m)"): flow}
    extras = {
        "site": ["007"] * count,
        "flag": random.choice(["A", "", "#e", 'a "b"'], count),
        "P": random.integers(0, one_of(3, 50), count),
        "time": ["07:30"] * count,
        "issued": ["2020-01-01"] * count,
    }
    columns |= {name: values for name, values in extras.items() if random.random() < 0.25}
    frame = pd.DataFrame(columns)[list(random.permutation(list(columns)))][:: one_of(1, 1, -1)]
    if random.random() < 0.25:
        parts = pd.DataFrame({"year": times.year, "month": times.month, "day": times.day, "hour": times.hour})
        frame = parts.iloc[:, : one_of(2, 3, 4)].join(frame.drop(columns=next(iter(columns))))
    return frame.to_csv(index=False, sep=one_of(",", ",", ";", "\t"), lineterminator=one_of("\n", "\r\n")).encode()


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10**6))
def test_both_ways_give_the_same_record_or_the_same_refusal(seed):
    random = np.random.default_rng(seed)
    Path("flow.csv").write_bytes(written_table(random))
    options = {"covariates": "P"} if random.random() < 0.3 else {}
    quick = outcome(**options)
    with mock.patch.object(clean_csv, "table", return_value=None):
        assert outcome(**options) == quick


def test_what_pandas_writes_is_clean_and_what_could_hide_rows_is_not():
    text = pd.Series([1.5, np.nan, 3, 4], pd.date_range("2000", periods=4), name="Q").to_csv(lineterminator="\n")
    assert clean_csv.table(text.encode(), "flow.csv", DataOptions()).names == ("", "Q")
    for changed in (text.replace("1.5", '"1.5').replace("3.0", '3.0"'), text.replace("3.0\n", "3.0\n\n"), text[3:]):
        assert clean_csv.table(changed.encode(), "flow.csv", DataOptions()) is None
