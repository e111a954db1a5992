"""hbench leaderboard, and the leaderboard that ends hbench grid."""

import logging
import shutil
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from hbench._cli.common import complete, experiment_option, tracking_uri_option
from hbench._cli.output import board_format_option, emit

if TYPE_CHECKING:
    from hbench._report.ranking.board import Board
    from hbench._tracking.format import StoredRun

log = logging.getLogger("hbench")

_TOP_IN_A_TERMINAL = 20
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


def _print(boards: "list[Board]", output_format: str, top: int = 0, summary: bool = False) -> None:
    from hbench._report.ranking import across
    from hbench._report.text import layouts, rows, sentences, tables

    if output_format in ("json", "csv"):
        if warning := sentences.older_verdicts(boards):
            log.warning("%s", warning)
        if summary:
            emit(across.leading(across.summarise(boards), top), output_format)
            return
        found = rows.to_rows(board.capped(top) for board in boards)
        emit(found if output_format == "json" else [rows.flatten(row) for row in found], output_format)
        return
    blocks = tables.summary_blocks(boards, top) if summary else tables.board_blocks(boards, top)
    if output_format == "table":
        click.echo(layouts.terminal(blocks, shutil.get_terminal_size().columns))
    else:
        click.echo(layouts.markdown(blocks) if output_format == "markdown" else layouts.latex(blocks))


def print_board(runs: "list[StoredRun]", output_format: str, per_task: bool) -> None:
    """Print all of a grid's runs."""
    from hbench._report.ranking.board import make_boards

    _print(make_boards(runs), output_format)


@click.command()
@click.option("--include-leaky", is_flag=True, help="List leaky runs too, apart from the ranked ones.")
@click.option("--summary", is_flag=True, help="Only the ranking across datasets.")
@click.option(
    "--top",
    type=click.IntRange(min=0),
    metavar="N",
    help=f"Rows per task, besides baselines and the dev choice; 0 for all.  [default: {_TOP_IN_A_TERMINAL} in a table, "
    "else 0]",
)
@board_options
@board_format_option
def leaderboard(
    include_leaky: bool,
    summary: bool,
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
    """
    from hbench._api.boards import load_boards
    from hbench._tracking.store import Store

    store = Store(tracking_uri)
    boards = load_boards(store, store.choose_experiment(experiment), metric, include_leaky, axes, params)
    if top is None:
        top = _TOP_IN_A_TERMINAL if output_format == "table" else 0
    _print(boards, output_format, top, summary)
