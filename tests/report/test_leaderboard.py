import json
import subprocess
import sys

import pytest

import hbench


@pytest.fixture
def listed(command, store):
    return lambda *flags: json.loads(command("leaderboard", "--tracking-uri", store, "--format", "json", *flags).stdout)


@pytest.mark.parametrize("output_format", ["table", "json", "csv", "markdown", "latex"])
def test_leaky_runs_are_left_out_of_every_format_unless_asked_for(command, store, output_format):
    arguments = ("leaderboard", "--tracking-uri", store, "--format", output_format)
    without = command(*arguments)
    assert "odb" not in without.stdout
    assert "4 leaky runs" in without.stderr
    assert "leaks-inputs" in command(*arguments, "--include-leaky").stdout


def test_a_rows_score_is_that_of_its_stored_predictions(command, store, listed):
    row = listed()[0]
    found = json.loads(command("predictions", row["run_id"][:8], "--tracking-uri", store, "--format", "json").stdout)
    errors = [each["observed"] - each["predicted"] for each in found if each["period"] == "test"]
    assert row["scored"] == len(errors)
    assert row["metrics"]["mae"] == pytest.approx(sum(map(abs, errors)) / len(errors))
    assert row["intervals"]["mae"][0] < row["metrics"]["mae"] < row["intervals"]["mae"][1]
    assert list(row["metrics"]) == ["nse", "kge", "rmse", "mae", "nrmse", "ppts5"]


def test_real_runs_find_their_counterparts_and_their_plain_models(listed):
    rows = {row["run_id"]: row for row in listed("--include-leaky")}
    leaky = [row for row in rows.values() if row["audit"] != "causal"]
    assert len(leaky) == 4
    for row in leaky:
        other = rows[row["counterpart"]]
        assert (other["task"], other["label"]) == (row["task"], row["label"].replace("odb", "fsdb"))
        assert other["vs_plain"] in ("better", "worse", "unclear")
    assert {row["vs_persistence"] is None for row in rows.values() if row["model"] == "persistence"} == {True}


@pytest.mark.parametrize(
    ("flags", "wanted"),
    [
        (["--datasets", "brook", "--leads", "2..5"], lambda row: (row["dataset"], row["lead"]) == ("brook", 2)),
        (["--models", "persistence,climatology"], lambda row: row["role"] == "baseline"),
        (["--decomposers", "ssa:window=4..9"], lambda row: row["params"].get("decomposer.window") == 4),
        (["--param", "scale=unit"], lambda row: row["params"]["scale"] == "unit"),
        (["--param", "role=plain", "--param", "pca=none"], lambda row: row["role"] == "plain"),
    ],
)
def test_a_filter_hides_rows_and_changes_none(listed, flags, wanted):
    expected = list(filter(wanted, listed()))
    assert expected
    assert listed(*flags) == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--models", "rigde"], "Did you mean ridge"),
        (["--datasets", "brok"], "Did you mean brook"),
        (["--param", "scael=unit"], "Did you mean scale"),
        (["--param", "scale"], "KEY=VALUE"),
        (["--leads", "1..1e9"], "shorter"),
        (["--leads", "2", "--param", "scale=unit"], "Leave one out"),
        (["--metric", "mape"], "--metrics"),
        (["--experiment", "hbnch"], "Did you mean hbench"),
    ],
)
def test_a_slip_is_refused_with_the_way_out(command, store, flags, message):
    assert message in command("leaderboard", "--tracking-uri", store, *flags, status=2).stderr


@pytest.mark.parametrize("name", ["leaderboard", "report", "ui"])
def test_a_missing_store_is_refused_and_not_created(command, tmp_path, name):
    assert "Run hbench grid first" in command(name, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_the_summary_names_the_dataset_that_a_method_lacks(command, store, listed, odd_name):
    rows = {(row["label"], row["lead"]): row for row in listed("--summary")}
    assert rows["ssa:window=4 fsdb sum ridge", 1]["missing"] == [odd_name]
    assert (rows["persistence", 2]["datasets"], rows["persistence", 2]["skill"]) == (2, pytest.approx(0, abs=1e-12))
    assert "Across 2 datasets, lead 2" in command("leaderboard", "--tracking-uri", store).stdout


def test_python_gets_the_rows_of_the_command(store, listed, odd_name):
    frame = hbench.leaderboard(tracking_uri=store, metric="mae", datasets=odd_name, leads=[1], params={"seed": 0})
    rows = listed("--metric", "mae", "--datasets", odd_name, "--leads", "1")
    assert frame["run_id"].tolist() == [row["run_id"] for row in rows]
    assert frame["mae"].tolist() == sorted(row["metrics"]["mae"] for row in rows)
    assert hbench.leaderboard(tracking_uri=store, summary=True)["mean_rank"].min() >= 1
    with pytest.raises(hbench.InputError, match="Did you mean models"):
        hbench.leaderboard(tracking_uri=store, model="ridge")


def test_a_leaderboard_waits_for_no_heavy_library(store):
    script = (
        "import sys; from hbench._cli.main import cli; cli(sys.argv[1:], standalone_mode=False); "
        "assert not {'mlflow', 'pandas', 'scipy', 'matplotlib'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script, "leaderboard", "--tracking-uri", store], check=True)
