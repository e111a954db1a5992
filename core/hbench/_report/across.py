"""How each method fares across datasets. Scores of different test sets are never compared, only ranks within each."""

from collections.abc import Callable, Sequence
from typing import Any

from hbench._grouping import grouped
from hbench._report.board import Board, Contender
from hbench._report.statistics import badness, mean
from hbench._tracking import format


def station_names(boards: Sequence[Board]) -> dict[Board, str]:
    """Each board's dataset, with the target where one dataset has several."""
    pairs = {board: (board.run.params["dataset"], board.run.params["target"]) for board in boards}
    targets = grouped(set(pairs.values()), lambda pair: pair[0])
    return {board: name if len(targets[name]) == 1 else f"{name} ({target})" for board, (name, target) in pairs.items()}


def _row(entries: list[tuple[str, Contender]], stations: list[str]) -> dict[str, Any]:
    by_station = grouped(entries, lambda entry: entry[0])

    def average(value: Callable[[Contender], float | None]) -> float | None:
        """Each dataset counts once, however many tasks it has."""
        return mean(mean(value(contender) for _, contender in tasks) for tasks in by_station.values())

    first = entries[0][1]
    return {
        "label": first.label,
        "role": first.role,
        "lead": int(first.run.params["lead"]),
        "concurrent": first.run.params["concurrent"] == "true",
        "mean_rank": average(lambda each: each.mid_rank),
        "win_rate": average(lambda each: each.win_rate),
        "skill": average(lambda each: each.mean("test_skill")),
        "datasets": len(by_station),
        "missing": [name for name in stations if name not in by_station],
    }


def summarise(boards: Sequence[Board]) -> list[dict[str, Any]]:
    """A row per causal method and lead, best mean rank first. Methods that lack a dataset follow the complete ones."""
    boards = [board for board in boards if board.shown]
    names, rows = station_names(boards), []
    for _, alike in sorted(grouped(boards, lambda board: (board.concurrent, board.lead)).items()):
        stations = list(dict.fromkeys(names[board] for board in alike))
        entries = [(names[board], each) for board in alike for each in board.shown if each.rank]
        found = [_row(same, stations) for same in grouped(entries, lambda entry: entry[1].method).values()]
        rows += sorted(found, key=lambda row: (len(row["missing"]), row["mean_rank"], badness(row["skill"], "higher")))
    return rows


def leading(rows: list[dict[str, Any]], top: int) -> list[dict[str, Any]]:
    """The first so many rows of each lead, and the baselines. 0 keeps all."""
    return [
        row
        for alike in grouped(rows, lambda row: (row["lead"], row["concurrent"])).values()
        for place, row in enumerate(alike)
        if not top or place < top or row["role"] == format.BASELINE
    ]
