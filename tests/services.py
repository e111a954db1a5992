"""Servers that tests start on loopback, and other releases of a library in a folder of their own."""

import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil

from support import free_port, listening, wait_for


def kill(process):
    with suppress(psutil.NoSuchProcess):
        for each in [*psutil.Process(process.pid).children(recursive=True), process]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
    process.wait()


@contextmanager
def mlflow_server(folder, *flags, **environment):
    """Gives the port of an MLflow server whose store is in the folder."""
    port, log = free_port(), folder / "server.log"
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", "sqlite:///server.db", "--workers", "1"]
    command += ["--host", "127.0.0.1", "--port", str(port), *flags]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"} | environment
    with log.open("wb") as output:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
    try:
        wait_for(lambda: listening(port) or process.poll() is not None, seconds=300)
        assert process.poll() is None, log.read_text(encoding="utf-8")
        yield port
    finally:
        kill(process)


def uv(*arguments):
    done = subprocess.run([sys.executable, "-m", "uv", *map(str, arguments)], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout
