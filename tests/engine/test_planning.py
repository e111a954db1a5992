"""From flags and configs to the list of runs."""

import logging
import subprocess
import sys
from pathlib import Path

import pytest

from hbench import InputError
from hbench._engine.planning.planned_run import pipeline_code
from hbench._plugins import registry
from hbench.contracts import Choice, Integer, Part, Real, tunable
from support import flow, outcome, plan, river, rows


def labels(runs):
    return sorted(each.label for each in runs)


def config(text, path="grid.toml"):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return path


def test_a_grid_adds_the_baselines_and_each_model_without_decomposition_once():
    assert labels(plan(samplers="sdb,fsdb", models="ridge,ar", decomposers="ssa,ssa:window=12,none")) == [
        "climatology",
        "persistence",
        "plain ar",
        "plain ridge",
        "ssa fsdb sum ar",
        "ssa fsdb sum ridge",
        "ssa sdb sum ar",
        "ssa sdb sum ridge",
    ]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"frameworks": "dip"}, "recurrent"),
        ({"frameworks": "direct", "models": "arma"}, "own past"),
        ({"frameworks": "dip", "models": "gru", "pca": 1}, "PCA"),
        ({"models": "climatology"}, "baseline"),
    ],
)
def test_a_meaningless_combination_is_skipped_with_its_reason(caplog, settings, reason):
    with caplog.at_level(logging.INFO, "hbench"):
        runs = plan(**settings)
    assert not [each for each in runs if each.role == "decomposed"]
    assert "Skipped 1 run" in caplog.text
    assert reason in caplog.text


def test_repeats_take_the_seeds_that_follow_and_hand_them_to_the_plugins():
    runs = [each for each in plan(decomposers="eemd", models="elm", seed=5, repeats=3) if each.role == "decomposed"]
    assert [(each.run.decomposer.params["seed"], each.run.model.params["seed"]) for each in runs] == [
        (5, 5),
        (6, 6),
        (7, 7),
    ]
    assert len({each.keys["method"] for each in runs}) == 1


@pytest.mark.parametrize(
    "change",
    [
        {"data": flow() + (flow().index == "2001-04-01") * 1e-9},
        {"decomposers": "vmd:k=3:tol=1e-8"},
        {"seed": 1},
        {"leads": 2},
        {"split": "50/30/20"},
        {"refit": False},
        {"tuners": "random"},
    ],
)
def test_whatever_can_change_a_result_changes_the_identity(change):
    assert plan(**change)[-1].identity != plan()[-1].identity


@pytest.mark.parametrize(
    "change",
    [{"decomposers": "ssa,vmd:alpha=2000.0:k=3"}, {"trials": 7}, {"metrics": "mae"}, {"selectors": "pacf,fixed"}],
)
def test_spelling_and_company_leave_the_identity_alone(change):
    assert plan(**change)[-1].identity == plan()[-1].identity


@pytest.mark.parametrize(("validation", "expected"), [("auto", "dev"), ("kfold", "kfold")])
def test_a_tuned_plain_run_is_planned_once_whatever_validation_the_samplers_choose(validation, expected):
    runs = plan(samplers="tsdp,fsdb,odb", tuners="random", validation=validation)
    assert [each.label for each in runs if each.role == "plain"] == [f"plain ridge random(30,{expected})"]
    assert [each.run.options.validation for each in runs if each.role == "decomposed"] == ["kfold", expected, expected]


def test_runs_that_differ_in_folds_or_search_space_have_labels_that_differ():
    path = config("""
        decomposers = "none"
        models = "ridge"
        tuners = "random"
        validation = "forward"
        [[grid]]
        folds = [2, 6]
        [[grid]]
        space.ridge.alpha = [1, 10]
        [[grid]]
        space.ridge.alpha = {low = 1, high = 10}
    """)
    assert labels(plan(config=path))[2:] == [
        "plain ridge random(30,forward,alpha=1..10)",
        "plain ridge random(30,forward,alpha=1|10)",
        "plain ridge random(30,forward,alpha=log:1e-08..1000)",
        "plain ridge random(30,forward,folds=2)",
    ]


def test_an_edit_to_any_module_that_the_pipeline_imports_changes_the_identity(monkeypatch):
    listing = "import sys, hbench._pipeline.execute, hbench._pipeline.scores.scoring as s; "
    listing += "print(*(m.__file__ for name, m in sys.modules.items() if name.startswith('hbench.')), sep='\\n')"
    files = subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True, check=True).stdout
    modules = [Path(each) for each in files.splitlines() if Path(each).name not in ("_errors.py", "_text.py")]
    assert "_space.py" in [each.name for each in modules]

    read, unedited = Path.read_bytes, pipeline_code.__wrapped__()
    for module in modules:
        monkeypatch.setattr(Path, "read_bytes", lambda path, module=module: read(path) + b"#" * (path == module))
        assert pipeline_code.__wrapped__() != unedited, module


class FastAndRest:
    """Needs three components, and predicts components only if it has four."""

    def parts(self, components):
        if components < 3:
            raise ValueError("too few components")
        return [Part((each,), each) for each in range(4)] if components == 4 else [Part(tuple(range(components)))]

    def combine(self, predictions):
        return predictions.sum(axis=0)


