"""Headings, paragraphs and tables of plain text, which layouts.py sets for a terminal, Markdown or LaTeX."""

from dataclasses import dataclass, field

from hbench._report.ranking.significance import BETTER, UNCLEAR, WORSE

SIGNS = {BETTER: "+", WORSE: "-", UNCLEAR: "="}
OLDER_MARK = "older audit"
RECOMMENDED_MARK = "recommended"


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class TextColumn:
    name: str
    cells: list[str]
    numeric: bool = True
    wraps: bool = False
    optional: bool = False  # a terminal shows it if there is room


@dataclass(frozen=True)
class TextTable:
    columns: list[TextColumn]
    note_name: str = ""
    notes: list[str] = field(default_factory=list)  # a sentence per row, which a terminal puts on a line of its own


@dataclass(frozen=True)
class Legend:
    lines: list[str]


Block = Heading | TextTable | Legend | str
