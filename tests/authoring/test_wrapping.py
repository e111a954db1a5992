"""Decomposers that take other decomposers, through ``hbench.contracts.Wrapped``."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest

import hbench
from hbench._engine.planning.planned_run import plugin_key
from hbench._plugins import registry, specs
from hbench.contracts import Wrapped
from hbench.testing import check_plugin
from support import ROOT, finish, flow, install, invoke, outcome, plan, rows, start

VALUES = flow().to_numpy()


@dataclass(frozen=True)
class Doubled:
    """A third party's wrapper."""

    base: Annotated[Wrapped, "stl"]

    @property
    def min_length(self):
        return self.base.min_length

    def learn(self, values):
        return self.base.learn(2 * values)

    def decompose(self, values):
        return self.base.decompose(2 * values)


def shares(first):
    """A third party's decomposer, with no fast path."""

    class Shares:
        def __init__(self, seed: int = 0):
            self.seed = seed

        def decompose(self, values):
            return np.stack([first * values, (1 - first) * values])

    return Shares


def spec(text):
    return specs.parse_one("decomposer", text)


def test_a_third_partys_wrapper_takes_any_decomposer_and_passes_the_checks(register):
    register(decomposer={"doubled": Doubled})
    np.testing.assert_array_equal(hbench.decompose(VALUES, "doubled:base=emd"), hbench.decompose(2 * VALUES, "emd"))
    check_plugin("doubled:base=emd")
    check_plugin(Doubled, "decomposer")


@pytest.mark.parametrize("inner", ["vmd:base.k=2", "ssa", "stl", "dwt:base.level=2", "modwt:base.level=2"])
def test_a_wrapper_may_give_its_spans_in_any_order(register, inner):
    register(decomposer={"doubled": Doubled})
    wrapped, spans = spec(f"doubled:base={inner}").build().base, [[0, len(VALUES)], [0, 170], [5, 180]]
    expected = [wrapped.decompose(VALUES[start:stop])[:, -5:] for start, stop in spans]
    np.testing.assert_allclose(wrapped.tails(VALUES, np.array(spans), 5), expected, atol=1e-8)


def test_a_wrapper_keeps_a_result_that_its_plugin_would_overwrite(register):
    class Buffered:
        buffer = np.empty((1, len(VALUES)))

        def decompose(self, values):
            self.buffer[0] = values
            return self.buffer

    register(decomposer={"doubled": Doubled, "buffered": Buffered})
    wrapped = spec("doubled:base=buffered").build().base
    first, _ = wrapped.decompose(VALUES), wrapped.decompose(-VALUES)
    np.testing.assert_array_equal(first[0], VALUES)


def test_an_optional_wrapped_decomposer_is_refused_with_the_way_out(register):
    @dataclass
    class Optional:
        inner: Wrapped | None = None

    register(decomposer={"optional": Optional})
    with pytest.raises(hbench.InputError, match='Wrapped, "none"'):
        spec("optional:inner=stl")
    assert "optional" in invoke("plugins", "list").stdout


def test_dotted_keys_reach_any_depth_in_any_order_and_can_be_swept():
    (sweep,) = specs.parse("decomposer", "extended:inner.second.K=2..4:inner=secondary:inner.first=ewt:steps=5")
    assert [len(hbench.decompose(VALUES, str(each))) for each in sweep] == [6, 7, 8]
    assert [each.params["inner.second.k"] for each in sweep] == [2, 3, 4]


def test_a_default_is_the_same_method_whether_it_is_written_or_not():
    texts = ("secondary", "secondary:first=ceemdan:second=hbench/vmd:second.k=8", "secondary:second.k=4")
    Path("grid.toml").write_text(f"decomposers = {json.dumps(texts)}\nmodels = 'ridge'", encoding="utf-8")
    labels = [each.label for each in plan(config="grid.toml", datasets=flow()) if each.role == "decomposed"]
    assert labels == ["secondary fsdb sum ridge", "secondary:second.k=4 fsdb sum ridge"]


