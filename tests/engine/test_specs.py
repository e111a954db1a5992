"""Specs, sweeps and the conversion of their values."""

from dataclasses import dataclass
from typing import Annotated, Literal

import pytest
from annotated_types import Ge, Lt
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestRegressor

from hbench import InputError
from hbench._pipeline.scores.scoring import metric_key
from hbench._plugins import specs


def expanded(kind, text):
    return [spec for sweep in specs.parse(kind, text) for spec in sweep]


def test_two_sweeps_multiply_and_list_items_add():
    found = expanded("decomposer", "vmd:k=3..11:alpha=100..3000/100, ssa:window=12")
    assert len(found) == 9 * 30 + 1
    assert [str(spec) for spec in (found[0], *found[-2:])] == [
        "vmd:k=3:alpha=100",
        "vmd:k=11:alpha=3000",
        "ssa:window=12",
    ]


def test_a_decimal_sweep_hits_its_end_without_rounding_errors():
    assert [spec.given["alpha"] for spec in expanded("model", "ridge:alpha=0.1..0.3/0.1")] == [0.1, 0.2, 0.3]


@given(st.integers(-50, 50), st.integers(0, 60), st.integers(1, 9))
def test_a_sweep_of_whole_numbers_is_an_inclusive_range(first, width, step):
    values, size = specs.steps(f"{first}..{first + width}/{step}")
    assert list(map(int, values)) == list(range(first, first + width + 1, step))
    assert size == width // step + 1


@dataclass
class Everything:
    count: Annotated[int, Ge(1)] | Literal["auto"] = 1
    share: Annotated[float, Ge(0), Lt(1)] | None = 0.5
    flag: bool = False
    word: str = ""


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("count=auto", "auto"),
        ("COUNT=1e3", 1000),
        ("share=none", None),
        ("share=0", 0.0),
        ("flag=True", True),
        ("word=7", "7"),
    ],
)
def test_annotations_decide_what_a_value_becomes(register, setting, value):
    register(model={"all": Everything})
    (found,) = specs.parse_one("model", f"all:{setting}").given.values()
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("all:count=0", r'count must be a whole number \(at least 1\) or auto, not "0"'),
        ("all:count=2.5", "whole number"),
        ("all:share=1", "below 1"),
        ("all:share=nan", "must be a number"),
        ("all:flag=maybe", "true or false"),
        ("all:cont=2", "Did you mean count"),
        ("al", "Did you mean all"),
        ("all:count", "not key=value"),
        ("all:count=1:count=2", "twice"),
        ("all:count=5..1", "not a sweep"),
        ("all:count=1..5/0", "not a sweep"),
        ("all:count=1..", "not a sweep"),
        ("all:count=1,share=0", "colons"),
    ],
)
def test_a_bad_spec_is_explained(register, text, message):
    register(model={"all": Everything})
    with pytest.raises(InputError, match=message):
        expanded("model", text)


def test_a_scikit_learn_class_is_a_plugin_as_it_is_and_gets_the_seed(register):
    register(model={"forest": RandomForestRegressor})
    forest = specs.parse_one("model", "forest:max_depth=3:max_features=sqrt:bootstrap=false").seeded(7).build()
    assert (forest.max_depth, forest.max_features, forest.bootstrap, forest.random_state) == (3, "sqrt", False, 7)
    assert specs.parse_one("model", "forest:random_state=1").seeded(7).build().random_state == 1


def test_a_metric_can_be_named_by_its_key():
    keys = ["nse", "r2", "ppts5", "ppts2.5", "ts50", "nrmse_range", "r4ms4e"]
    assert [metric_key(spec) for spec in expanded("metric", keys)] == keys
