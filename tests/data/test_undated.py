"""Files without dates. All values are made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hbench
from data.writing import NAN, check, read, save_xlsx


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n\n3.25\n4\n",
        "Q\n1.5\nNA\n3.25\n4\n\n\n",
        'Q\n1.5\n""\n3.25\n4\n',
        "Q\r\r\n1.5\r\r\n-999\r\r\n3.25\r\r\n4\r\r\n",
        "Flow at the bridge, in cumecs\n\nQ\nm3/s\n1.5\nNaN\n# gauge moved\n3.25\n4\nEnd of data\n",
        "Q\n1,5\n-\n3,25\n4\n",
        "0\n1.5\n\n3.25\n4.0\n",
        ",0\n0,1.5\n1,\n2,3.25\n3,4.0\n",
        "day;Q\n1;1,5\n2;\n3;3,25\n4;4\nMean;2,9\n",
        '"Q"\n"1" 1.5\n"2" NA\n"3" 3.25\n"4" 4\n',
        "  1.5000000e+00\n  NaN\n  3.2500000e+00\n  4.0000000e+00\n",
        "site,Q\nA,1.5\n,\n\nA,3.25\nA,4\n",
        "1.5,\nNA,\n3.25,\n4,\n",
        "47.2 8.1\nN Q\n1 1.5\n2 NA\n3 3.25\n4 4\n",
        "1.0e+00 1.5\n2.0e+00 NaN\n3.0e+00 3.25\n4.0e+00 4\n",
        "Year,Q\n1953,1.5\n1953,\n1953,3.25\n1953,4\n",
    ],
)
def test_rows_follow_one_another_from_the_first_date(text):
    check(read(text, step="monthly", first="1953-03"), "1953-03", "MS", [1.5, NAN, 3.25, 4])


@pytest.mark.parametrize(
    ("step", "first", "start", "alias"),
    [
        ("daily", None, "2000-01-01", "D"),
        ("hourly", "1999-12-31T23:00", "1999-12-31 23:00", "h"),
        ("weekly", "2001-03-07", "2001-03-07", "7D"),
        ("annual", 1953, "1953", "YS"),
        ("annual", "1953-10", "1953-10", "YS-OCT"),
    ],
)
def test_every_step_has_its_calendar(step, first, start, alias):
    check(read("5\n3\n8\n", step=step, first=first), start, alias, [5, 3, 8])
    check(hbench.read(pd.Series([5, 3, 8]), step=step, first=first), start, alias, [5, 3, 8])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 999), st.sampled_from([3, 900, 2000, 40_000, 200_006]), st.sampled_from([",", ";", "\t", " "]))
def test_flows_that_resemble_dates_stay_flows(seed, size, delimiter):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame({"Q": size + random.normal(0, 3, 60).cumsum().round(seed % 2), "P": random.gamma(1, 3, 60)})
    frame.to_csv("flow.txt", sep=delimiter, index=False, header=seed % 3 > 0, float_format="%.10g")
    check(hbench.read("flow.txt", step="daily", target=1), "2000", "D", frame["Q"].round(1))


def test_a_stations_number_above_the_values_is_their_heading():
    frame = read("01013500\n" + "1.5\n207.25\n" * 20, step="daily")
    check(frame, "2000", "D", [1.5, 207.25] * 20)
    assert list(frame) == ["01013500"]


def test_flows_under_a_heading_that_could_mean_a_date_stay_flows():
    flows = np.random.default_rng(0).integers(10_000, 60_000, 50)
    text = "data,rain\n" + "".join(f"{flow},{flow % 7}.5\n" for flow in flows)
    check(read(text, step="daily", target="data"), "2000", "D", flows)


def test_a_missing_first_value_keeps_its_date():
    check(read("Q\nNA\n2\n7\n", step="daily", first="1990-05-01"), "1990-05-02", "D", [2, 7])


def test_a_jump_in_the_counter_is_a_gap():
    rows = "".join(f"{number},{number}.5\n" for number in range(1, 31) if number != 9)
    check(read("t,Q\n" + rows, step="daily"), "2000", "D", [NAN if n == 9 else n + 0.5 for n in range(1, 31)])


def test_an_empty_row_of_a_sheet_is_a_missing_value_with_a_warning(caplog):
    path = save_xlsx({"Notes": [["Made up"]], "Data": [["Q"], [1.5], [None], [3], [4]]})
    check(hbench.read(path, step="daily"), "2000", "D", [1.5, NAN, 3, 4])
    assert "row 4 follows an empty row" in caplog.text


def test_a_file_with_dates_keeps_them():
    check(read("1990-01-01,5\n1990-01-03,3\n1990-01-04,8\n", step="daily"), "1990", "D", [5, NAN, 3, 8])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Q\n1.5\n2.5\n3.5", {}, "--step daily.*--first"),
        ("Q\n1.5\n2.5\n3.5", {"first": "1990"}, "--step daily"),
        ("Q\n1.5\n2.5\n3.5", {"step": "daily", "first": "May"}, '--first "May" is not a date'),
        ("Q\n1.5\n2.S\n3.5", {"step": "daily"}, 'line 3: "2.S"'),
        ("Q\n1.S\n2.5\n3.5", {"step": "daily"}, 'line 2: "1.S"'),
        ("Q\n1.5\n2.5\n<0.1", {"step": "daily"}, 'line 4: "<0.1"'),
        ("1,5\n2,25\n3,5", {"step": "daily"}, "--decimal comma for one"),
        ("1.5;2.5", {"step": "daily"}, "one below the other"),
        ("P Q\n1.5 2.5\n12.25\n0.5 11.5\n0.5 3.5", {"step": "daily", "target": "Q"}, "line 3 has fewer cells"),
        ("3\n1.5,2.5\n0.5,1.5\n0.5,3.5", {"step": "daily", "target": 1}, "line 1 has fewer cells"),
        ("Year,Q\n" + "1953,1.5\n1953,2.5\n" * 6, {}, "shorter step, give it with --step"),
        ("site,Q\n" + "A,1.5\nB,2.5\n" * 4, {"step": "daily"}, "--where site=A"),
        ("1990-01-01,5\n1990-01-02,3\n1990-01-03,8", {"step": "monthly"}, "which are daily.*--resample"),
        ("1.5\n2.5\n" * 4500, {"step": "annual"}, "after the year 9998"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_cannot_be_dated_is_refused_with_the_cause(text, options, message):
    with pytest.raises(hbench.InputError, match=message):
        read(text, **options)


def test_a_comma_that_could_split_a_number_is_settled_by_an_option():
    Path("flow.txt").write_text("7,5\n2,25\n3,5\n", encoding="utf-8")
    check(hbench.read("flow.txt", step="daily", decimal="comma"), "2000", "D", [7.5, 2.25, 3.5])
    check(hbench.read("flow.txt", step="daily", delimiter="comma", target=2), "2000", "D", [5, 25, 5])
