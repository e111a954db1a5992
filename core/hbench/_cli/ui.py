"""hbench ui"""

import logging
from contextlib import suppress

import click

from hbench._cli.common import experiment_option, tracking_uri_option

log = logging.getLogger("hbench")


@click.command()
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="N", help="0 takes any free one.  [default: 5000 if it is free]"
)
@experiment_option
@tracking_uri_option
def ui(port: int | None, experiment: str | None, tracking_uri: str | None) -> None:
    """Serve MLflow's UI on the store, to this machine only.

    It prints the address of each experiment's table of runs. To see only causal runs there, search for
    tags.audit = 'causal'. With several datasets it also prints that of a table with a row per method, which it stores
    as the experiment "NAME (methods)". Ctrl-C stops it.
    """
    from hbench._report.mlflow_ui.serving import HOST, choose_port, serving
    from hbench._report.mlflow_ui.tables import CAUSAL_FILTER, methods_table, runs_table
    from hbench._report.ranking.board import make_boards
    from hbench._report.text.layouts import one_line
    from hbench._tracking.store import Store

    store = Store(tracking_uri)
    names = store.experiments()
    if experiment is not None or not names:
        names = [store.choose_experiment(experiment)]

    def announce(server: str) -> None:
        for name in names:
            boards = make_boards(store.runs(name))
            click.echo(f"{one_line(name)}: {server}{runs_table(store, name, boards)}")
            if path := methods_table(store, name, boards):
                click.echo(f"{one_line(name)}, a row per method: {server}{path}")
        log.info("For causal runs alone, search for %s or, in a recent MLflow, choose them under Views.", CAUSAL_FILTER)

    if store.uri.startswith(("http://", "https://")):
        log.info("That tracking server has its own UI.")
        announce(str(store).rstrip("/"))
        return
    port = choose_port(port)
    log.info("Starting MLflow's UI on %s. Ctrl-C stops it.", store)
    with suppress(KeyboardInterrupt), serving(store, port) as wait:
        announce(f"http://{HOST}:{port}")
        wait()
