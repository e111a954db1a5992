import itertools

import numpy as np
import pytest

import hbench
from hbench._pipeline.inputs.decomposer import learn
from hbench._plugins.specs import parse_one
from hbench_plugins.decomposers._entropy import group_by_entropy, sample_entropy
from support import flow, run_of

VALUES = flow(200).to_numpy()


def test_by_default_vmd_decomposes_the_first_imf_of_ceemdan():
    imfs = hbench.decompose(VALUES, "ceemdan:trials=3")
    expected = [*hbench.decompose(imfs[0], "vmd"), *imfs[1:]]
    np.testing.assert_array_equal(hbench.decompose(VALUES, "secondary:first.trials=3"), expected)


def test_the_fastest_component_is_found_wherever_the_first_decomposer_puts_it():
    *slower, fastest = hbench.decompose(VALUES, "ewt:k=3")
    expected = [*hbench.decompose(fastest, "emd"), *slower]
    np.testing.assert_array_equal(hbench.decompose(VALUES, "secondary:first=ewt:first.k=3:second=emd"), expected)


def test_listed_groups_are_added_up_and_the_rest_is_one_more():
    bands = hbench.decompose(VALUES, "ewt")
    found = hbench.decompose(VALUES, "secondary:first=ewt:second=none:groups=4+5/1+3:fastest=2")
    np.testing.assert_allclose(found, [bands[0] + bands[2], bands[3] + bands[4], bands[1]])


def test_sample_entropy_follows_its_definition():
    values = VALUES[:80]
    pairs = list(itertools.combinations(range(len(values) - 2), 2))
    two, three = (
        sum(np.abs(values[i : i + size] - values[j : j + size]).max() <= 0.2 * values.std() for i, j in pairs)
        for size in (2, 3)
    )
    assert sample_entropy(values) == pytest.approx(-np.log(three / two))


def test_noises_form_one_group_and_regular_series_another():
    steps, noise = np.arange(500.0), np.random.default_rng(0).normal(size=(2, 500))
    components = np.array([np.sin(steps / 20), noise[0], steps, 100 * noise[1], 0 * steps])
    assert group_by_entropy(components, 2) == [[0, 2, 4], [1, 3]]


def test_what_a_run_learns_comes_from_train_alone():
    spec, record = "secondary:first=emd:second=emd:groups=3", flow(300)
    learned = run_of(record, decomposers=spec).decomposer.filled
    assert learned.keys() == {"first.imfs", "groups", "fastest", "second.imfs"}
    assert learned["groups"].count("/") == 2

    record.iloc[180:] = np.random.default_rng(0).gamma(0.2, 50, 120)
    assert run_of(record, decomposers=spec).decomposer.filled == learned
    assert learn(parse_one("decomposer", spec), record.to_numpy()) != learned


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("groups=6", "groups is 6, but there are only 5"),
        ("groups=1/9", "a member of groups is 9"),
        ("groups=2:fastest=3", "fastest is 3, but there are only 2"),
        ("groups=1+2/2", "no repeats"),
        ("groups=0", "a number from 1"),
    ],
)
def test_groups_that_cannot_be_made_are_refused(settings, message):
    with pytest.raises(hbench.InputError, match=message):
        hbench.decompose(VALUES, f"secondary:first=ewt:{settings}")
