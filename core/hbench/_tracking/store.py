"""Finding a store, and reading runs from it."""

import json
import logging
import os
import re
import tempfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlparse
from urllib.request import url2pathname

from hbench import _defaults
from hbench._errors import InputError, suggest
from hbench._text import count
from hbench._tracking import format
from hbench._tracking.client import StoreError, connect, explained
from hbench._tracking.format import Predictions, StoredRun
from hbench._tracking.sqlite import Database

log = logging.getLogger("hbench")

DEFAULT_FOLDER = "mlruns"
PAGE = 1000


def _database_path(uri: str) -> Path | None:
    """MLflow refuses a plain folder, so a folder stands for the SQLite store in it."""
    if uri.startswith("sqlite:///"):
        return Path(unquote(uri.removeprefix("sqlite:///").partition("?")[0])).expanduser().resolve()
    if uri.startswith("file:"):
        uri = url2pathname(urlparse(uri).path)
    elif "://" in uri or uri == "databricks":
        return None
    path = Path(uri).expanduser().resolve()
    return path if path.suffix in (".db", ".sqlite") or path.is_file() else path / "mlflow.db"


def from_mlflow(run: Any) -> StoredRun:
    info, data = run.info, run.data
    return StoredRun(info.run_id, info.status == "FINISHED", data.params, data.metrics, data.tags, info.end_time or 0)


def _readable(run: StoredRun) -> bool:
    return int(run.tags["hbench.format"]) <= format.FORMAT


class Store:
    """An MLflow store: the one named, else that of MLFLOW_TRACKING_URI, else mlruns/mlflow.db."""

    def __init__(self, uri: str | os.PathLike[str] | None = None) -> None:
        named = os.fspath(uri or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_FOLDER)
        path = _database_path(named)
        self.database = Database(path) if path else None
        self.uri = f"sqlite:///{quote(path.as_posix(), safe='/: ')}" if path else named

    def __str__(self) -> str:
        return str(self.database.path) if self.database else re.sub(r"//[^/]*@", "//", self.uri)  # no password

    @cached_property
    def client(self) -> Any:
        return connect(self.uri)

    def check_exists(self) -> None:
        if self.database and not self.database.exists:
            raise InputError(f"There is no store at {self}. Run hbench grid first, or name one with --tracking-uri.")

    def search(self, experiment_id: str, condition: str = "", page: int | None = None) -> Iterator[Any]:
        """MLflow's own runs, from every page of the results."""
        query = " AND ".join(filter(None, ["tags.`hbench.format` LIKE '%'", condition]))
        token = None
        while True:
            found = self.client.search_runs([experiment_id], query, max_results=page or PAGE, page_token=token)
            yield from found
            if not (token := found.token):
                return

    def experiments(self) -> list[str]:
        """The experiments that hold runs of hbench."""
        self.check_exists()
        with explained(str(self)):
            if self.database:
                return self.database.experiments()
            found = self.client.search_experiments(max_results=50_000)
            return sorted(each.name for each in found if next(self.search(each.experiment_id, page=1), None))

    def choose_experiment(self, name: str | None) -> str:
        """The experiment named, else the default one, else the only one."""
        known = self.experiments()
        if not known:
            raise InputError(f"The store {self} holds no runs yet. Run hbench grid first.")
        if name is None and len(known) == 1:
            return known[0]
        if name is None and _defaults.EXPERIMENT not in known:
            raise InputError(f"The store holds several experiments: {', '.join(known)}. Choose one with --experiment.")
        if name is not None and name not in known:
            raise InputError(f'There is no experiment "{name}" in {self}. {suggest(name, known)}')
        return name or _defaults.EXPERIMENT

    def runs(self, experiment: str) -> list[StoredRun]:
        """The finished and failed runs of an experiment, oldest first."""
        with explained(str(self)):
            if self.database:
                runs = self.database.runs(experiment) if self.database.exists else []
            else:
                found = self.client.get_experiment_by_name(experiment)
                everything = self.search(found.experiment_id) if found else []
                runs = [from_mlflow(run) for run in everything if run.info.status in ("FINISHED", "FAILED")]
        if newer := sum(not _readable(run) for run in runs):
            log.warning("Left out: %s stored by a newer hbench. Upgrade to see them.", count(newer, "run"))
        return sorted(filter(_readable, runs), key=lambda run: run.ended)

    def run(self, run_id: str) -> StoredRun:
        """The run with this id, or the only one whose id starts so."""
        self.check_exists()
        with explained(str(self)):
            found = self.database.starting_with(run_id) if self.database else self._remote_starting_with(run_id)
        if len(found) > 1:
            raise InputError(f'{len(found)} runs have an id that starts with "{run_id}". Give more of it.')
        if not found:
            raise InputError(f'There is no run "{run_id}" in {self}. hbench leaderboard lists the ids.')
        if not _readable(found[0]):
            raise InputError(f"The run {run_id} was stored by a newer hbench. Upgrade to open it.")
        return found[0]

    def _remote_starting_with(self, prefix: str) -> list[StoredRun]:
        if not re.fullmatch(r"[0-9a-f]+", prefix):
            return []
        ids = [each.experiment_id for each in self.client.search_experiments(max_results=50_000)]
        condition = f"attributes.run_id {'=' if len(prefix) == 32 else 'LIKE'} '{prefix}{'%' * (len(prefix) != 32)}'"
        return [from_mlflow(run) for each in ids for run in self.search(each, condition)]

    def text(self, run: StoredRun, name: str) -> str:
        """An artifact's content."""
        if not run.ok and name == format.PREDICTIONS:
            raise InputError(f"The run {run.run_id} failed, so it has no predictions: {run.tags.get('error')}")
        if self.database and (path := self.database.folder(str(run.run_id)) / name).is_file():
            return path.read_text(encoding="utf-8")
        try:
            with explained(str(self)), tempfile.TemporaryDirectory() as folder:
                return Path(self.client.download_artifacts(run.run_id, name, folder)).read_text(encoding="utf-8")
        except StoreError as error:
            if not self.database:
                raise
            raise StoreError(
                f"The file {name} of run {run.run_id} is missing. Copy the folder artifacts along with "
                f"{self.database.path.name}, or run the grid again with --force."
            ) from error

    def predictions(self, run: StoredRun) -> Predictions:
        text = self.text(run, format.PREDICTIONS)
        try:
            return Predictions.from_csv(text)
        except ValueError:
            raise StoreError(f"The predictions of run {run.run_id} are damaged. Run it again with --force.") from None

    def config(self, run: StoredRun) -> dict[str, Any]:
        text = self.text(run, format.CONFIG)
        try:
            return dict(json.loads(text))
        except ValueError:
            raise StoreError(f"The config of run {run.run_id} is damaged. Run it again with --force.") from None
