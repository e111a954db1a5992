"""Which tasks are summarised together."""

from collections import Counter
from collections.abc import Callable, Sequence

from hbench._grouping import grouped
from hbench._report.ranking.board import Board
from hbench._text import count

MANY_TASKS = 6
_FEW_DATASETS = 2


def _station(board: Board) -> str:
    return board.name.station


def dataset_count(boards: Sequence[Board]) -> int:
    return len(set(map(_station, boards)))


def has_many_tasks(boards: Sequence[Board]) -> bool:
    """Whether the summary says more than a table per task would."""
    shown = [board for board in boards if board.shown]
    return len(shown) > MANY_TASKS and dataset_count(shown) > _FEW_DATASETS


def step_of(board: Board) -> str:
    return board.run.tags["frequency"]


def covariates_of(board: Board) -> str:
    return board.run.params["covariates"]


def common(boards: Sequence[Board], trait: Callable[[Board], str]) -> str | None:
    """The trait's value, if all the boards have the same."""
    values = set(map(trait, boards))
    return values.pop() if len(values) == 1 else None


def _parted(boards: list[Board], trait: Callable[[Board], str]) -> list[list[Board]]:
    """Parted by a trait if one dataset was run with two values of it, whose scores must not be averaged."""
    by_station = grouped(boards, _station)
    if all(common(same, trait) is not None for same in by_station.values()):
        return [boards]
    parts = grouped(boards, trait)
    return [parts[value] for value in sorted(parts, key=lambda value: (value != "none", value))]


def _without_side_tasks(boards: list[Board]) -> list[list[Board]]:
    """The boards, and after them the groups of side tasks.

    A side task is a dataset's second one, as with another split, on which other methods were run than on its main task.
    Among the rest, it would leave those without a rank. The main task is the one whose methods most datasets share.
    """
    splits = Counter(board.run.params["split"] for board in boards)
    methods = {board: board.methods for board in boards}
    run_at = {each: set(map(_station, same)) for each, same in grouped(boards, methods.__getitem__).items()}

    def fit(board: Board) -> tuple[int, int, int, int, list[str]]:
        own = methods[board]
        # The datasets at which this task would leave no method without a rank. The rest settles a draw.
        served = {station for others, stations in run_at.items() if others <= own for station in stations}
        return len(served), splits[board.run.params["split"]], len(run_at[own]), len(own), sorted(own)

    side = set()
    for tasks in grouped(boards, _station).values():
        main = max(tasks, key=fit) if len(tasks) > 1 else tasks[0]
        side |= {board for board in tasks if methods[board] != methods[main]}
    if not side:
        return [boards]
    return [[each for each in boards if each not in side], *_without_side_tasks([b for b in boards if b in side])]


def comparable(boards: Sequence[Board]) -> list[list[Board]]:
    """The groups of boards that are summarised together. One that filters have emptied still counts in its group."""
    replaced = {task for board in boards for task in board.replaces}
    boards = [board for board in boards if board.task not in replaced]
    by_lead = grouped(boards, lambda board: (not board.has_published, board.name.suite, board.concurrent, board.lead))
    groups = [alike for _, alike in sorted(by_lead.items())]
    for trait in (step_of, covariates_of):
        groups = [part for group in groups for part in _parted(group, trait)]
    return [part for group in groups for part in _without_side_tasks(group) if any(board.shown for board in part)]


def group_title(boards: Sequence[Board], short: bool = False) -> str:
    """Such as "108 datasets, lead 1, daily, with rain". A short one has the name of a suite in place of a count."""
    covariates = common(boards, covariates_of)
    suite = boards[0].name.suite
    datasets = count(dataset_count(boards), "dataset") + f" of {suite}" * bool(suite)
    if (scored := dataset_count([board for board in boards if not board.unscorable])) < dataset_count(boards):
        datasets = f"{scored} of {datasets}"
    pieces = [
        suite if short and suite else datasets,
        f"lead {boards[0].lead}",
        common(boards, step_of),
        common(boards, lambda b: b.name.variant),
    ]
    if boards[0].concurrent:
        pieces.append(f"with concurrent {covariates or 'covariates'}")
    elif covariates not in (None, "none"):
        pieces.append(f"with {covariates}")
    return ", ".join(filter(None, pieces))
