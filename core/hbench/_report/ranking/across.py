"""How each method fares across datasets. Scores are compared within a task only, and methods two at a time."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hbench._grouping import grouped
from hbench._report.ranking.audits import audit_version
from hbench._report.ranking.board import Board, Contender
from hbench._report.ranking.current import code_of
from hbench._report.ranking.labels import with_distinct_labels
from hbench._report.ranking.statistics import badness, mean, rounded
from hbench._tracking import format


def station_names(boards: Sequence[Board]) -> dict[Board, str]:
    """Each board's dataset, with the target where one dataset has several."""
    pairs = {board: (board.run.params["dataset"], board.run.params["target"]) for board in boards}
    targets = grouped(set(pairs.values()), lambda pair: pair[0])
    return {board: name if len(targets[name]) == 1 else f"{name} ({target})" for board, (name, target) in pairs.items()}


@dataclass(frozen=True, eq=False)
class Method:
    """A method at one lead, on the tasks where it has a rank."""

    entries: dict[Board, Contender]
    stations: dict[Board, str]

    @property
    def first(self) -> Contender:
        return next(iter(self.entries.values()))

    @cached_property
    def tasks_per_station(self) -> Counter[str]:
        return Counter(self.stations[board] for board in self.entries)

    @cached_property
    def weights(self) -> list[float]:
        """Per task. Each dataset counts once, however many tasks it has."""
        counts = self.tasks_per_station
        return [1 / (len(counts) * counts[self.stations[board]]) for board in self.entries]

    @cached_property
    def skill(self) -> float | None:
        return self.average(lambda each: each.mean("test_skill"))

    def average(self, value: Callable[[Contender], float | None]) -> float | None:
        by_station = grouped(self.entries, self.stations.__getitem__)
        return mean(mean(value(self.entries[board]) for board in boards) for boards in by_station.values())

    def places(self, boards: Sequence[Board]) -> list[int | None]:
        return [self.entries[board].rank for board in boards]

    def errors(self, boards: Sequence[Board]) -> tuple[float, ...]:
        """Equal for two methods that make the same predictions."""
        return tuple(rounded(badness(self.entries[board].mean("test_loss"), "lower")) for board in boards)


@dataclass(frozen=True)
class Standing:
    method: Method
    rank: int | None  # only methods that have every task get one
    mean_rank: float
    win_rate: float | None
    in_circle: bool


@dataclass(frozen=True)
class _Place:
    rank: int
    wins: float  # against how many methods it is ahead; a draw counts half
    in_circle: bool  # whether its rank is shared for that reason, and not for a draw


def _pairwise_places(methods: list[Method]) -> list[_Place]:
    """The places of methods that have the same tasks.

    Of two methods, the one that wins at more datasets is ahead, and after a draw the one with the higher mean skill. No
    third method has a say in that. Where A is ahead of B, B of C and C of A, no order is true, so they share a rank.
    """
    boards, weights = list(methods[0].entries), np.array(methods[0].weights)
    places = np.array([method.places(boards) for method in methods])  # (methods, tasks)
    skill_order = np.unique([rounded(badness(each.skill, "higher")) for each in methods], return_inverse=True)[1]
    outcomes = np.empty((len(methods), len(methods)), dtype=np.int8)  # 1 where the row is ahead of the column
    for index, own in enumerate(places):
        lead = np.round(np.sign(places - own) @ weights, 9)
        outcomes[index] = np.sign(np.where(lead == 0, skill_order - skill_order[index], lead))
    wins = (len(methods) - 1 + outcomes.sum(axis=1)) / 2

    ranks, rank, total = [0] * len(methods), 1, 0.0
    for count, index in enumerate(np.argsort(-wins, kind="stable").tolist(), 1):
        ranks[index], total = rank, total + wins[index]
        among_themselves, against_the_rest = count * (count - 1) / 2, count * (len(methods) - count)
        if total == among_themselves + against_the_rest:  # each of these is ahead of all the rest
            rank = count + 1
    sharing = grouped(range(len(methods)), ranks.__getitem__)
    circles = {rank for rank, indices in sharing.items() if outcomes[np.ix_(indices, indices)].any()}
    return [_Place(rank, float(won), rank in circles) for rank, won in zip(ranks, wins, strict=True)]


