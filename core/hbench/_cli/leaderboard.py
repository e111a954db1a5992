"""hbench leaderboard, and the leaderboard that ends hbench grid."""

import logging
import shutil
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from hbench._cli.common import complete, experiment_option, tracking_uri_option
from hbench._cli.output import board_format_option, emit, per_task_option

if TYPE_CHECKING:
    from hbench._report.ranking.board import Board
    from hbench._report.text.blocks import Block
    from hbench._tracking.format import StoredRun

log = logging.getLogger("hbench")

_TOP_IN_A_TERMINAL = 20
_TOP_IN_A_SUMMARY = 10  # shared among its tables
_FEWEST_IN_A_SUMMARY = 4
_KINDS = ("dataset", "decomposer", "sampler", "framework", "selector", "model", "tuner")


def board_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags that say which runs to show and what ranks them."""
    options = [
        click.option("--metric", metavar="KEY", help="The score that ranks, such as kge.  [default: the grid's first]"),
        *(
            click.option(
                f"--{kind}s", metavar="LIST", multiple=True, shell_complete=complete(kind), help=f"Only these {kind}s."
            )
            for kind in _KINDS
        ),
        click.option("--leads", metavar="LIST", multiple=True, help="Only these leads, such as 1,3 or 1..7."),
        click.option(
            "--param",
            "params",
            metavar="KEY=LIST",
            multiple=True,
            help="Only runs with these values of a parameter, such as scale=unit or seed=0. Repeatable.",
        ),
        experiment_option,
        tracking_uri_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _print_rows(boards: "list[Board]", output_format: str, top: int, summary: bool) -> None:
    from hbench._report.ranking.across import summarise
    from hbench._report.text import rows, sentences

    if warning := sentences.older_verdicts(boards):
        log.warning("%s", warning)
    if summary:
        emit(summarise(boards, top), output_format)
        return
    found = rows.to_rows(board.capped(top) for board in boards)
    emit(found if output_format == "json" else [rows.flatten(row) for row in found], output_format)


def _terminal_blocks(boards: "list[Board]", top: int | None, summary: bool, per_task: bool) -> "list[Block]":
    """With many tasks, the summary alone, cut to about one screen."""
    from hbench._report.ranking.groups import comparable, has_many_tasks
    from hbench._report.text.summary import summary_blocks
    from hbench._report.text.tables import board_blocks

    if per_task or not (summary or has_many_tasks(boards)):
        return board_blocks(boards, _TOP_IN_A_TERMINAL if top is None else top)
    if top is None:
        top = max(_TOP_IN_A_SUMMARY // len(comparable(boards)), _FEWEST_IN_A_SUMMARY)
    hint = "hbench leaderboard --per-task prints each task, and --datasets NAME one gauge."
    return [*summary_blocks(boards, top), *([] if summary else [hint])]


def _print(boards: "list[Board]", output_format: str, top: int | None, summary: bool, per_task: bool) -> None:
    from hbench._report.text import layouts
    from hbench._report.text.summary import summary_blocks
    from hbench._report.text.tables import board_blocks

    if output_format in ("json", "csv"):
        _print_rows(boards, output_format, top or 0, summary)
    elif output_format == "table":
        blocks = _terminal_blocks(boards, top, summary, per_task)
        click.echo(layouts.terminal(blocks, shutil.get_terminal_size().columns))
    else:
        blocks = summary_blocks(boards, top or 0) if summary else board_blocks(boards, top or 0)
        click.echo(layouts.markdown(blocks) if output_format == "markdown" else layouts.latex(blocks))


def print_board(runs: "list[StoredRun]", output_format: str, per_task: bool = False) -> None:
    """Print all of a grid's runs, or their summary if the tasks are many."""
    from hbench._report.ranking.board import make_boards
    from hbench._report.ranking.groups import has_many_tasks

    boards = make_boards(runs)
    _print(boards, output_format, None if has_many_tasks(boards) and not per_task else 0, False, per_task)


@click.command()
@click.option("--include-leaky", is_flag=True, help="List leaky runs too, apart from the ranked ones.")
@click.option("--summary", is_flag=True, help="Only the ranking across datasets.")
@click.option("--reference", is_flag=True, help="Add hbench's published results on the same tasks.")
@per_task_option
@click.option(
    "--top",
    type=click.IntRange(min=0),
    metavar="N",
    help=f"Rows per task, besides baselines and the dev choice; 0 for all.  [default: {_TOP_IN_A_TERMINAL} in a table, "
    f"{_TOP_IN_A_SUMMARY} in its summary, else 0]",
)
@board_options
@board_format_option
def leaderboard(
    include_leaky: bool,
    summary: bool,
    reference: bool,
    per_task: bool,
    top: int | None,
    metric: str | None,
    params: tuple[str, ...],
    experiment: str | None,
    tracking_uri: str | None,
    output_format: str,
    **axes: Any,
) -> None:
    """Rank the stored runs within each task.

    A LIST is written as for hbench grid. Filters hide rows; they change no rank and no test.

    \b
      hbench leaderboard --metric kge --include-leaky
      hbench leaderboard --decomposers vmd:k=3..5 --leads 1 --format latex
      hbench leaderboard --summary --reference
    """
    from hbench._api.boards import load_boards
    from hbench._tracking.store import Store

    if summary and per_task:
        raise click.UsageError("--summary leaves out the tasks, and --per-task prints them. Give one of the two.")
    store = Store(tracking_uri)
    boards = load_boards(store, store.choose_experiment(experiment), metric, include_leaky, axes, params, reference)
    _print(boards, output_format, top, summary, per_task)
