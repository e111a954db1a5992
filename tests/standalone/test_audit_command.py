import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from hbench._cli.main import cli

SCRIPT = """
import os, subprocess, sys
import numpy as np

print("imported")

def honest(flow):
    print("training")
    return flow.shift(1)

def leaky(flow):
    return flow

def unseeded(flow):
    return flow.shift(1) + np.random.default_rng().normal(size=len(flow))

def with_rain(data):
    return data["rain"]

def at_any_lead(flow, lead):
    return flow.shift(lead)

def loud(flow):
    os.write(1, b"from C")
    subprocess.run([sys.executable, "-S", "-c", "print('from a child')"])
    return honest(flow)

def exits(flow):
    sys.exit(0)

def interrupted(flow):
    raise KeyboardInterrupt
"""


@pytest.fixture(autouse=True)
def files(own_folder):
    values = np.random.default_rng(0).gamma(2, 5, (100, 2))
    pd.DataFrame(values, pd.date_range("2001-01-01", periods=100, name="date"), ["flow", "rain"]).to_csv("gauge.csv")
    Path("mine.py").write_text(SCRIPT, encoding="utf-8")


def audit(*arguments):
    return CliRunner().invoke(cli, ["audit", *arguments, "--target", "flow"])


def verdict(*arguments):
    result = audit(*arguments, "--format", "json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["audit"]


@pytest.mark.parametrize(
    ("function", "word", "strict_status"),
    [("honest", "causal", 0), ("leaky", "leaks-inputs", 1), ("unseeded", "random", 1)],
)
def test_every_verdict_is_a_success_unless_strict(function, word, strict_status):
    assert verdict("gauge.csv", f"mine:{function}") == word
    strict = audit("gauge.csv", f"mine:{function}", "--strict")
    assert strict.exit_code == strict_status
    assert strict.stdout.split()[:2] == ["audit", word]


def test_the_two_arguments_may_come_in_either_order():
    assert verdict("mine.py:leaky", "gauge.csv") == verdict("mine:leaky", "gauge.csv") == "leaks-inputs"


def test_a_file_elsewhere_finds_its_neighbours_and_leaves_no_trace_on_the_path(monkeypatch):
    folder = Path("my paper").resolve()
    folder.mkdir()
    (folder / "paper_settings.py").write_text("LAG = 1", encoding="utf-8")
    (folder / "json.py").write_text(
        "def predict(flow):\n    from paper_settings import LAG\n    return flow.shift(LAG)", encoding="utf-8"
    )
    path = list(sys.path)
    assert verdict("gauge.csv", f"{folder / 'json.py'}:predict") == "causal"
    assert sys.path == path
    assert sys.modules["json"] is json


def test_a_package_in_the_working_directory_is_found():
    Path("audited_package").mkdir()
    Path("mine.py").rename("audited_package/model.py")
    assert verdict("gauge.csv", "audited_package.model:honest") == "causal"


def test_the_options_reach_the_experiment():
    assert verdict("gauge.csv", "mine:honest", "--lead", "2") == "leaks-inputs"
    assert verdict("gauge.csv", "mine:at_any_lead", "--lead", "2") == "causal"
    assert verdict("gauge.csv", "mine:with_rain", "--covariates", "rain") == "leaks-inputs"
    assert verdict("gauge.csv", "mine:with_rain", "--covariates", "rain", "--concurrent") == "causal"
    result = audit("gauge.csv", "mine:honest", "--split", "2001-01-31", "--cuts", "3", "--format", "json")
    summary = json.loads(result.stdout)
    assert (summary["test_start"], summary["cuts"][0], summary["calls"]) == ("2001-02-01", "2001-01-31", 9)


def test_nothing_that_the_pipeline_prints_reaches_standard_output():
    command = [
        sys.executable,
        "-m",
        "hbench",
        "audit",
        "gauge.csv",
        "mine:loud",
        "--target",
        "flow",
        "--format",
        "json",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["audit"] == "causal"
    assert all(text in done.stderr for text in ("imported", "training", "from C", "from a child"))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("mine", "module:function"),
        ("mine.py", "module:function"),
        ("mine:honset", "Did you mean honest"),
        ("yours:predict", 'no module "yours"'),
        ("yours.py:predict", "no file yours.py"),
        ("mine:exits", "SystemExit"),
        ("mine:with_rain", "KeyError"),
    ],
)
def test_a_function_that_cannot_be_run_is_bad_input(function, message):
    result = audit("gauge.csv", function)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("source", "message"),
    [("import not_installed_here", "not_installed_here"), ("def (", "SyntaxError"), ("raise SystemExit", "__main__")],
)
def test_a_script_that_fails_to_import_is_bad_input(source, message):
    Path("mine.py").write_text(source, encoding="utf-8")
    result = audit("gauge.csv", "mine:predict")
    assert result.exit_code == 2
    assert message in result.stderr


def test_an_interrupted_audit_gives_no_verdict():
    result = audit("gauge.csv", "mine:interrupted")
    assert (result.exit_code, result.stdout) == (130, "")
