"""The summary of an overview, arranged for a page: the finding first, and long tables folded to fit one screen."""

from dataclasses import dataclass

from hbench._report.figures.overviews import Overview
from hbench._report.ranking.across import Summary
from hbench._report.ranking.groups import group_title
from hbench._report.text import summary as tables
from hbench._report.text.blocks import TextTable
from hbench._report.text.findings import finding

_TOP_CAUSAL = 8  # shared between the user's methods and the published ones
_TOP_LEAKY = 2


@dataclass(frozen=True)
class FoldedTable:
    table: TextTable
    leaky: bool
    folded: list[bool]  # per row
    stressed: list[bool]  # per row: the user's among published results, or else the recommended one


@dataclass(frozen=True)
class SummaryText:
    title: str
    heading: str
    finding: str
    body: list[FoldedTable | str]
    legend: list[str]


def _folded(table: TextTable, leaky: bool, folded: list[bool], stressed: list[bool]) -> FoldedTable:
    lone = sum(folded) == 1  # the button that unfolds would take that row's place
    return FoldedTable(table, leaky, [each and not lone for each in folded], stressed)


def _causal(summary: Summary) -> FoldedTable:
    methods, has_published = summary.once_each(), summary.boards[0].has_published
    kept = set(summary.shown(_TOP_CAUSAL // 2 if has_published else _TOP_CAUSAL))
    kept |= {own for published, own in summary.twins.items() if published in kept}
    stressed = [not each.first.reference if has_published else each.recommended for each in methods]
    return _folded(tables.causal_table(summary, methods), False, [each not in kept for each in methods], stressed)


def summary_text(overview: Overview) -> SummaryText:
    summary, boards = overview.summary, overview.boards
    body: list[FoldedTable | str] = [_causal(summary)] if summary.visible else []
    if leaky := tables.leaky_methods(boards):
        folded = [place >= _TOP_LEAKY for place in range(len(leaky))]
        body += [tables.LEAKY_CAPTION, _folded(tables.leaky_table(summary, leaky), True, folded, [False] * len(leaky))]
    body += tables.failures_of(boards)
    legend = tables.legend_of([each.table for each in body if isinstance(each, FoldedTable)])
    return SummaryText(group_title(boards, short=True), tables.heading_of(boards), finding(summary), body, legend)
