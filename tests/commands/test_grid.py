"""The grid command and the Python API, as a user meets them."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hbench
from support import HBENCH, flow, invoke, river, rows

KEYS = {"run_id", "dataset", "decomposer", "sampler", "framework", "model", "tuner", "params", "lead", "status"}
KEYS |= {"audit", "reused", "metrics"}


def predictions(run_id):
    return pd.read_csv(io.StringIO(invoke("predictions", run_id).stdout), parse_dates=["time"])


def test_the_main_job_on_the_fulda():
    done = subprocess.run(
        [*HBENCH, "grid", "--decomposers", "vmd,ssa", "--samplers", "sdb,fsdb", "--format", "json"],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    found = json.loads(done.stdout)
    assert "warning" not in done.stderr.lower()
    assert all(row.keys() >= KEYS for row in found)
    assert all(list(row["metrics"]) == ["nse", "kge", "rmse", "mae", "nrmse", "ppts5"] for row in found)
    assert {(row["decomposer"], row["sampler"], row["model"]): row["audit"] for row in found} == {
        ("none", "fsdb", "persistence"): "causal",
        ("none", "fsdb", "climatology"): "causal",
        ("none", "fsdb", "xgboost"): "causal",
        ("vmd", "fsdb", "xgboost"): "causal",
        ("ssa", "fsdb", "xgboost"): "causal",
        ("vmd", "sdb", "xgboost"): "leaks-training",
        ("ssa", "sdb", "xgboost"): "leaks-training",
    }
    (naive,) = (row for row in found if row["model"] == "persistence")
    table = predictions(naive["run_id"])
    assert list(table) == ["time", "period", "observed", "predicted"]
    np.testing.assert_array_equal(table.predicted[1:], table.observed[:-1])
    assert (naive["scored"], str(table.time.iloc[-1].date())) == (731, "1988-12-31")


@pytest.mark.parametrize("lead", [1, 3])
def test_altering_a_file_after_a_date_leaves_every_causal_prediction_up_to_that_origin_unchanged(lead):
    record, cut = river(), pd.Timestamp("2001-06-25")
    record.loc["2001-06-24":"2001-06-25", "flow"] = np.nan  # a gap that ends just after the cut
    record.to_csv("before.csv")
    record.loc[record.index > cut] = 3 * record.loc[record.index > cut] + 50
    record.to_csv("after.csv")
    flags = ["--target", "flow", "--covariates", "rain", "--decomposers", "vmd:k=3,dwt", "--models", "ridge"]
    flags += ["--samplers", "odb,fsdb,tsdp-causal", "--leads", lead, "--average", "2", "--jobs", "0"]
    found = pd.DataFrame(rows("grid", "--datasets", "before.csv,after.csv", *flags))
    assert found.label.nunique() == 10
    for label, pair in found.groupby("label"):
        before, after = (predictions(run_id).set_index("time").predicted for run_id in pair.run_id)
        known = before.index <= cut + pd.Timedelta(days=lead)
        assert np.allclose(before[known], after[known], rtol=1e-10) == (set(pair.audit) == {"causal"}), label


@pytest.mark.parametrize(
    "dataset", ["camels-06037500", "camels-09494000", "lake-constance", "exports/chinese_header_runoff_shanghang.xlsx"]
)
def test_awkward_real_records_get_causal_verdicts_on_the_same_timestamps(data_dir, dataset):
    source = data_dir / dataset if "/" in dataset else dataset
    settings = {"decomposers": "vmd:k=3,ssa:window=4", "samplers": "fsdb:window=100", "models": "ar"}
    found = hbench.grid(source, split="10/10/80", metrics="nse,mape", jobs=0, **settings)
    assert (set(found.status), set(found.audit), found.scored.nunique()) == ({"ok"}, {"causal"}, 1)
    assert np.isfinite(found[["nse", "mape"]].to_numpy(float)).all()
    assert (found.left_out.iloc[0]["mape"] > 0) == (dataset == "camels-09494000")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--decomposers vdm", "Did you mean vmd"),
        ("--decomposers vmd:kk=3", "Did you mean k"),
        ("--decomposers vmd:k=0", "at least 1"),
        ("--decomposers ssa:window=5000", "too short"),
        ("--decomposers dwt:wavelet=db99", "db"),
        ("--decomposers vmd:k=1..100:alpha=1..1000000", "100,000,000 runs"),
        ("--leads 1..1e12", "runs"),
        ("--leads 0", "at least 1"),
        ("--leads 5000", "too short"),
        ("--samplers fsdb:window=3", "Widen the sampler's window"),
        ("--datasets absent.csv", "absent.csv"),
        ("--datasets fluda", "Did you mean fulda"),
        ("--datasets short.csv", "too short"),
        ("--metrics nes", "Did you mean nse"),
        ("--split 60/20/30", "add up to 100"),
        ("--split 2030/2031", "within the record"),
        ("--split 1985-13/1986", "does not exist"),
        ("--split soon", "not a split"),
        ("--split 80/20 --tuners random --validation dev", "needs a dev period"),
        ("--tuners random --trials 0", "at least 1"),
        ("--scale minmax", "symmetric or unit"),
        ("--concurrent", "--covariates"),
        ("--covariates rian", "rain"),
        ("--config absent.toml", "absent.toml"),
        ("--seed -1", "at least 0"),
        ("--jobs -5", "--jobs"),
        ("--timeout 0", "--timeout"),
    ],
)
def test_bad_input_gets_one_message_and_status_2_before_any_work(flags, message):
    flow(15).to_csv("short.csv")
    result = invoke("grid", "--models", "ar", *flags.split(), status=2)
    assert result.stderr.count("Error:") == 1
    assert message in result.stderr.partition("Error:")[2]
    assert not result.stdout
    assert [path.name for path in Path().iterdir()] == ["short.csv"]


def test_the_python_api_takes_pandas_objects_and_raises_on_bad_input():
    data = {"upper": flow(), "lower": flow(seed=1).to_frame()}
    found = hbench.grid(data, decomposers=["modwt"], models="ar", leads=[1, 2], split="70/30", jobs=0)
    assert found.groupby(["dataset", "lead"]).size().to_dict() == {(name, lead): 4 for name in data for lead in (1, 2)}
    assert found.nse.tolist() == [row["nse"] for row in found.metrics]
    with pytest.raises(hbench.InputError, match="Did you mean decomposers"):
        hbench.grid(decomposer="vmd")


@pytest.mark.parametrize("spec", ["vmd:k=3", "ssa:window=5", "emd:imfs=2", "dwt:level=2", "modwt", "none"])
@pytest.mark.parametrize("window", [None, 45])
def test_each_stepwise_row_equals_decomposing_that_span_alone(spec, window):
    values = flow(71).to_numpy()
    alone = [hbench.decompose(values[:stop][-(window or stop) :], spec)[:, -4:] for stop in range(40, 72)]
    np.testing.assert_allclose(hbench.stepwise(values, spec, start=40, tail=4, window=window, jobs=2), alone, atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hbench.decompose([1, np.nan, 3], "none"), "Value 1 is missing"),
        (lambda: hbench.decompose(np.ones((5, 2))), "one series"),
        (lambda: hbench.decompose(["a"]), "numbers"),
        (lambda: hbench.decompose([1, 2, 3], "ssa"), "too short"),
        (lambda: hbench.decompose(flow(), "vmd:k=2..3"), "One decomposer"),
        (lambda: hbench.stepwise(flow(), start=500), "only 200"),
        (lambda: hbench.stepwise(flow(), start=5, tail=7), "at least 7"),
    ],
)
def test_bad_values_for_a_decomposition_are_explained(call, message):
    with pytest.raises(hbench.InputError, match=message):
        call()


def python(code, **environment):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW")}
    return subprocess.check_output([sys.executable, "-c", code], env=clean | environment, encoding="utf-8").split()


def test_help_and_the_list_of_plugins_import_no_heavy_library():
    loaded = python(
        "import sys; from click.testing import CliRunner; from hbench._cli.main import cli\n"
        "assert not any(CliRunner().invoke(cli, each).exit_code for each in (['--help'], ['plugins', 'list']))\n"
        "print(*sys.modules)"
    )
    assert not {"pandas", "scipy", "sklearn", "numba", "mlflow", "torch", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(("environment", "expected"), [({}, "true"), ({"MLFLOW_DISABLE_TELEMETRY": "false"}, "false")])
def test_telemetry_is_off_unless_the_user_says_otherwise(environment, expected):
    code = "import os; from hbench._tracking import client; client.prepare_environment(); "
    assert python(code + "print(os.environ['MLFLOW_DISABLE_TELEMETRY'])", **environment) == [expected]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("le", "leaderboard"), ("grid --sam", "--samplers"), ("grid --decomposers vmd,ss", "vmd,ssa")],
)
def test_the_shell_completes_commands_flags_and_plugins(typed, offered):
    environment = {
        "_HBENCH_COMPLETE": "bash_complete",
        "COMP_WORDS": f"hbench {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert python("from hbench._cli.main import main; main()", **environment) == [f"plain,{offered}"]


def test_tables_with_different_averages_each_get_their_own_from_their_own_runs():
    flow().to_csv("flow.csv")
    tables = {2: "ridge:alpha=1..3", 3: "ridge:alpha=4..7", 0: "ridge:alpha=0.001"}
    text = "".join(f'[[grid]]\naverage = {size}\nmodels = "{models}"\n' for size, models in tables.items())
    Path("grid.toml").write_text(f'datasets = "flow.csv"\ndecomposers = "none"\nmetrics = "nse"\n{text}', "utf-8")
    found = rows("grid", "--config", "grid.toml", "--jobs", 0)
    members = [sorted(row["params"]["chosen.members"]) for row in found if row["role"] == "average"]
    assert sorted(members) == [[f"plain ridge:alpha={each}" for each in alphas] for alphas in ([1, 2], [4, 5, 6])]
    assert rows("grid", "--config", "grid.toml", "--dry-run")["runs"] == len(found)
