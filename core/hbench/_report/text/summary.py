"""The summary across datasets, as tables and sentences: causal methods, then leaky ones, then failures."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from hbench._grouping import grouped
from hbench._leakage.verdicts import AUDIT_VERSION
from hbench._report.ranking.across import Method, Summary, distinct_labels, methods_of, summary_of
from hbench._report.ranking.board import PUBLISHED_MARK, Board
from hbench._report.ranking.groups import comparable, dataset_count, group_title
from hbench._report.ranking.statistics import badness, median
from hbench._report.text.blocks import OLDER_MARK, SIGNS, Block, Heading, Legend, TextColumn, TextTable
from hbench._report.text.findings import finding, median_text, outcome_of
from hbench._report.text.numbers import metric_name, number, signed_percent
from hbench._report.text.sentences import older_verdicts
from hbench._text import count, some_of

_MISSING_NAMED = 4
_FAILURES_NAMED = 5

Row = dict[str, Any]


def _note(row: Row) -> str:
    notes = []
    if row["missing"]:
        notes.append(f"lacks {some_of(row['missing'], _MISSING_NAMED)}")
    elif not row["rank"]:
        notes.append("lacks a task of one of these datasets")
    if row["code_differs"]:
        notes.append("its code differs between datasets: run it again on all")
    return "; ".join(notes)


def _circles(rows: list[Row]) -> list[str]:
    return [
        f"The methods at rank {rank} beat each other in a circle. They are listed by pairwise wins."
        for rank in dict.fromkeys(row["rank"] for row in rows if row["circle"])
    ]


def _gain_columns(rows: list[Row]) -> list[TextColumn]:
    def interval(row: Row) -> str:
        return "" if row["gain_low"] is None else f"{100 * row['gain_low']:z.1f}..{100 * row['gain_high']:z.1f}"

    if all(row["gain"] is None for row in rows):
        return []
    return [
        TextColumn("gain", ["" if row["gain"] is None else signed_percent(row["gain"]) for row in rows]),
        TextColumn("95% range", [interval(row) for row in rows]),
        TextColumn("test", [SIGNS.get(outcome_of(row) or "", "") for row in rows]),
    ]


def _owner(summary: Summary, row: Row) -> str:
    return "both" if row["label"] in summary.reproduced else "ref" if row["reference"] else "you"


def _once_each(summary: Summary, top: int = 0) -> list[Row]:
    """A method that the user has reproduced gets one row, not two."""
    rows = summary.shown(top)
    listed = {row["label"] for row in rows if not row["reference"]} & summary.reproduced
    return [row for row in rows if not (row["reference"] and row["label"] in listed)]


def _causal_table(summary: Summary, rows: list[Row]) -> TextTable:
    labels = [row["label"] + f" ({OLDER_MARK})" * (row["audit_version"] < AUDIT_VERSION) for row in rows]
    owners = TextColumn("by", [_owner(summary, row) for row in rows], numeric=False)
    datasets = [f"{row['datasets']}/{row['datasets'] + len(row['missing'])}" for row in rows]
    columns = [
        TextColumn("#", [str(row["rank"] or "") for row in rows]),
        *([owners] if summary.boards[0].suite else []),
        TextColumn("run", labels, numeric=False, wraps=True),
        TextColumn("median", [median_text(summary, row["median"]) for row in rows]),
        TextColumn("win rate", ["n/a" if row["win_rate"] is None else f"{row['win_rate']:.0%}" for row in rows]),
        *_gain_columns(rows),
        TextColumn("mean rank", [f"{row['mean_rank']:.2f}" for row in rows], optional=True),
        TextColumn("skill", [number(row["skill"]) for row in rows], optional=True),
        TextColumn("datasets", datasets, optional=True),
    ]
    return TextTable(columns, "note", [_note(row) for row in rows])


def _leaky_methods(boards: list[Board]) -> list[Method]:
    """The user's, and then the published ones that they did not run. Within each, the best scores come first."""
    methods = methods_of(boards, lambda board: [each for each in board.shown if each.leaky])
    own = {method.first.label for method in methods if not method.first.reference}
    methods = [each for each in methods if not (each.first.reference and each.first.run.tags["hbench.label"] in own)]
    return sorted(methods, key=lambda method: (method.first.reference, badness(method.median, boards[0].better)))


