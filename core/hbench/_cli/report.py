"""hbench report"""

import logging
from pathlib import Path
from typing import Any

import click

from hbench._cli.common import FIGURE_FORMATS
from hbench._cli.leaderboard import board_options
from hbench._errors import InputError

log = logging.getLogger("hbench")


@click.command()
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default="report.html",
    show_default=True,
    metavar="FILE.html",
    help="Where to write the page.",
)
@click.option(
    "--figures",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Also save each chart as a file there; with many tasks, those across gauges alone.",
)
@click.option("--figure-format", type=click.Choice(FIGURE_FORMATS), help="The format of those files.  [default: png]")
@click.option("--per-task", is_flag=True, help="Save each task's charts too, however many tasks there are.")
@click.option("--reference", is_flag=True, help="Add hbench's published results on the same tasks.")
@click.option("--include-leaky/--exclude-leaky", default=True, help="Show leaky runs, apart.  [default: include-leaky]")
@board_options
def report(
    out: Path,
    figures: Path | None,
    figure_format: str | None,
    per_task: bool,
    reference: bool,
    include_leaky: bool,
    metric: str | None,
    params: tuple[str, ...],
    experiment: str | None,
    tracking_uri: str | None,
    **axes: Any,
) -> None:
    """Write the leaderboard and its charts as one HTML file that works offline."""
    from hbench._api.boards import load_boards
    from hbench._files import write_atomically
    from hbench._report.figures.selection import save_figures, select_charts
    from hbench._report.pages.report import render
    from hbench._report.ranking.groups import has_many_tasks
    from hbench._text import count
    from hbench._tracking.store import Store

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f'--out needs a file that ends in .html, not "{out}". For PNG, SVG or PDF, use --figures.')
    if figure_format and not figures:
        raise InputError("--figure-format needs a place for the files. Add --figures FOLDER.")
    if per_task and not figures:
        raise InputError("--per-task saves each task's charts as files, and needs a place. Add --figures FOLDER.")
    store = Store(tracking_uri)
    name = store.choose_experiment(experiment)
    boards = load_boards(store, name, metric, include_leaky, axes, params, reference)
    report_charts = select_charts(store, boards)
    page = render(name, boards, report_charts).encode(errors="xmlcharrefreplace")
    write_atomically(out, page)
    log.info("Wrote %s (%.1f MB)", out, len(page) / 1e6)
    if figures:
        per_task = per_task or not has_many_tasks(boards)
        saved = save_figures(report_charts, figures, figure_format or "png", per_task)
        log.info("Wrote %s to %s", count(saved, "figure"), figures)
        if not per_task:
            log.info("For the charts of single gauges, add --per-task, or name some with --datasets.")
