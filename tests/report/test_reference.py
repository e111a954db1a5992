"""Published results: how they join the user's leaderboard, and whether those that ship are still true."""

import gzip
import json
import logging
import shlex
from collections import Counter

import pytest

import hbench
from hbench import _reference
from hbench._api.published import published_runs
from hbench._data.suites import members
from hbench._leakage.verdicts import AUDIT_VERSION
from hbench._plugins import registry
from hbench._report.ranking.packages import outside_plugins
from hbench._tracking.store import Store
from support import flow, invoke, rows

GAUGES = {f"gauge-{seed}": flow(150, seed) for seed in range(3)}
BEST_TASKS = {"best": 108, "best-weather": 108, "best-concurrent": 108, "best-papers": 22}
SMALL = {"frameworks": "direct", "models": "ridge", "jobs": 0}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A store with a study, which is published, and a user's experiments."""
    folder = tmp_path_factory.mktemp("published")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HBENCH_CACHE_DIR", str(folder / "cache"))
        common = SMALL | {"tracking_uri": folder / "mlruns"}
        hbench.grid(GAUGES, decomposers="dwt:wavelet=db2:level=1", samplers="fsdb,odb", experiment="study", **common)
        hbench.grid(GAUGES, decomposers="modwt:level=1", experiment="mine", **common)
        other = {"gauge-0": GAUGES["gauge-0"] * 1.01, "elsewhere": GAUGES["gauge-1"]}
        hbench.grid(other, decomposers="none", experiment="unlike", **common)
        hbench.grid({"gauge-2": GAUGES["gauge-2"]}, decomposers="none", split="50/25/25", experiment="unlike", **common)
    runs = Store(folder / "mlruns").runs("study")
    _reference.write(folder / "study.json.gz", runs, dict.fromkeys(GAUGES, "made-up"), "hbench grid")
    return folder


@pytest.fixture
def flags(made, monkeypatch):
    monkeypatch.setattr(_reference, "FOLDER", made)
    return lambda experiment: ["--tracking-uri", made / "mlruns", "--experiment", experiment]


def test_published_rows_are_those_of_the_study_and_change_no_test_of_the_users(flags):
    both = rows("leaderboard", "--summary", "--reference", *flags("mine"))
    for experiment, reference in (("study", True), ("mine", False)):
        alone = {row["label"]: row for row in rows("leaderboard", "--summary", *flags(experiment))}
        joined = {row["label"]: row for row in both if row["reference"] == reference}
        assert joined.keys() == alone.keys()
        for label, row in alone.items():
            for key in ("median", "gain", "gain_low", "gain_high", "p_gain", "skill", "datasets"):
                assert joined[label][key] == pytest.approx(row[key], abs=1e-5), (label, key)

    def tests_of(*extra):
        found = rows("leaderboard", *extra, *flags("mine"))
        keys = ("p_plain", "p_persistence", "p_baselines", "dev_choice")
        return {row["run_id"]: [row[key] for key in keys] for row in found if not row["reference"]}

    assert tests_of("--reference") == tests_of()


def test_a_reproduced_method_takes_one_rank_and_one_line(flags):
    found = rows("leaderboard", "--summary", "--reference", *flags("mine"))
    assert len({(row["label"], row["rank"]) for row in found}) == 5
    assert max(row["rank"] for row in found) == 5
    text = " ".join(invoke("leaderboard", "--summary", "--reference", "--include-leaky", *flags("mine")).stdout.split())
    for expected in ("both persistence", "you modwt:level=1", "ref dwt:", "of 4 published methods", "leaks-inputs 3/3"):
        assert text.count(expected) == 1, expected


def test_a_reproduced_run_takes_one_rank_and_one_line_of_its_task(flags):
    one_task = ["leaderboard", "--reference", "--datasets", "gauge-0", *flags("mine")]
    ranks = {(row["label"], row["rank"]) for row in rows(*one_task)}
    assert sorted(rank for _, rank in ranks) == [1, 2, 3, 4, 5]
    table = invoke(*one_task, "--format", "markdown").stdout
    assert table.count("| plain ridge") == table.count("| plain ridge (also published)") == 1


def test_a_causal_decomposer_under_two_samplers_is_one_published_method(study):
    task = next(task["hbench.task"] for task in study.tasks if task["hbench.suite"] == "camels-us-108")
    shipped = list(study.runs({task}))
    left_out = {run.identity for run in shipped} - {run.identity for run in published_runs(shipped[:1])}
    assert sorted(run.tags["hbench.label"] for run in shipped if run.identity in left_out) == [
        "modwt:level=6 odb direct ridge",
        "modwt:level=6 odb sum ridge",
    ]


def test_other_values_another_split_or_another_gauge_get_no_published_row_but_a_reason(flags, made, caplog):
    with caplog.at_level(logging.WARNING, "hbench"):
        found = hbench.leaderboard("unlike", reference=True, tracking_uri=made / "mlruns")
    assert not found["reference"].any()
    for reason in ("gauge-0: the values differ", "elsewhere: the dataset is in no suite", "task has the split"):
        assert reason in caplog.text


