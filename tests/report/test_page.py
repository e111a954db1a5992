"""The HTML report, in a browser."""

from pathlib import Path

import pytest

import hbench
from report.browsing import opened_offline


@pytest.fixture(scope="module")
def report(command, store, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    command("report", "--tracking-uri", store, "--out", path)
    return path


@pytest.fixture
def page(browser, report):
    with opened_offline(browser, report) as page:
        yield page


def cells(page, column, kind="row"):
    return page.locator(f"#board tr.{kind} td:nth-child({column})").all_inner_texts()


def test_the_table_sorts_and_filters_and_keeps_leaky_runs_apart(page, store):
    frame = hbench.leaderboard(tracking_uri=store, datasets="brook", leads=1)
    page.select_option("#task", label="brook, lead 1")
    assert cells(page, 4, "causal") == [f"{nse:.3f}" for nse in frame["nse"]]

    for ascending in (True, False):
        page.get_by_role("button", name="RMSE").first.click()
        assert cells(page, 11, "causal") == [f"{rmse:.3f}" for rmse in frame["rmse"].sort_values(ascending=ascending)]
        assert cells(page, 3) == ["causal"] * len(frame) + ["leaks-inputs"]

    page.fill("#search", "WINDOW=4 unit")
    assert [name.removesuffix("dev choice") for name in cells(page, 2)] == ["ssa:window=4 fsdb sum ridge scale=unit"]
    page.fill("#search", "")
    page.select_option("#task", "all")
    page.select_option("#kind", "leaky")
    assert cells(page, 2) == ["ssa:window=3 odb sum ridge"] * 4
    page.select_option("#sampler", "fsdb")
    assert page.inner_text("#board tbody").strip() == "No run matches."


def test_every_chart_is_drawn_and_the_hydrograph_zooms_and_saves(page):
    page.locator("dl").get_by_text("brook, lead 1").click()
    page.wait_for_selector("figure.heat .main-svg")
    across = ("Cumulative distribution of the scores", "Paired differences from the plain model")
    assert page.locator("figure:has(.main-svg) figcaption").all_inner_texts() == [
        *("Hydrograph of the test period", "Predicted against observed", "Residuals", "Score against lead"),
        *("Sweep of ssa fsdb sum ridge", "Time against accuracy"),
        *(*across, "Leaky methods, which saw the future", "Scores across stations") * 2,
    ]
    scatter, residuals = page.locator("figure.points .plot").evaluate_all("plots => plots.map(p => p.data[0])")[:2]
    assert residuals["y"][0] == scatter["y"][0] - scatter["x"][0]
    plot = page.locator("figure.timeline .plot")
    first, last = plot.evaluate("plot => plot.layout.xaxis.range")
    area = plot.locator(".nsewdrag")
    area.drag_to(area, source_position={"x": 200, "y": 50}, target_position={"x": 500, "y": 55}, force=True)
    page.wait_for_function("() => !document.querySelector('figure.timeline .plot').layout.xaxis.autorange")
    start, end = plot.evaluate("plot => plot.layout.xaxis.range")
    assert first < start < end < last

    for file_format, signature in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with page.expect_download() as download:
            plot.get_by_label(f"Save as {file_format}").click()
        assert Path(download.value.path()).read_bytes().startswith(signature)
    assert not page.get_by_label("Share chart").count()


def test_a_name_that_looks_like_markup_stays_text(page, odd_name):
    page.select_option("#task", label=f"{odd_name}, lead 1")
    assert odd_name in page.inner_text("#scope")
    assert page.locator("figure.timeline .ytitle").text_content() == odd_name
    assert page.locator("img, svg a").count() == 0
    assert page.evaluate("window.ran") is None