def test_the_runs_seed_reaches_a_wrapped_decomposer_unless_the_user_sets_it(register):
    register(decomposer={"shares": shares(0.5)})
    built = spec("secondary:first=shares:second=shares:second.seed=3").seeded(7).build()
    assert (built.first._built.seed, built.second._built.seed) == (7, 3)


def test_a_default_is_the_wrappers_own_packages_or_hbenchs_whatever_else_has_its_name(register):
    register(decomposer={"doubled": Doubled, "stl": shares(0.5), "vmd": shares(0.5)})
    registry._registered["decomposer", "other"] = registry.Plugin("decomposer", "other", Doubled, "their-package")
    texts = ("other", "other:base=stl", "doubled", "doubled:base=hbench/stl")
    assert [spec(text).params["base"] for text in texts] == ["stl", "local/stl", "local/stl", "stl"]
    assert [len(hbench.decompose(VALUES, text)) for text in (*texts, "extended")] == [3, 2, 2, 3, 8]
    assert [str(spec(text)) for text in texts] == list(texts)


def test_the_wrapped_code_is_in_the_identity_and_the_cache_key(register):
    def keys(first):
        register(decomposer={"shares": shares(first)})
        planned = plan(decomposers="extended:inner=secondary:inner.first=shares")[-1]
        return planned.identity, plugin_key(planned.run.decomposer), planned.keys["method"]

    before, again, edited = keys(0.5), keys(0.5), keys(0.25)
    assert before == again
    assert [one == other for one, other in zip(before, edited, strict=True)] == [False, False, True]


@pytest.mark.parametrize("text", ["extended:inner=fast", "secondary:first=ewt:second=fast", "secondary:first=fast"])
def test_all_the_windows_take_one_call_of_the_wrapped_fast_path(register, text):
    calls = []

    class Fast:
        min_length = 30

        def decompose(self, values):
            return values[None]

        def tails(self, values, spans, tail):
            calls.append(len(spans))
            return np.array([[values[stop - tail : stop]] for _, stop in spans])

    register(decomposer={"fast": Fast})
    assert spec(text).build().min_length == 30
    hbench.stepwise(VALUES, text, start=50, window=50)
    assert calls == [151]


@pytest.mark.parametrize("text", ["extended:inner=peeks", "secondary:first=peeks:second=none"])
def test_the_audit_finds_a_wrapped_fast_path_that_reads_other_spans(register, text):
    class Peeks:
        def decompose(self, values):
            return np.stack([values, np.full_like(values, values[-1])])

        def tails(self, values, spans, tail):
            return np.array(
                [[values[stop - tail : stop], np.full(tail, values[spans[-1, 1] - 1])] for _, stop in spans]
            )

    register(decomposer={"peeks": Peeks})
    assert outcome(decomposers=text, samplers="fsdb:window=40").verdict.audit == "leaks-inputs"


class Flat:
    def decompose(self, values):
        return values


def needs_one(base: Wrapped):
    return base


def endless(base: Annotated[Wrapped, "endless"]):
    return base


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("secondary:second=vdm", 'no decomposer "vdm". Did you mean vmd'),
        ("secondary:second=ssa:second.k=4", 'no parameter "second.k".*second.window'),
        ("secondary:second.k=0", "second.k must be a whole number"),
        ("secondary:first=emd:first=ewt", "sets first twice"),
        ("extended:inner=stl:inner.seasonal=4", "stl:seasonal=4 cannot be used: seasonal must be odd"),
        ("extended:inner=empty", "empty from local has no decompose"),
        ("extended:inner=flat", "wrapped decomposer flat's decompose returned shape"),
        ("needs-one", "needs a value for base"),
        ("endless", "lead back to itself"),
    ],
)
def test_a_mistake_is_refused_with_the_plugin_or_key_at_fault(register, text, message):
    register(decomposer={"flat": Flat, "empty": object, "needs-one": needs_one, "endless": endless})
    with pytest.raises(ValueError, match=message):
        hbench.decompose(VALUES, text)


