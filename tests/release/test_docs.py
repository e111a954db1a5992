"""The README as a new user follows it, and the manual's links and config."""

import json
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from hbench_plugins.frameworks import hbench_frameworks
from hbench_plugins.samplers import hbench_samplers
from support import ROOT, new_environment, plan, river

PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


@pytest.fixture
def gauge():
    river(400).rename(columns={"flow": "Q"}).to_csv("flow.csv")


@pytest.mark.slow
def test_the_readme_works_from_top_to_bottom_without_a_warning(tmp_path, gauge):
    executable = new_environment(tmp_path / "environment")

    def python(*words):
        done = subprocess.run([executable, *words], capture_output=True, encoding="utf-8", check=False)
        assert done.returncode == 0, done.stderr
        assert "warning" not in done.stderr.lower()
        return done.stdout

    starts, printed = {"python": [], "hbench": ["-P", "-m", "hbench"]}, []
    for language, text in blocks(ROOT / "README.md", "sh", "python"):
        for line in text.splitlines() if language == "sh" else [shlex.join(["python", "-c", text])]:
            if "RUN_ID" in line:
                line = line.replace(
                    "RUN_ID", json.loads(python("-m", "hbench", "leaderboard", "--format", "json"))[0]["run_id"][:8]
                )
            program, *words = shlex.split(line)
            offline = ["--no-build-isolation", "--no-index"] if words[:3] == ["-m", "pip", "install"] else []
            printed.append(python(*starts[program], *words, *offline))
    everything = "\n".join(printed)
    for expected in ("leaks-inputs", "2002-02-05", "lowflow fsdb sum ridge", "modwt fsdb sum ridge"):
        assert expected in everything
    assert Path("report.html").stat().st_size


def test_the_manuals_config_is_valid(gauge):
    ((_, text),) = blocks(ROOT / "docs" / "grids.md", "toml")
    Path("grid.toml").write_text(text, encoding="utf-8")
    # Per lead: 2 baselines, and 2 models on 7 decomposers and plain, then tuned on 1 decomposer and plain.
    assert len(plan(config="grid.toml")) == 2 * (2 + 2 * 8 + 2 * 2)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_to_a_section_finds_its_heading(page):
    links = re.findall(r"\]\((?!http)([^)#\s]*)#([^)\s]+)\)", page.read_text(encoding="utf-8"))
    broken = [(name, anchor) for name, anchor in links if anchor not in anchors(page.parent / (name or page.name))]
    assert broken == []


def test_the_glossary_has_every_built_in_sampler_and_framework():
    glossary = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8")
    assert [name for name in hbench_samplers() | hbench_frameworks() if f"\n| `{name}` |" not in glossary] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in readme] == []