def test_a_framework_is_judged_by_its_parts_for_the_true_number_of_components(register):
    register(framework={"picky": FastAndRest})
    for model in ("ridge", "arma:max_p=1:max_q=0"):
        picky, summed = (outcome(decomposers="vmd:k=4", frameworks=each, models=model) for each in ("picky", "sum"))
        assert picky.predicted.tolist() == summed.predicted.tolist()
    assert outcome(decomposers="vmd:k=4", samplers="sdb", frameworks="picky").verdict.audit == "leaks-training"
    with pytest.raises(ValueError, match="own past"):
        outcome(decomposers="vmd:k=3", frameworks="picky", models="arma")


@pytest.mark.parametrize(("split", "stops_early"), [("80/20", [False] * 5), ("60/20/20", [True] * 5 + [False])])
def test_trials_stop_early_only_if_the_final_fit_can(register, split, stops_early):
    seen = []

    @tunable(size=Integer(1, 1000))
    class Network:
        def __init__(self, size: int = 1):
            self.size = size

        def fit(self, x, y, validation):
            seen.append(validation is not None)

        def predict(self, x):
            return x[:, 0] / self.size

    register(model={"network": Network})
    outcome(decomposers="none", models="network", tuners="random", trials=2, validation="forward", folds=2, split=split)
    assert seen == stops_early


def test_a_config_overrides_a_search_space_and_a_set_parameter_leaves_it():
    path = config("""
        models = "xgboost:subsample=1"
        tuners = "random"
        [space.xgboost]
        max_depth = [2, 3]
        n_estimators = {low = 10, high = 20}
        learning_rate = {low = 0.1, high = 1, log = true}
    """)
    space = plan(config=path)[-1].run.space
    assert (space["max_depth"], space["n_estimators"]) == (Choice((2, 3)), Integer(10, 20))
    assert space["learning_rate"] == Real(0.1, 1, log=True)
    assert "subsample" not in space


TWO_GRIDS = """
    version = 1
    decomposers = "ssa"
    models = "ridge"
    [dataset.mine]
    path = "gauge.csv"
    target = "flow"
    split = "50/25/25"
    [[grid]]
    name = "short"
    datasets = "mine"
    [[grid]]
    name = "long"
    datasets = "fulda"
    leads = "2..3"
"""


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ({}, {("mine", 1), ("fulda", 2), ("fulda", 3)}),
        ({"only": "long"}, {("fulda", 2), ("fulda", 3)}),
        ({"datasets": "mine", "leads": 5}, {("mine", 5)}),
        ({"datasets": "other.csv"}, {("other.csv", 1), ("other.csv", 2), ("other.csv", 3)}),
    ],
)
def test_flags_narrow_or_replace_what_a_config_says(flags, expected):
    path = config(TWO_GRIDS, "project/grid.toml")
    river().to_csv("project/gauge.csv")
    flow().to_csv("other.csv")
    runs = plan(config=path, **flags)
    assert {(each.data.record.name, each.run.task.lead) for each in runs} == expected
    assert all(each.run.task.dev_start == 100 for each in runs if each.data.record.name == "mine")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('decomposer = "vmd"', "Did you mean decomposers"),
        ("[[grid]]\nlead = 2", "Did you mean leads"),
        ('[dataset.a]\npath = "a.csv"\ntraget = "q"', "Did you mean target"),
        ("[space.svr]\ngama = [1]", "Did you mean gamma"),
        ("[space.svr]\nC = {low = 5, high = 1}", "below high"),
        ("[space.svr]\nC = 5", "list of values"),
        ("version = 2", "Upgrade hbench"),
        ("leads = []", "empty"),
        ("models = []", "empty"),
        ("seed = [1, 2]", "one value"),
        ("leads = ", "not valid TOML"),
    ],
)
def test_a_bad_config_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        plan(config=config(text))


def test_two_files_of_one_name_stay_apart():
    for seed, folder in enumerate(("north", "south")):
        Path(folder).mkdir()
        flow(seed=seed).to_csv(f"{folder}/q.csv")
    assert len({each.data.record.name for each in plan("north/q.csv,south/q.csv")}) == 2


def test_a_dry_run_counts_without_computing_or_storing():
    flow().to_csv("flow.csv")
    flags = ["--decomposers", "vmd:k=2..4", "--models", "ridge,svr", "--leads", "1,2", "--frameworks", "direct"]
    found = rows("grid", "--datasets", "flow.csv", *flags, "--dry-run")
    # Per decomposer: the prefixes of 30 to 199 values, and the training period of each lead.
    assert found == {"runs": 2 * (2 + 2 + 3 * 2), "decompositions": 3 * (170 + 2), "skipped": 0}
    assert sorted(path.name for path in Path().iterdir()) == ["flow.csv"]


def test_plugins_of_one_name_from_two_packages_stay_apart_and_block_no_default(register):
    register(model={"ridge": registry.find("model", "ridge").factory}, sampler={"fsdb": object})
    runs = plan(decomposers="none", samplers="odb", models="hbench/ridge,local/ridge")
    assert labels(runs) == ["climatology", "persistence", "plain hbench/ridge", "plain local/ridge"]
    assert len({each.keys["method"] for each in runs}) == 4
