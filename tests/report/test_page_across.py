"""The report of many gauges, in a browser."""

from dataclasses import replace

import numpy as np
import pytest

from hbench._report.figures import selection
from hbench._report.figures.selection import select_charts
from hbench._report.pages.report import render
from hbench._report.ranking.board import make_boards
from report.browsing import opened_offline
from report.many_gauges import gauge_runs, store_of

MARKUP = '<a href="x">Mill</a> <img src=x onerror="window.ran=1"> %{x} Brook'
OWN = "vmd:k=9 fsdb sum m"


def facts(gauge):
    name = MARKUP if gauge == 3 else f"River {gauge}"
    position = {"gauge.latitude": str(44 + gauge % 4 * 2), "gauge.longitude": str(gauge * 1.5)} if gauge else {}
    return {"gauge.name": name, "gauge.area_km2": "1234.5"} | position


RUNS = gauge_runs(gauges=8, methods=30, tags=facts)


def written(folder, boards):
    path = folder / "report.html"
    path.write_text(render("many", boards, select_charts(store_of(), boards)), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return written(tmp_path_factory.mktemp("across"), make_boards(RUNS + gauge_runs(3, 5, facts, lead=7)))


def nse(label):
    return [each.metrics["test_nse"] for each in RUNS if each.tags["hbench.label"] == label]


def test_the_summary_fits_one_screen_and_the_charts_follow_the_method_and_lead_to_a_gauge(browser, report):
    from playwright.sync_api import expect

    with opened_offline(browser, report) as page:
        summary = page.locator("#summary-0-view")
        expect(summary.locator(".finding")).to_contain_text("below its plain model's")
        expect(summary.locator("table.leaky")).to_be_in_viewport(ratio=1)
        expect(summary.locator("table.causal")).not_to_contain_text("odb")
        expect(summary.get_by_role("cell", name="climatology")).to_be_visible()
        summary.get_by_role("button", name="more").click()
        expect(summary.locator("table.causal td.run:visible")).to_have_count(29)

        summary.get_by_label("Method").select_option(label=OWN)
        expect(summary.locator(f'.plot[data-state$="{OWN}"]')).to_have_count(5)
        assert not page.locator("#task-view .plot, #summary-1-view .plot").count()
        curves = summary.locator(".cumulative .plot").evaluate("plot => plot.data")
        (curve,) = [each for each in curves if each["name"] == OWN]
        assert curve["x"][1:] == pytest.approx(sorted(nse(OWN)), rel=1e-5)
        assert curve["y"] == pytest.approx(np.arange(9) / 8)

        score_map = summary.locator("figure.map").first
        expect(score_map).to_contain_text("The position of 1 of the 8 gauges is not known")
        third_gauge = score_map.locator(".point").nth(2)
        third_gauge.hover(force=True)
        expect(score_map.locator(".hovertext")).to_have_text(f"g003{MARKUP}{OWN}: {nse(OWN)[3]:.4g}")
        third_gauge.click(force=True)
        expect(page.locator("#gauge")).to_have_text(f"{MARKUP} · 50.00° N, 4.50° E · 1,234 km²")
        expect(page.locator("figure.timeline .main-svg").first).to_be_visible()
        assert not page.locator("img, svg a").count()
        page.go_back()
        expect(score_map).to_be_in_viewport()


def test_a_gauge_is_found_by_id_or_name_and_has_an_address(browser, report):
    from playwright.sync_api import expect

    with opened_offline(browser, report) as page:
        found = page.locator("#gauges-view tbody tr:visible a")
        for words, titles in {
            "G002": ["g002, lead 1", "g002, lead 7"],
            "nile": [],
            "brook mill": ["g003, lead 1"],
        }.items():
            page.fill("#find", words)
            expect(found).to_have_text(titles)
        page.press("#find", "Enter")
        page.reload()
        expect(page.locator("#gauge")).to_contain_text(MARKUP)
        page.get_by_role("link", name="lead 7").click()
        expect(page.locator("h2:visible")).to_contain_text("Across 3 datasets")


def test_published_results_are_marked_and_the_users_method_is_shown_first(browser, tmp_path):
    from playwright.sync_api import expect

    def published(run):
        tags = {"hbench.method": f"published/{run.tags['hbench.method']}", "hbench.suite": "rivers"}
        return replace(run, run_id=None, tags=run.tags | tags)

    own = [run for run in RUNS if run.tags["hbench.label"] in ("plain m", "vmd:k=26 fsdb sum m")]
    with opened_offline(browser, written(tmp_path, make_boards(own, None, map(published, RUNS)))) as page:
        expect(page.locator(".method option:checked")).to_have_text("vmd:k=26 fsdb sum m")
        expect(page.locator("tr.own td.run:visible")).to_have_text(["plain m", "vmd:k=26 fsdb sum m"])
        expect(page.locator(".method option", has_text="plain m")).to_have_count(1)
        page.get_by_role("link", name="Single gauges").click()
        page.get_by_role("link", name="g001").click()
        expect(page.locator("#board td.run").first).to_contain_text("(published)")
        expect(page.locator("#board td.run", has_text="k=26")).to_have_text(["vmd:k=26 fsdb sum m (also published)"])


def test_long_names_are_drawn_whole_and_inside_their_charts(browser, tmp_path, monkeypatch):
    from playwright.sync_api import expect

    long_name = "ceemdan:trials=10:imfs=7 fsdb:window=365 direct xgboost fixed:lags=3 raw-lags change season pool"
    tags = {"hbench.label": long_name, "hbench.recommended": "true"}
    runs = [
        replace(run, tags=run.tags | tags) if "k=1 " in run.tags["hbench.label"] else run
        for run in gauge_runs(7, 6, facts)
    ]
    monkeypatch.setattr(selection, "MOST_PREDICTIONS", 100)
    with opened_offline(browser, written(tmp_path, make_boards(runs))) as page:
        expect(page.locator("tr.own td.run")).to_have_text([f"{long_name} (recommended)"])
        for width in (1366, 420):
            page.set_viewport_size({"width": width, "height": 768})
            page.reload()
            expect(page.locator(".summary .plot[data-state]")).to_have_count(5)
            for kind in ("map", "cumulative", "strips"):
                figure = page.locator(f"figure.{kind}").first
                name = figure.locator("text", has_text="ceemdan")
                assert name.text_content().split() == f"{long_name} (recommended)".split()
                inner, outer = name.bounding_box(), figure.bounding_box()
                assert outer["x"] - 1 <= inner["x"] < inner["x"] + inner["width"] <= outer["x"] + outer["width"]

        page.get_by_role("link", name="Single gauges").click()
        page.get_by_role("link", name="g005").click()
        expect(page.locator("#board td.run", has_text="ceemdan").locator(".badge")).to_have_text("recommended")
        expect(page.locator("#bare")).to_contain_text("--datasets g005")
        expect(page.locator("#bare")).to_be_visible()