def _mean_ranks(methods: list[Method], everyone: list[Method]) -> Iterator[tuple[float, float | None]]:
    """Each method's mean rank and win rate, among all that have its tasks. The same predictions count once."""
    boards, weights = list(methods[0].entries), np.array(methods[0].weights)
    rivals = [each for each in everyone if each.entries.keys() >= methods[0].entries.keys()]
    distinct = {(each.errors(boards), tuple(each.places(boards))) for each in rivals}
    places = np.array([ranks for _, ranks in distinct])  # (rivals, tasks)
    for method in methods:
        own = np.array(method.places(boards))
        mid_ranks = (places < own).sum(axis=0) + ((places == own).sum(axis=0) + 1) / 2
        mean_rank = rounded(float(mid_ranks @ weights))
        yield mean_rank, (len(places) - mean_rank) / (len(places) - 1) if len(places) > 1 else None


def standings(boards: Sequence[Board]) -> list[Standing]:
    """The ranked methods of some boards, best first. Those that lack a task follow, grouped by the tasks they have."""
    stations = station_names(boards)
    entries = [(board, each) for board in boards for each in board.ranked]
    methods = [Method(dict(same), stations) for same in grouped(entries, lambda entry: entry[1].method).values()]

    def coverage(method: Method) -> tuple[int, int, tuple[str, ...]]:
        return -len(method.tasks_per_station), -len(method.entries), tuple(board.title for board in method.entries)

    found = []
    for _, peers in sorted(grouped(methods, coverage).items()):
        complete = len(peers[0].entries) == len(boards)
        rows = zip(peers, _pairwise_places(peers), _mean_ranks(peers, methods), strict=True)
        ordered = sorted(rows, key=lambda row: (-row[1].wins, badness(row[0].skill, "higher"), row[0].first.label))
        found += [
            Standing(method, place.rank if complete else None, *means, in_circle=complete and place.in_circle)
            for method, place, means in ordered
        ]
    return found


def by_lead(boards: Sequence[Board]) -> list[list[Board]]:
    """The boards that are summarised together."""
    return [alike for _, alike in sorted(grouped(boards, lambda board: (board.concurrent, board.lead)).items())]


def _row(standing: Standing, label: str, stations: list[str]) -> dict[str, Any]:
    method, first = standing.method, standing.method.first
    runs = [result.run for each in method.entries.values() for result in each.results]
    return {
        "label": label,
        "role": first.role,
        "lead": int(first.run.params["lead"]),
        "concurrent": first.run.params["concurrent"] == "true",
        "rank": standing.rank,
        "circle": standing.in_circle,
        "mean_rank": standing.mean_rank,
        "win_rate": standing.win_rate,
        "skill": method.skill,
        "datasets": len(method.tasks_per_station),
        "missing": [name for name in stations if name not in method.tasks_per_station],
        "audit_version": min(filter(None, map(audit_version, runs))),
        "code_differs": len(set(map(code_of, runs))) > 1,
    }


def summarise(boards: Sequence[Board]) -> list[dict[str, Any]]:
    """A row per causal method and lead that is shown. Rows that a filter hides still count as rivals."""
    rows = []
    for alike in by_lead([board for board in boards if board.shown]):
        stations = list(dict.fromkeys(station_names(alike).values()))
        shown = {each.method for board in alike for each in board.shown if each.rank}
        found = standings(alike)
        for standing, run in zip(found, with_distinct_labels([each.method.first.run for each in found]), strict=True):
            if standing.method.first.method in shown:
                rows.append(_row(standing, run.tags["hbench.label"], stations))
    return rows


def leading(rows: list[dict[str, Any]], top: int) -> list[dict[str, Any]]:
    """The first so many rows of each lead, and the baselines. 0 keeps all."""
    return [
        row
        for alike in grouped(rows, lambda row: (row["lead"], row["concurrent"])).values()
        for place, row in enumerate(alike)
        if not top or place < top or row["role"] == format.BASELINE
    ]