def test_a_damaged_or_newer_file_is_refused_with_the_way_out(flags, tmp_path, monkeypatch):
    monkeypatch.setattr(_reference, "FOLDER", tmp_path)
    for content, way_out in ((b"cut short", "Install hbench again"), (gzip.compress(b'{"format": 99}'), "Upgrade")):
        (tmp_path / "study.json.gz").write_bytes(content)
        assert way_out in invoke("leaderboard", "--reference", *flags("mine"), status=2).stderr


def test_a_pattern_chooses_the_datasets_to_compare(flags):
    found = rows("leaderboard", "--summary", "--datasets", "gauge-[01]", *flags("mine"))
    assert {row["datasets"] for row in found} == {2}


@pytest.fixture(scope="module")
def study():
    return _reference.ResultFile(_reference.FOLDER / "causal-study.json.gz")


def test_what_ships_is_stamped_and_covers_every_gauge_of_the_suites(study):
    assert {"hbench", "python", "numpy", "scikit-learn"} <= study.versions.keys()
    assert {run.tags["audit_version"] for file in _reference.result_files() for run in file.runs()} == {
        str(AUDIT_VERSION)
    }
    tasks = Counter(task["dataset"] for task in study.tasks)
    assert tasks == {
        each.source: count for suite, count in (("camels-us-108", 3), ("papers", 2)) for each in members(suite)
    }


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        ("causal-study", "--only monthly --datasets camels-us-01022500 --frameworks direct"),
        ("causal-study", "--only ridge --datasets camels-us-14301000 --decomposers dwt,modwt:level=6 --leads 7"),
        ("causal-study", "--only ridge --datasets camels-06037500 --decomposers ssa:window=12 --leads 1"),
        ("causal-study", "--only trees --datasets wei-huaxian --decomposers vmd:k=8:residual=true --leads 1"),
        ("modern-methods", "--only monthly --datasets camels-us-14301000 --frameworks sum --samplers fsdb"),
    ],
)
def test_a_sample_of_what_ships_comes_out_the_same_when_recomputed(name, sample, data_dir):
    """If this fails after a deliberate change, make the published results again: see CONTRIBUTING.md."""
    study = _reference.ResultFile(_reference.FOLDER / f"{name}.json.gz")
    found = rows(*shlex.split(f"{study.command} {sample}")[1:], "--jobs", 0)
    published = {(run.tags["hbench.task"], run.tags["hbench.label"]): run for run in study.runs({found[0]["task"]})}
    assert len(found) > 3
    for row in found:
        run = published[row["task"], row["label"]]
        assert run.tags["audit"] == row["audit"]
        tolerance = 0.02 if row["model"] == "xgboost" else 1e-4  # a tree's split can turn on a last digit
        expected = {key: run.metrics.get(f"test_{key}") for key in ("nse", "rmse")}
        assert {key: row["metrics"][key] for key in expected} == pytest.approx(expected, rel=tolerance, abs=tolerance)


def test_every_decomposer_model_and_tuner_of_today_is_published_with_the_verdict_of_its_sampler():
    runs = list(_reference.ResultFile(_reference.FOLDER / "modern-methods.json.gz").runs())
    published = {run.params[kind] for run in runs for kind in ("decomposer", "model", "tuner")}
    assert published >= {"iceemdan", "ewt", "stl", "baseflow", "secondary", "extended"}
    assert published >= {"forest", "lightgbm", "tcn", "tpe", "pso", "gwo"}
    assert {run.params["model"] for run in runs if run.params.get("model.bidirectional") == "true"} == {"lstm", "gru"}
    verdicts = {(run.params["sampler"], run.tags["audit"]) for run in runs}
    assert verdicts == {("fsdb", "causal"), ("odb", "leaks-inputs")}


def test_every_published_plugin_is_known_to_be_built_in():
    """Otherwise a label would call it hbench/NAME, as if it had a namesake."""
    methods = {run.identity: run for file in _reference.result_files() for run in file.runs()}
    assert {name for _, name in outside_plugins(list(methods.values())) if registry.matching(name)} == set()


def test_the_published_best_forecaster_is_one_row_per_task_and_comes_out_the_same_when_recomputed(data_dir):
    files = {name: _reference.ResultFile(_reference.FOLDER / f"{name}.json.gz") for name in BEST_TASKS}
    for name, file in files.items():
        recommended = Counter(run.tags["hbench.task"] for run in file.runs() if "hbench.recommended" in run.tags)
        assert list(recommended.values()) == [1] * BEST_TASKS[name]

    found = rows("grid", "--recipe", "best", "--datasets", "wei-huaxian", "--jobs", 0)
    published = {run.tags["hbench.label"]: run for run in files["best-papers"].runs({found[0]["task"]})}
    # A network's training magnifies a last digit, which may differ between processors.
    expected = {label: pytest.approx(run.metrics["test_rmse"], rel=0.03) for label, run in published.items()}
    assert {row["label"]: row["metrics"]["rmse"] for row in found} == expected


def test_the_same_runs_are_written_as_the_same_bytes_in_any_order(made, tmp_path):
    runs = Store(made / "mlruns").runs("study")[::-1]
    _reference.write(tmp_path / "again", runs, dict.fromkeys(GAUGES, "made-up"), "hbench grid")
    assert (tmp_path / "again").read_bytes() == (made / "study.json.gz").read_bytes()
    assert json.loads(gzip.decompress((tmp_path / "again").read_bytes()))["format"] == 1
