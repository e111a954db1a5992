"""Where artifacts go when the store is a database server, such as Postgres.

The database holds only the address of a run's files. Left to itself, MLflow takes the working folder of whoever
creates the experiment, which the store's other users cannot reach.
"""

import logging
import os
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

from hbench._tracking.client import RefusalError

log = logging.getLogger("hbench")

ROOT_VARIABLE = "MLFLOW_DEFAULT_ARTIFACT_ROOT"  # mlflow server reads the same one


def local_folder(location: str) -> Path | None:
    """The folder that an artifact location names, or None for a bucket or a server."""
    if location.startswith("file:"):
        return Path(url2pathname(urlparse(location).path))
    return Path(location) if len(urlparse(location).scheme) < 2 else None  # one letter is a Windows drive


def shared_location(store: str) -> str:
    """The artifact location for a new experiment."""
    location = os.environ.get(ROOT_VARIABLE, "")
    folder = local_folder(location)
    if folder is None:
        return location
    if not folder.is_absolute():
        raise RefusalError(
            f"The database {store} cannot hold the runs' files (artifacts), such as their predictions. Set "
            f"{ROOT_VARIABLE} to a place that all its users can reach: the full path of a shared folder, or a bucket "
            "such as s3://name. Or give --tracking-uri the address of an MLflow server on that database."
        )
    folder.mkdir(parents=True, exist_ok=True)
    return folder.as_uri()


def check_location(experiment: Any, has_runs: bool) -> None:
    """Refuse an experiment whose artifacts cannot be put beside those that it has."""
    location, folder = experiment.artifact_location, local_folder(experiment.artifact_location)
    where = f'The experiment "{experiment.name}" keeps its artifacts in {folder or location}'
    way_out = f"set {ROOT_VARIABLE} to a shared folder and use a new --experiment"
    if location.startswith("mlflow-artifacts:"):
        raise RefusalError(f"{where}, on an MLflow server. Give --tracking-uri that server's address, or {way_out}.")
    if folder is None:
        return
    nearest = next(each for each in (folder, *folder.parents) if os.path.isdir(each))  # noqa: PTH112 (never raises)
    if (has_runs and nearest != folder) or not os.access(nearest, os.W_OK):
        raise RefusalError(f"{where}, which you cannot write to from here. Get access to that folder, or {way_out}.")
    chosen_by_mlflow = folder.parts[-2:] == ("mlruns", str(experiment.experiment_id))
    if chosen_by_mlflow and folder.parents[1] != Path.cwd():
        log.warning("%s, the working folder of its first user. To keep yours elsewhere, %s.", where, way_out)
