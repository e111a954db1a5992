import os
import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hbench
from hbench._cli.main import cli

_CHROMIUM_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]


@pytest.fixture(scope="session")
def odd_name():
    """A name that HTML, plotly, matplotlib, LaTeX, Markdown and spreadsheets would each take for something else."""
    return r'=_</script><img src=x onerror="window.ran=1"><a href="x">$\frac{$ %{x}|*'


@pytest.fixture(scope="session")
def store(tmp_path_factory, odd_name):
    """A real grid on two made-up rivers: two leads, leaky and causal runs, a sweep, and a gap in one test period."""
    folder, generator = tmp_path_factory.mktemp("report"), np.random.default_rng(0)
    times = pd.date_range("2001-01-01", periods=200)

    def river(name):
        return pd.Series(10 + 4 * np.sin(np.arange(200) / 5) + generator.normal(size=200), times, name=name)

    gappy = river("Q")
    gappy.iloc[175:178] = np.nan
    common = {"models": "ridge", "jobs": 0, "tracking_uri": folder / "mlruns"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HBENCH_CACHE_DIR", str(folder / "cache"))
        datasets = {"brook": gappy, odd_name: river(odd_name)}
        hbench.grid(datasets, decomposers="ssa:window=3", samplers="odb,fsdb", leads="1,2", **common)
        hbench.grid({"brook": gappy}, decomposers="ssa:window=3..4", scale="symmetric,unit", **common)
    return folder / "mlruns"


@pytest.fixture
def store_copy(store, tmp_path):
    return shutil.copytree(store, tmp_path / "mlruns")


@pytest.fixture(scope="session")
def command():
    def invoke(*arguments, status=0):
        result = CliRunner().invoke(cli, list(map(str, arguments)), env={"COLUMNS": "80"}, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    path = os.environ.get("HBENCH_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        pytest.skip("no Chromium on PATH or in HBENCH_CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_CHROMIUM_FLAGS)
