import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import hbench
from authoring.breakers import BROKEN, SOUND, Decomposer, Model, changed, decomposer
from hbench._authoring.checks import run_checks
from hbench._plugins import registry
from hbench._plugins.hooks import KINDS
from hbench._plugins.specs import Spec
from hbench.testing import check_plugin

BUILT_IN = [plugin for plugin in registry.plugins() if plugin.package == "hbench"]
CHEAPER = {"lstm": ":epochs=3", "gru": ":epochs=3", "eemd": ":trials=10", "ceemdan": ":trials=10"}
CHEAPER |= {"iceemdan": ":trials=10", "secondary": ":first.trials=10"}


def results(kind, factory):
    return {each.check: each for each in run_checks(Spec(registry.Plugin(kind, "tried", factory)))}


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_plugin_passes(kind):
    check_plugin(SOUND[kind], kind)


@pytest.mark.parametrize(("kind", "check", "words", "factory"), BROKEN, ids=[f"{k}-{c}" for k, c, *_ in BROKEN])
def test_a_broken_plugin_fails_its_check_with_the_cause(kind, check, words, factory):
    result = results(kind, factory)[check]
    assert result.status == "failed"
    assert words in result.message


@pytest.mark.parametrize("kind", KINDS)
def test_every_check_has_a_plugin_that_breaks_it_and_a_place_in_the_manual(kind):
    names = list(results(kind, SOUND[kind]))[2:]
    assert set(names) == {check for each, check, *_ in BROKEN if each == kind} - {"builds", "members"}
    manual = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text(encoding="utf-8")
    assert f"| {kind} | {', '.join(f'`{name}`' for name in names)} |" in manual


@pytest.mark.parametrize("plugin", BUILT_IN, ids=lambda plugin: f"{plugin.kind}-{plugin.name}")
def test_every_built_in_passes(plugin, request, monkeypatch):
    if plugin.kind in ("dataset", "suite") and plugin.name != "fulda":
        request.getfixturevalue("data_dir")
        monkeypatch.setattr("hbench._data.fetch._download", lambda url, *_: pytest.skip(f"{url} is not at hand"))
    if plugin.name in ("lstm", "gru"):
        pytest.importorskip("torch")
    check_plugin(f"hbench/{plugin.name}{CHEAPER.get(plugin.name, '')}", plugin.kind)


@pytest.mark.parametrize("spec", ["vmd:k=auto", "vmd:init=random:residual=true", "ssa:groups=3", "fsdb:window=40"])
def test_built_ins_pass_with_other_parameters(spec):
    check_plugin(spec)


def test_a_decomposer_learns_before_it_is_asked_anything_else():
    class Learner(Decomposer):
        def __init__(self, k=None):
            self.k = k

        def learn(self, values):
            return {"k": np.int64(3)}

        def decompose(self, values):
            return np.stack([values / self.k] * self.k)

    assert {results("decomposer", Learner)[name].status for name in ("learn", "shape", "fast-path")} == {"passed"}


def test_a_declared_min_length_is_respected():
    wide = decomposer(lambda values: np.array([np.convolve(values, np.ones(300), "same")]))
    check_plugin(changed(wide, min_length=300), "decomposer")


def test_a_model_may_carry_a_state_from_earlier_rows():
    check_plugin(changed(Model, predict=lambda self, x, layout: np.cumsum(x[:, :1], axis=0)), "model")


def test_a_model_may_give_its_own_quantiles():
    own = changed(Model, predict_quantiles=lambda self, x, levels, layout: x[:, :1] + layout.lead * levels)
    assert results("model", own)["quantiles"].status == "passed"


def test_a_scikit_learn_class_gets_a_seed_and_passes_as_it_is():
    from sklearn.tree import ExtraTreeRegressor

    check_plugin(ExtraTreeRegressor, "model")


def test_a_basic_failure_is_reported_once():
    found = results("decomposer", decomposer(lambda values: values))
    assert [name for name, result in found.items() if result.status == "failed"] == ["shape"]
    assert found["odd-length"].message == "Mend shape first."


def test_check_plugin_lists_every_failure_and_no_other_check():
    with pytest.raises(AssertionError) as caught:
        check_plugin(decomposer(lambda values: np.array([values[: len(values) // 2 * 2] / values.std()])), "decomposer")
    failed = re.findall(r"^([a-z-]+): ", str(caught.value), re.MULTILINE)
    assert {"odd-length", "constant-input"} <= set(failed)
    assert "deterministic" not in failed


def test_check_plugin_takes_parameters_through_partial():
    with pytest.raises(AssertionError, match="depth must be at least 1"):
        check_plugin(partial(Model, depth=0), "model")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((Model,), "kind"), ((Model, "models"), "Did you mean model"), ((Model(), "model"), "class"), (("vdm",), "vmd")],
)
def test_check_plugin_refuses_bad_arguments(arguments, words):
    with pytest.raises(hbench.InputError, match=words):
        check_plugin(*arguments)
