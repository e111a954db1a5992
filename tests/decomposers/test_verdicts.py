"""Decomposers under the contract's checks and the audit."""

import numpy as np
import pytest

from hbench._api.decomposition import ready
from hbench._plugins.specs import parse_one
from hbench.testing import check_plugin
from support import flow, outcome

READS_NO_LATER_VALUE = [
    "baseflow",
    "baseflow:method=eckhardt",
    "extended:inner=baseflow",
    "secondary:first=baseflow:second=modwt:second.level=2",
]
READS_LATER_VALUES = [
    "baseflow:passes=3",
    "ewt",
    "iceemdan:trials=2",
    "stl",
    "extended:inner.k=3:inner.max_iter=20",
    "extended:inner=emd:method=mirror",
    "secondary:first.trials=2:second.k=2:second.max_iter=20:groups=2",
    "secondary:first=baseflow:second=stl",
]
SPECS = [*READS_NO_LATER_VALUE, *READS_LATER_VALUES]


@pytest.mark.parametrize("spec", SPECS)
def test_it_keeps_the_contract(spec):
    check_plugin(spec, "decomposer")


@pytest.mark.parametrize("sampler", ["fsdb", "fsdb:window=40"])
@pytest.mark.parametrize("spec", SPECS)
def test_it_is_causal_under_a_stepwise_sampler(spec, sampler):
    assert outcome(flow(130), decomposers=spec, samplers=sampler).verdict.audit == "causal"


@pytest.mark.parametrize("spec", SPECS)
def test_on_the_whole_record_it_leaks_if_it_reads_later_values(spec):
    expected = "causal" if spec in READS_NO_LATER_VALUE else "leaks-inputs"
    assert outcome(decomposers=spec, samplers="odb").verdict.audit == expected


@pytest.mark.parametrize("spec", SPECS)
def test_no_bit_of_a_spans_tail_depends_on_the_other_spans(spec):
    values = flow(100).to_numpy()
    decomposer = ready(parse_one("decomposer", spec), values)
    stops = np.arange(50, 100)
    spans = np.column_stack([np.maximum(stops - 60, 0), stops])
    alone = [decomposer.tails(values[: span[1]], span[None], 5)[0] for span in spans]
    np.testing.assert_array_equal(decomposer.tails(values, spans, 5), alone)
