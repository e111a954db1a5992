"""hbench ui, with MLflow's real server on a copy of the store."""

import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from importlib.metadata import version
from urllib.parse import urlsplit

import psutil
import pytest
from packaging.version import Version

import hbench

HAS_VIEWS = Version(version("mlflow")) >= Version("3.18")


@contextmanager
def serving(store, line=0):
    """Gives the address on that line, and every process of the server. Afterwards the command is killed outright."""
    command = [sys.executable, "-m", "hbench", "ui", "--port", "0", "--tracking-uri", store]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = [process.stdout.readline() for _ in range(line + 1)][-1].split()[-1]
            yield address, psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()


@contextmanager
def opened(browser, address):
    """A page that may load nothing from elsewhere."""
    with browser.new_context(viewport={"width": 1800, "height": 900}) as context:
        context.route(re.compile(rf"^https?://(?!{re.escape(urlsplit(address).netloc)}/)"), lambda route: route.abort())
        page = context.new_page()
        page.goto(address)
        yield page


def test_the_server_listens_on_loopback_alone_and_cannot_outlive_the_command(store_copy):
    with serving(store_copy) as (address, processes):
        listening = {tuple(each.laddr) for p in processes for each in p.net_connections() if each.status == "LISTEN"}
        assert listening == {("127.0.0.1", urlsplit(address).port)}
        assert all(each.environ()["MLFLOW_DISABLE_TELEMETRY"] == "true" for each in processes)
        if sys.platform == "linux":  # on Windows, a pipe that is both read and standard input hangs the server
            assert {os.path.realpath(f"/proc/{each.pid}/fd/0") for each in processes} == {os.devnull}
    _, alive = psutil.wait_procs(processes, timeout=5)
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)


@pytest.mark.skipif(HAS_VIEWS, reason="the next test covers an MLflow with saved views")
def test_the_address_opens_the_runs_best_first_in_an_older_mlflow(browser, store_copy):
    from playwright.sync_api import expect

    best = hbench.leaderboard(include_leaky=True).nlargest(1, "nse").iloc[0]
    with serving(store_copy) as (address, _), opened(browser, address) as page:
        top = page.locator(f'[row-index="0"] a[href*="{best["run_id"]}"]').first
        expect(top).to_be_visible(timeout=60_000)


@pytest.mark.skipif(not HAS_VIEWS, reason="this MLflow has no saved views")
def test_the_address_leads_to_sorted_runs_their_causal_view_and_a_hydrograph(browser, store_copy, tmp_path):
    from playwright.sync_api import expect

    everything = hbench.leaderboard(include_leaky=True)
    causal = everything[everything["audit"] == "causal"]
    moved = shutil.move(store_copy, tmp_path / "moved")
    with serving(moved) as (address, _), opened(browser, address) as page:
        top = page.locator('[row-index="0"] [col-id="metrics.`test_nse`"]')
        expect(top).to_contain_text(str(everything["nse"].max())[:8], timeout=60_000)
        page.get_by_role("button", name="hbench: all runs").click()
        page.get_by_text("hbench: causal runs").click()
        expect(top).to_contain_text(str(causal["nse"].max())[:8], timeout=60_000)

        page.locator('[row-index="0"] [col-id="attributes.`Run Name`"] a').click()
        page.get_by_role("tab", name="Artifacts").click()
        with page.expect_response(re.compile(r"get-artifact.*hydrograph\.png")) as response:
            page.get_by_text("hydrograph.png").first.click()
        assert response.value.url.count(causal.loc[causal["nse"].idxmax(), "run_id"]) == 1
        assert response.value.ok


@pytest.mark.slow
def test_the_second_address_opens_a_row_per_method_best_first(browser, store_copy):
    from playwright.sync_api import expect

    summary = hbench.leaderboard(summary=True, leads=1)
    with serving(store_copy, line=1) as (address, _), opened(browser, address) as page:
        names = page.locator('[row-index] [col-id="attributes.`Run Name`"] a')
        expect(names).to_have_count(len(summary), timeout=60_000)
        expect(page.locator('[row-index="0"] a').first).to_have_text(summary.loc[0, "label"])


def test_a_port_that_is_taken_is_refused(command, store):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = command("ui", "--tracking-uri", store, "--port", taken.getsockname()[1], status=2)
    assert "Choose another with --port" in result.stderr
