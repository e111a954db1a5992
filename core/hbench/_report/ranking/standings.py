"""The order of methods across datasets. Scores are compared within a task only, and methods two at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hbench._grouping import grouped
from hbench._report.ranking.board import Board
from hbench._report.ranking.methods import Method
from hbench._report.ranking.statistics import badness, mean, rounded


@dataclass(frozen=True)
class Standing:
    method: Method
    rank: int | None  # only methods that have every task get a rank and a place
    in_circle: bool  # whether its rank is shared for that reason, and not for a draw
    place: int | None  # by the number of methods that it beats, which also orders those of a circle
    beaten: list[Method]  # of the methods with the same tasks, those that it is ahead of
    mean_rank: float
    win_rate: float | None


def _duels(methods: list[Method]) -> NDArray[np.int8]:
    """For methods with the same tasks: 1 where the row is ahead of the column, -1 where it is behind, 0 for a draw.

    Of two methods, the one that wins at more datasets is ahead, and after a draw the one with the higher mean skill. No
    third method has a say in that.
    """
    boards, weights = list(methods[0].entries), np.array(methods[0].weights)
    places = np.array([method.places(boards) for method in methods])  # (methods, tasks)
    skill_order = np.unique([rounded(badness(each.skill, "higher")) for each in methods], return_inverse=True)[1]
    outcomes = np.empty((len(methods), len(methods)), dtype=np.int8)
    for index, own in enumerate(places):
        lead = np.round(np.sign(places - own) @ weights, 9)
        outcomes[index] = np.sign(np.where(lead == 0, skill_order - skill_order[index], lead))
    return outcomes


def _ranks(outcomes: NDArray[np.int8]) -> list[tuple[int, bool]]:
    """Each method's rank, and whether it is in a circle.

    Where A is ahead of B, B of C and C of A, no order agrees with all three duels, so they share a rank.
    """
    size = len(outcomes)
    wins = (size - 1 + outcomes.sum(axis=1)) / 2  # a draw counts half
    ranks, rank, total = [0] * size, 1, 0.0
    for count, index in enumerate(np.argsort(-wins, kind="stable").tolist(), 1):
        ranks[index], total = rank, total + wins[index]
        among_themselves, against_the_rest = count * (count - 1) / 2, count * (size - count)
        if total == among_themselves + against_the_rest:  # each of these is ahead of all the rest
            rank = count + 1
    sharing = grouped(range(size), ranks.__getitem__)
    circles = {rank for rank, indices in sharing.items() if outcomes[np.ix_(indices, indices)].any()}
    return [(rank, rank in circles) for rank in ranks]


def _places(methods: list[Method], outcomes: NDArray[np.int8]) -> list[int]:
    """Copeland's order: by duels won less duels lost. Methods with the same predictions count once."""
    boards = list(methods[0].entries)
    distinct = list({method.results(boards): index for index, method in enumerate(methods)}.values())
    balances = outcomes[:, distinct].sum(axis=1)
    return [1 + int((balances[distinct] > balance).sum()) for balance in balances]


def _mean_rank_and_win_rate(method: Method) -> tuple[float, float | None]:
    """Among all the ranked runs of each of its tasks. Ties take the mean of their places."""
    mid_ranks, win_rates = [], {}
    for board, each in method.entries.items():
        mid_rank, total = (each.rank or 0) + (board.rank_counts[each.rank] - 1) / 2, board.rank_counts.total()
        mid_ranks.append(mid_rank)
        win_rates[each] = (total - mid_rank) / (total - 1) if total > 1 else None
    return rounded(float(np.dot(mid_ranks, method.weights))), mean(method.per_station(win_rates.__getitem__))


def standings(methods: list[Method], boards: Sequence[Board]) -> list[Standing]:
    """The ranked methods of some boards, best first. Those that lack a task follow, grouped by the tasks they have."""

    def coverage(method: Method) -> tuple[int, int, tuple[str, ...]]:
        return -len(method.tasks_per_station), -len(method.entries), tuple(board.title for board in method.entries)

    found = []
    for _, peers in sorted(grouped(methods, coverage).items()):
        complete, outcomes = len(peers[0].entries) == len(boards), _duels(peers)
        ranks, places = _ranks(outcomes), _places(peers, outcomes)
        means = list(map(_mean_rank_and_win_rate, peers))
        order = [(places[at], badness(each.skill, "higher"), each.first.label, at) for at, each in enumerate(peers)]
        for place, *_, index in sorted(order):
            beaten = [peers[other] for other in np.flatnonzero(outcomes[index] > 0)]
            rank, in_circle = ranks[index] if complete else (None, False)
            found.append(Standing(peers[index], rank, in_circle, place if complete else None, beaten, *means[index]))
    return found
