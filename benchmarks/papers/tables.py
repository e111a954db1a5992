"""Write the tables of the README and the docs from the store that run.py filled, and from the published results.

Each lands between the lines `<!-- table: NAME -->` and `<!-- end -->`. A table whose runs are not in the store stays as
it is.
"""

import re
import sys
from pathlib import Path

import forecaster_tables
import paper_tables
import study_tables

import hbench

ROOT = Path(__file__).resolve().parents[2]
TABLES = paper_tables.TABLES | study_tables.TABLES | forecaster_tables.TABLES


def fresh(found: re.Match[str]) -> str:
    try:
        return f"<!-- table: {found[1]} -->\n{TABLES[found[1]]()}\n<!-- end -->"
    except hbench.InputError as error:
        print(f"The table {found[1]} stays as it is. {error}", file=sys.stderr)
        return found[0]


if __name__ == "__main__":
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))):
        text = page.read_text(encoding="utf-8")
        page.write_text(re.sub(r"<!-- table: (\S+) -->\n.*?<!-- end -->", fresh, text, flags=re.S), encoding="utf-8")
    study_tables.draw(ROOT / "docs" / "images" / "causal-study.png")
