"""Which tasks are summarised together."""

from collections.abc import Callable, Sequence

from hbench._grouping import grouped
from hbench._report.ranking.board import Board
from hbench._text import count
from hbench._tracking.format import from_text

MANY_TASKS = 6
_FEW_DATASETS = 2


def _source(board: Board) -> str:
    """The file or the named dataset that the record was read from, if the run says so."""
    known = from_text(board.run.tags.get("hbench.source", "null"))
    return str(known.get("source", "")) if isinstance(known, dict) else ""


def _gauge_names(boards: Sequence[Board]) -> dict[Board, str]:
    """One name per gauge. Separate grids can give one file two names, and two files one name."""
    names = {board: board.run.params["dataset"] for board in boards}
    sources = {board: _source(board) for board in boards}
    hashes = {board: board.run.tags["dataset_hash"] for board in boards}
    for (source, _), same in grouped(boards, lambda board: (sources[board], hashes[board])).items():
        if source:
            names |= dict.fromkeys(same, min(names[board] for board in same))
    for namesakes in grouped(boards, names.__getitem__).values():
        by_record = {hashes[board]: sources[board] for board in namesakes}  # a file that was moved has one source here
        if len(set(by_record.values()) - {""}) > 1:
            names |= {board: f"{names[board]} ({by_record[hashes[board]]})" for board in namesakes}
    return names


def station_names(boards: Sequence[Board]) -> dict[Board, str]:
    """Each board's gauge, with the target where one gauge has several."""
    pairs = {board: (name, board.run.params["target"]) for board, name in _gauge_names(boards).items()}
    targets = grouped(set(pairs.values()), lambda pair: pair[0])
    return {board: name if len(targets[name]) == 1 else f"{name} ({target})" for board, (name, target) in pairs.items()}


def dataset_count(boards: Sequence[Board]) -> int:
    return len(set(station_names(boards).values()))


def has_many_tasks(boards: Sequence[Board]) -> bool:
    """Whether the summary says more than a table per task would."""
    return len(boards) > MANY_TASKS and dataset_count(boards) > _FEW_DATASETS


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
    by_station = grouped(boards, station_names(boards).__getitem__)
    if all(common(same, trait) is not None for same in by_station.values()):
        return [boards]
    parts = grouped(boards, trait)
    return [parts[value] for value in sorted(parts, key=lambda value: (value != "none", value))]


def comparable(boards: Sequence[Board]) -> list[list[Board]]:
    """The groups of boards that are summarised together. Tasks with published results are grouped by suite."""
    by_lead = grouped(boards, lambda board: (board.suite, board.concurrent, board.lead))
    groups = [alike for _, alike in sorted(by_lead.items())]
    for trait in (step_of, covariates_of):
        groups = [part for group in groups for part in _parted(group, trait)]
    return groups


def group_title(boards: Sequence[Board]) -> str:
    """Such as "108 datasets, lead 1, daily, with rain"."""
    covariates = common(boards, covariates_of)
    pieces = [count(dataset_count(boards), "dataset"), f"lead {boards[0].lead}", common(boards, step_of)]
    if boards[0].concurrent:
        pieces.append(f"with concurrent {covariates or 'covariates'}")
    elif covariates not in (None, "none"):
        pieces.append(f"with {covariates}")
    return ", ".join(filter(None, pieces))
