"""The summary of an overview, arranged for a page: the finding first, and long tables folded to fit one screen."""

from collections.abc import Iterator
from dataclasses import dataclass

from hbench._report.figures.overviews import Overview
from hbench._report.ranking.groups import group_title
from hbench._report.text.blocks import Heading, Legend, TextTable
from hbench._report.text.findings import finding
from hbench._report.text.summary import summary_blocks

_TOP_CAUSAL = 8  # shared between the user's methods and the published ones
_TOP_LEAKY = 2


@dataclass(frozen=True)
class FoldedTable:
    table: TextTable
    folded: list[bool]  # per row
    leaky: bool


@dataclass(frozen=True)
class SummaryText:
    title: str
    heading: str
    finding: str
    body: list[FoldedTable | str]
    legend: list[str]
    circles: list[str]  # they mostly concern folded rows, so they are folded too


def _foldings(overview: Overview) -> Iterator[tuple[list[bool], bool]]:
    """For the causal table, if there is one, and then for the leaky one."""
    if rows := overview.summary.shown():
        owners = len({row["reference"] for row in rows})
        kept = set(map(id, overview.summary.shown(_TOP_CAUSAL // owners)))
        yield [id(row) not in kept for row in rows], False
    yield [], True


def summary_text(overview: Overview) -> SummaryText:
    sentences, foldings = finding(overview.summary), _foldings(overview)
    heading, legend, circles = "", [], []
    body: list[FoldedTable | str] = []
    for block in summary_blocks(overview.boards):
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Legend):
            legend = block.lines
        elif isinstance(block, TextTable):
            folded, leaky = next(foldings)
            folded = folded or [place >= _TOP_LEAKY for place in range(len(block.columns[0].cells))]
            # The button that unfolds takes a row itself.
            body.append(FoldedTable(block, folded if sum(folded) > 1 else [False] * len(folded), leaky))
        elif "in a circle" in block:
            circles.append(block)
        elif block != sentences:
            body.append(block)
    return SummaryText(group_title(overview.boards), heading, sentences, body, legend, circles)