def _leaky_table(summary: Summary, methods: list[Method]) -> TextTable:
    metric, labels, datasets = summary.boards[0].metric, distinct_labels(methods), dataset_count(summary.boards)

    def inflation(method: Method) -> str:
        known = [value for value in method.per_station(lambda each: each.inflation(metric)) if value is not None]
        value = median(known)
        return "" if value is None else "+" * (value > 0) + median_text(summary, value)

    def commonest_verdict(method: Method) -> str:
        return Counter(each.run.tags["audit"] for each in method.entries.values()).most_common(1)[0][0]

    names = [labels[method] + f" ({PUBLISHED_MARK})" * method.first.reference for method in methods]
    return TextTable(
        [
            TextColumn("run", names, numeric=False, wraps=True),
            TextColumn("median", [median_text(summary, method.median) for method in methods]),
            TextColumn("inflation", list(map(inflation, methods))),
            TextColumn("audit", list(map(commonest_verdict, methods)), numeric=False),
            TextColumn("leaks at", [f"{len(method.tasks_per_station)}/{datasets}" for method in methods]),
        ]
    )


def _failures(boards: list[Board]) -> Iterator[Block]:
    failed = [(board, each) for board in boards for each in board.shown if not each.run.ok]
    by_label = list(grouped(failed, lambda pair: pair[1].label).items())
    for label, pairs in by_label[:_FAILURES_NAMED]:
        datasets = list(dict.fromkeys(board.run.params["dataset"] for board, _ in pairs))
        yield f"{label} failed at {some_of(datasets, _MISSING_NAMED)}. {pairs[0][1].run.tags.get('error', '')}"
    if more := by_label[_FAILURES_NAMED:]:
        yield f"{count(len(more), 'more method')} failed; --per-task lists them."


def _group_blocks(boards: list[Board], top: int) -> Iterator[Block]:
    summary, leaky = summary_of(boards), _leaky_methods(boards)
    rows, failures = _once_each(summary, top), list(_failures(boards))
    if not (rows or leaky or failures):
        return
    yield Heading(f"Across {group_title(boards)}, by {metric_name(boards[0].metric)}")
    if rows:
        yield _causal_table(summary, rows)
        yield from filter(None, [finding(summary), *_circles(rows)])
    if leaky_shown := leaky[: top or None]:
        yield "Leaky methods, which saw the future and are not ranked:"
        yield _leaky_table(summary, leaky_shown)
    yield from failures
    if hidden := len(_once_each(summary)) - len(rows) + len(leaky) - len(leaky_shown):
        yield f"{count(hidden, 'more row')} not shown; hbench leaderboard --top 0 shows all."
    if warning := older_verdicts(boards):
        yield warning


def _legend(blocks: list[Block]) -> list[Legend]:
    names = {column.name for block in blocks if isinstance(block, TextTable) for column in block.columns}
    lines = {
        "gain": "gain is the median share by which RMSE is below that of the same model without decomposition. "
        "test pairs the two by dataset: + better, - worse, = unclear (sign test, Holm, 5%).",
        "inflation": "inflation is the leaky score minus that of its causal counterpart, in the median.",
        "by": "ref marks hbench's published results on the same tasks, and both those that your runs reproduce.",
    }
    needed = [line for name, line in lines.items() if name in names]
    return [Legend(needed)] if needed else []


def summary_blocks(boards: Sequence[Board], top: int = 0, least: int = 1) -> list[Block]:
    """The tables of each group of comparable tasks that has at least so many datasets."""
    groups = comparable([board for board in boards if board.shown])
    blocks = [block for group in groups if dataset_count(group) >= least for block in _group_blocks(group, top)]
    return [*blocks, *_legend(blocks)]
