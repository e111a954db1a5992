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
    tags.audit = 'causal'. Ctrl-C stops it.
    """
    from hbench._report import ui as mlflow_ui
    from hbench._report.board import make_boards
    from hbench._report.layouts import one_line
    from hbench._tracking.client import explained
    from hbench._tracking.store import Store

    store = Store(tracking_uri)
    names = store.experiments()
    if experiment is not None or not names:
        names = [store.choose_experiment(experiment)]
    boards = {name: make_boards(store.runs(name)) for name in names}

    def announce(server: str, ids: list[str]) -> None:
        for name, each in zip(names, ids, strict=True):
            click.echo(f"{one_line(name)}: {mlflow_ui.runs_address(server, each, boards[name])}")
        log.info("To see only causal runs, search for %s", mlflow_ui.CAUSAL_FILTER)

    if store.uri.startswith(("http://", "https://")):
        log.info("That tracking server has its own UI.")
        with explained(str(store)):
            ids = [store.client.get_experiment_by_name(name).experiment_id for name in names]
        announce(str(store), ids)
        return
    port = mlflow_ui.choose_port(port)
    log.info("Starting MLflow's UI on %s. Ctrl-C stops it.", store)
    with suppress(KeyboardInterrupt), mlflow_ui.serving(store, port) as wait:
        announce(f"http://{mlflow_ui.HOST}:{port}", [mlflow_ui.experiment_id(port, name) for name in names])
        wait()
