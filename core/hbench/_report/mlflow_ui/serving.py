"""MLflow's own UI on a store: starting its server, and ending it."""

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

from hbench._errors import InputError
from hbench._tracking.client import explained, prepare_environment
from hbench._tracking.store import Store

HOST = "127.0.0.1"
PORT = 5000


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
