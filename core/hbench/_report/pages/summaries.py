"""The summary of an overview, arranged for a page: the finding first, and long tables folded to fit one screen."""

from dataclasses import dataclass

from hbench._report.figures.overviews import Overview
from hbench._report.ranking.across import Summary
from hbench._report.ranking.groups import group_title
from hbench._report.text.blocks import OLDER_MARK, Heading, Legend, TextTable
from hbench._report.text.findings import finding
from hbench._report.text.summary import summary_blocks

_TOP_CAUSAL = 8  # shared between the user's methods and the published ones
_TOP_LEAKY = 2


@dataclass(frozen=True)
class FoldedTable:
    table: TextTable
    leaky: bool
    folded: list[bool]  # per row
    stressed: list[bool]  # per row: the user's, among published results


@dataclass(frozen=True)
class SummaryText:
    title: str
    heading: str
    finding: str
    body: list[FoldedTable | str]
    legend: list[str]
    circles: list[str]  # they mostly concern folded rows, so they are folded too


def _folded(table: TextTable, summary: Summary) -> FoldedTable:
    cells = {column.name: column.cells for column in table.columns}
    leaky = "#" not in cells
    if leaky:
        folded = [place >= _TOP_LEAKY for place in range(len(cells["run"]))]
    else:
        kept = {row["label"] for row in summary.shown(_TOP_CAUSAL // 2 if "by" in cells else _TOP_CAUSAL)}
        folded = [label.removesuffix(f" ({OLDER_MARK})") not in kept for label in cells["run"]]
    if sum(folded) == 1:  # the button that unfolds would take that row's place
        folded = [False] * len(folded)
    own = [owner != "ref" for owner in cells.get("by", ["ref"] * len(folded))]
    return FoldedTable(table, leaky, folded, own)


def summary_text(overview: Overview) -> SummaryText:
    sentences = finding(overview.summary)
    heading, legend, circles = "", [], []
    body: list[FoldedTable | str] = []
    for block in summary_blocks(overview.boards):
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Legend):
            legend = block.lines
        elif isinstance(block, TextTable):
            body.append(_folded(block, overview.summary))
        elif "in a circle" in block:
            circles.append(block)
        elif block != sentences:
            body.append(block)
    return SummaryText(group_title(overview.boards), heading, sentences, body, legend, circles)
