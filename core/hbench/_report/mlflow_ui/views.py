"""MLflow's own UI on a store: starting it, and the address of an experiment's runs."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import urlencode

from hbench._errors import InputError
from hbench._report.ranking.board import Board, make_boards
from hbench._report.ranking.filters import AXES
from hbench._tracking.client import StoreError, explained, mlflow_release, prepare_environment
from hbench._tracking.store import Store

HOST = "127.0.0.1"
PORT = 5000
CAUSAL_FILTER = "tags.audit = 'causal'"
_FIRST_WITH_TABS, _FIRST_WITH_VIEWS = (3, 2), (3, 18)  # releases of MLflow


def choose_port(wanted: int | None) -> int:
    """The port asked for, else MLflow's usual one, else any that is free."""
    for port in [PORT, 0] if wanted is None else [wanted]:
        try:
            with socket.create_server((HOST, port)) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
    raise InputError(f"Port {port} cannot be used: {reason}. Choose another with --port, or --port 0 for any free one.")


def _answers(port: int) -> bool:
    try:
        with closing(HTTPConnection(HOST, port, timeout=30)) as connection:
            connection.request("GET", "/health")
            return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False


def _score_column(board: Board) -> str:
    return f"metrics.`test_{board.metric}`"


def _view(name: str, search: str, board: Board) -> str:
    """One of MLflow's saved views, as its UI stores them. Without one, the table shows no score and no parameter."""
    score = _score_column(board)
    columns = [score, "tags.`audit`", *(f"params.`{axis[:-1]}`" for axis in AXES)]
    state = {
        "searchFilter": search,
        "orderByKey": score,
        "orderByAsc": board.better != "higher",
        "selectedColumns": columns,
        "columnOrder": ["attributes.`Run Name`", *columns],
        "columnWidths": {"attributes.`Run Name`": 400} | dict.fromkeys(columns, 115),
    }
    return json.dumps({"name": name, "createdAt": int(time.time() * 1000), "state": json.dumps(state)})


def prepare_table(store: Store, experiment: str) -> str:
    """Save two views of an experiment's runs, and return the path that opens the one with all of them.

    The UI of an older MLflow fails on such a view, so there the path only sorts the runs.
    """
    boards = make_boards(store.runs(experiment))
    with explained(str(store)):
        number = store.client.get_experiment_by_name(experiment).experiment_id
    release = mlflow_release(store.uri)
    tab = "/runs" if release >= _FIRST_WITH_TABS else ""
    path = f"/#/experiments/{number}{tab}?workflowType=machine_learning"
    if not boards:
        return path
    if release < _FIRST_WITH_VIEWS:
        order = {"orderByKey": _score_column(boards[0]), "orderByAsc": json.dumps(boards[0].better != "higher")}
        return f"{path}&{urlencode(order)}"
    try:
        with explained(str(store)):
            for kind, search in (("all", ""), ("causal", CAUSAL_FILTER)):
                view = _view(f"hbench: {kind} runs", search, boards[0])
                store.client.set_experiment_tag(number, f"mlflow.sharedViewState.hbench-{kind}", view)
    except StoreError:  # a store that may only be read still has its table
        return path
    return f"{path}&viewStateShareKey=hbench-all"


@contextmanager
def serving(store: Store, port: int) -> Iterator[Callable[[], None]]:
    """Run the server while the block lasts. It gets a function that waits until the server stops by itself."""
    prepare_environment()
    store.check_compatible()  # the server would migrate an older database as it starts
    command = [
        sys.executable,
        "-P",
        "-m",
        "hbench._report.mlflow_ui.server",
        "server",
        "--host",
        HOST,
        "--port",
        str(port),
    ]
    if store.database:
        with explained(str(store)):
            store.database.follow_move()
        command += ["--no-serve-artifacts", "--default-artifact-root", store.database.artifacts.as_uri()]
    # The address may hold a password, which a command line would show to other users. The job runner, which costs
    # several processes, serves only MLflow's features for language models.
    environment = os.environ | {
        "MLFLOW_BACKEND_STORE_URI": store.mlflow_uri,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    with tempfile.TemporaryFile() as log:
        streams: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": log, "stderr": log}
        with subprocess.Popen(
            [*command, "--workers", "1"], env=environment, start_new_session=True, **streams
        ) as server:

            def wait(ready: Callable[[], Any] = lambda: False) -> None:
                while not ready():
                    if server.poll() is not None:
                        log.seek(0)
                        last = " ".join(log.read().decode(errors="replace").strip().splitlines()[-3:])
                        raise InputError(f"MLflow's server stopped. Its last words: {last}")
                    time.sleep(0.2)

            wait(lambda: _answers(port))
            yield wait
