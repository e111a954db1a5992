"""MLflow's client, imported late (it takes seconds) and kept quiet."""

import errno
import logging
import os
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hbench._errors import InputError

ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # hbench keeps a run and tries again later, so MLflow need not stall the grid for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "60",
}


class StoreError(InputError):
    """The store could not be reached, read or written."""


def prepare_environment() -> None:
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)


def connect(uri: str) -> Any:
    prepare_environment()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import mlflow

        for name in ("mlflow", "alembic", "urllib3.connectionpool"):
            logging.getLogger(name).setLevel(logging.ERROR)
        return mlflow.MlflowClient(uri)


@contextmanager
def explained(store: str) -> Iterator[None]:
    """Turn the errors of MLflow, its database and its connection into one message."""
    try:
        yield
    except Exception as error:
        library = type(error).__module__.partition(".")[0]
        if not isinstance(error, OSError | sqlite3.Error) and library not in ("mlflow", "sqlalchemy", "alembic"):
            raise
        text = " ".join(str(error).split())
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or "disk is full" in text:
            raise StoreError(
                f"The disk of the store {store} is full. Free some space (hbench cache clear may help) and run the "
                "same command again: finished runs are kept."
            ) from error
        if "Connection" in text or "timed out" in text:
            raise StoreError(
                f"The tracking server {store} does not answer. Start it, or name another store with --tracking-uri."
            ) from error
        raise StoreError(
            f"The store {store} cannot be used: {text[:400]} Repair it, or name another with --tracking-uri."
        ) from error
