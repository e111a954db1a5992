"""Which records pass as the run's own gauge brought up to date."""

import numpy as np
import pandas as pd
import pytest

from hbench._api.forecasts.same_gauge import compare_records
from hbench._data.record import Record
from support import river

RIVER = river(530)
FLOW, RAIN = RIVER.flow, RIVER.rain
LAKE = 395 + FLOW / 20
STORED = 500


def findings(whole, new, rain=RAIN):
    def record(flow, rain):
        return Record("gauge", flow.index, "flow", flow.to_numpy(), {"rain": rain[flow.index].to_numpy()}, step="D")

    return compare_records(record(new, rain), record(whole[:STORED], RAIN))


def changed(series, first, factor=1.0, offset=0.0):
    return pd.concat([series[:first], series[first:] * factor + offset])


def with_flood(peak, kept_per_day):
    flood = peak * kept_per_day ** np.arange(10)
    return FLOW[: STORED + 10] + np.r_[np.zeros(STORED), flood]


@pytest.mark.parametrize(
    ("stored", "new"),
    [
        *((FLOW, changed(FLOW, first, factor)) for first in (300, 497, 500, 520) for factor in (35.3, 1 / 35.3, 1000)),
        (FLOW, changed(FLOW, 300, 3.28)),
        (FLOW, changed(FLOW[:STORED], 300, 1000)),
        *((LAKE, changed(LAKE, first, offset=-392)) for first in (300, 510, 529)),
        (LAKE - 392, changed(LAKE - 392, 510, offset=392)),
        (FLOW, 0.5 * FLOW + 0.5 * river(530, seed=1).flow.to_numpy()),  # a neighbour: half its storms are shared
    ],
)
def test_another_unit_datum_or_gauge_is_refused_wherever_it_starts(stored, new):
    assert any(finding.refuses for finding in findings(stored, new))


@pytest.mark.parametrize(("times_the_record", "kept_per_day"), [(5, 0.8), (30, 0.5), (100, 0.7)])
def test_a_record_flood_gets_a_warning_and_no_refusal(times_the_record, kept_per_day):
    (finding,) = findings(FLOW, with_flood(times_the_record * FLOW.max(), kept_per_day))
    assert not finding.refuses


def test_rounding_is_no_finding():
    assert findings(FLOW / 10, (FLOW / 10).round(1), RAIN.round()) == []
    assert findings(LAKE, LAKE.round(1)) == []


def test_revised_values_are_taken_as_corrections():
    unbiased = RAIN * np.random.default_rng(0).lognormal(0, 0.15, len(RAIN))
    for found in (findings(FLOW, FLOW, unbiased), findings(FLOW, changed(FLOW[440:], 20, 1.08))):
        assert [(each.refuses, each.text.endswith("as corrections.")) for each in found] == [(False, True)]