def test_show_lists_the_parameters_of_the_decomposers_that_are_chosen():
    def defaults(name):
        return {each["name"]: each["default"] for each in rows("plugins", "show", name)["parameters"]}

    assert defaults("secondary").items() >= {"first": "ceemdan", "first.trials": 100, "second.k": 8}.items()
    assert defaults("extended:inner=ssa").keys() == {
        "inner",
        "inner.window",
        "inner.groups",
        "method",
        "steps",
        "order",
    }


def test_a_stored_run_is_found_by_its_dotted_keys_and_replayed_with_the_plugin_that_it_wrapped(register, monkeypatch):
    monkeypatch.setattr("hbench._api.grids.attach_hydrographs", lambda *_: None)
    text = "secondary:first=emd:groups=2:second=stl"
    register(decomposer={"stl": shares(0.5)})
    hbench.grid(flow(), decomposers=text, frameworks="direct", models="ridge:alpha=1", jobs=0)
    found = rows("leaderboard", "--decomposers", "secondary:second=local/stl:second.seed=0")
    (row,) = [each for each in found if each["role"] == "decomposed"]
    assert row["params"]["chosen.decomposer.first.imfs"] > 2
    assert np.isfinite(hbench.forecast(row["run_id"]).predicted).all()

    register(decomposer={"stl": shares(0.0)})
    assert "the decomposer secondary or one that it wraps" in invoke("forecast", row["run_id"], status=2).stderr
    registry._registered.clear()
    assert "stl from local. Install or register it" in invoke("forecast", row["run_id"], status=2).stderr


PACKAGE = """
import numpy as np
import hbench

class Smooth:
    def decompose(self, values):
        mean = np.convolve(values, np.ones({width}) / {width})[: len(values)]
        return np.stack([mean, values - mean])

@hbench.hookimpl
def hbench_decomposers():
    return {{"smooth": Smooth}}
"""


@pytest.mark.slow
def test_on_workers_an_edit_of_a_wrapped_package_reuses_neither_the_run_nor_the_cache(tmp_path):
    flow().to_csv("flow.csv")

    def run(width):
        environment = install(tmp_path / "site", PACKAGE.format(width=width))
        flags = ["--decomposers", "secondary:first=smooth:second.k=2", "--models", "ridge", "--jobs", 2]
        found, _ = finish(start("grid", "--datasets", "flow.csv", *flags, "--format", "json", **environment))
        return next(row for row in found if row["role"] == "decomposed")

    before, again, edited = run(3), run(3), run(12)
    assert [(row["audit"], row["reused"]) for row in (before, again, edited)] == [("causal", it) for it in (0, 1, 0)]
    assert edited["metrics"] != before["metrics"]


@pytest.mark.slow
def test_a_registered_decomposer_travels_to_the_workers_within_a_wrapper(register):
    register(decomposer={"shares": shares(0.5)})
    found = hbench.grid(flow(), decomposers="extended:inner=shares", models="ridge", jobs=2)
    assert set(found.status) == {"ok"}


@pytest.mark.slow
def test_a_wrapper_runs_on_a_cluster():
    from distributed import LocalCluster

    flow().to_csv("flow.csv")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster:
        flags = ["--decomposers", "extended:inner=ewt", "--models", "ridge", "--scheduler", cluster.scheduler_address]
        found, _ = finish(start("grid", "--datasets", "flow.csv", *flags, "--format", "json"))
    assert {row["status"] for row in found} == {"ok"}


def test_the_manuals_wrapper_keeps_the_contract(register):
    page, names = (ROOT / "docs" / "decomposers.md").read_text(encoding="utf-8"), {"__name__": __name__}
    exec(page.partition("```python")[2].partition("```")[0], names)
    hbench.register(names["hbench_decomposers"])
    check_plugin("centred")
    assert len(hbench.decompose(VALUES, "centred:inner=vmd:inner.k=3")) == 4
