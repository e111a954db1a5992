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
from hbench._report.ranking.gains import Effect, effect_of, gain_of
from hbench._report.ranking.groups import common, comparable, covariates_of, station_names, step_of
from hbench._report.ranking.labels import with_distinct_labels
from hbench._report.ranking.statistics import badness, holm, mean, median, rounded
from hbench._tracking import format


@dataclass(frozen=True, eq=False)
class Method:
    """A method on some comparable tasks: those where it has a rank, or those where it leaked."""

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
        return mean(self.per_station(lambda each: each.mean("test_skill")))

    @cached_property
    def median(self) -> float | None:
        """Of the test score that ranks."""
        metric = next(iter(self.entries)).metric
        return median(self.per_station(lambda each: each.mean(f"test_{metric}")))

    @cached_property
    def effect(self) -> Effect | None:
        """From the datasets at which it has a plain model."""
        gains = [gain for gain in self.per_station(gain_of) if gain is not None]
        return effect_of(gains) if gains else None

    def per_station(self, value: Callable[[Contender], float | None]) -> list[float | None]:
        """A dataset with several tasks has the mean of their values."""
        by_station = grouped(self.entries, self.stations.__getitem__)
        return [mean(value(self.entries[board]) for board in boards) for boards in by_station.values()]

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


def methods_of(boards: Sequence[Board], contenders: Callable[[Board], list[Contender]]) -> list[Method]:
    stations = station_names(boards)
    entries = [(board, each) for board in boards for each in contenders(board)]
    return [Method(dict(same), stations) for same in grouped(entries, lambda entry: entry[1].method).values()]


def standings(boards: Sequence[Board]) -> list[Standing]:
    """The ranked methods of some boards, best first. Those that lack a task follow, grouped by the tasks they have."""
    methods = methods_of(boards, lambda board: board.ranked)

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


def distinct_labels(methods: Sequence[Method]) -> dict[Method, str]:
    """A published method may have the label of one of the user's, since it is marked otherwise."""
    labels: dict[Method, str] = {}
    for alike in grouped(methods, lambda method: method.first.reference).values():
        runs = with_distinct_labels([method.first.run for method in alike])
        labels |= {method: run.tags["hbench.label"] for method, run in zip(alike, runs, strict=True)}
    return labels


def _corrected_p_values(methods: Sequence[Method]) -> dict[Method, float]:
    """The user's methods are corrected among themselves, so that adding the published ones changes no test."""
    corrected: dict[Method, float] = {}
    for family in grouped(methods, lambda method: method.first.reference).values():
        effects = list(dict.fromkeys(method.effect for method in family if method.effect))  # twins count once
        p_values = dict(zip(effects, holm([effect.p for effect in effects]), strict=True))
        corrected |= {method: p_values[method.effect] for method in family if method.effect}
    return corrected


def _row(standing: Standing, label: str, p_gain: float | None, group: dict[str, Any]) -> dict[str, Any]:
    method, first, effect = standing.method, standing.method.first, standing.method.effect
    runs = [result.run for each in method.entries.values() for result in each.results]
    return {
        "label": label,
        "role": first.role,
        "reference": first.reference,
        "lead": int(first.run.params["lead"]),
        "concurrent": first.run.params["concurrent"] == "true",
        "step": group["step"],
        "covariates": group["covariates"],
        "rank": standing.rank,
        "circle": standing.in_circle,
        "median": method.median,
        "mean_rank": standing.mean_rank,
        "win_rate": standing.win_rate,
        "gain": effect and effect.median,
        "gain_low": effect and effect.low,
        "gain_high": effect and effect.high,
        "beats_plain": effect and effect.wins / effect.gauges,
        "p_gain": p_gain,
        "skill": method.skill,
        "datasets": len(method.tasks_per_station),
        "missing": [name for name in group["stations"] if name not in method.tasks_per_station],
        "audit_version": min(filter(None, map(audit_version, runs))),
        "code_differs": len(set(map(code_of, runs))) > 1,
    }


@dataclass(frozen=True, eq=False)
class Summary:
    """The causal methods of some comparable boards, best first."""

    boards: list[Board]
    rows: dict[Method, dict[str, Any]]
    reproduced: set[str]  # the labels of the published methods that the user ran too, with the same results

    def shown(self, top: int = 0) -> list[dict[str, Any]]:
        """The rows that no filter hides. With ``top``, only so many of the user's, as many published ones, and the
        user's baselines and best plain model."""
        visible = {each.method for board in self.boards for each in board.shown if each.rank}
        rows = [row for method, row in self.rows.items() if method.first.method in visible]
        if not top:
            return rows
        kept = [row for alike in grouped(rows, lambda row: row["reference"]).values() for row in alike[:top]]
        own = [row for row in rows if not row["reference"]]
        kept += [row for row in own if row["role"] == format.BASELINE]
        kept += [row for row in own if row["role"] == format.PLAIN][:1]
        identities = set(map(id, kept))
        return [row for row in rows if id(row) in identities]


def _reproduced(labels: dict[Method, str]) -> set[Method]:
    """The published methods that the user ran on the same tasks, with the same results."""
    if not any(method.first.reference for method in labels):
        return set()

    def results(method: Method) -> tuple[Any, ...]:
        return labels[method], tuple(method.entries), method.errors(list(method.entries))

    own = {results(method) for method in labels if not method.first.reference}
    return {method for method in labels if method.first.reference and results(method) in own}


def summary_of(boards: list[Board]) -> Summary:
    found = standings(boards)
    methods = [standing.method for standing in found]
    labels, p_values = distinct_labels(methods), _corrected_p_values(methods)
    group = {
        "stations": list(dict.fromkeys(station_names(boards).values())),
        "step": common(boards, step_of),
        "covariates": common(boards, covariates_of),
    }
    rows = {each.method: _row(each, labels[each.method], p_values.get(each.method), group) for each in found}
    reproduced = _reproduced(labels)
    counted_twice = [rows[method]["rank"] for method in reproduced if rows[method]["rank"]]
    for row in rows.values():
        if row["rank"]:
            row["rank"] -= sum(rank < row["rank"] for rank in counted_twice)
    return Summary(boards, rows, {labels[method] for method in reproduced})


def summarise(boards: Sequence[Board], top: int = 0) -> list[dict[str, Any]]:
    """A row per causal method that is shown, group by group. Rows that a filter hides still count as rivals."""
    groups = comparable([board for board in boards if board.shown])
    return [row for group in groups for row in summary_of(group).shown(top)]
