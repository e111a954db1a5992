"""Writing runs to one experiment. Only the parent process does this."""

import dataclasses
import json
import logging
import os
import re
import socket
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from hbench._errors import InputError
from hbench._tracking.artifacts import check_location, shared_location
from hbench._tracking.client import RefusalError, explained
from hbench._tracking.empty_store import empty_store
from hbench._tracking.format import Entry, StoredRun
from hbench._tracking.sqlite import Database
from hbench._tracking.sqlite_writer import SqliteWriter, has_known_tables, open_experiment
from hbench._tracking.store import Store, from_mlflow

log = logging.getLogger("hbench")

_ABANDONED_AFTER = 600_000  # milliseconds; writing a run takes well under a second
_LONGEST_VALUE = 5000  # config.json holds every value in full
# MLflow's UI opens on its views for language models, whatever the experiment, but shows this description.
_DESCRIPTION = {"mlflow.note.content": "Choose Model training, at the top left, to see the runs of hbench."}
_BESIDE_THE_DATABASE = {"hbench.artifacts": "beside the database"}


def _key(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_. -]", "_", name)[:250]


def _fitted(entry: Entry) -> Entry:
    """The entry with names and values that MLflow accepts, and a tag that says who writes it."""
    writer = json.dumps([socket.gethostname(), os.getpid(), int(time.time() * 1000)])
    return dataclasses.replace(
        entry,
        name=entry.name[:250],
        params={_key(key): value[:_LONGEST_VALUE] for key, value in entry.params.items()},
        tags={_key(key): value[:_LONGEST_VALUE] for key, value in entry.tags.items()} | {"hbench.writer": writer},
        metrics={_key(key): value for key, value in entry.metrics.items()},
        curves={_key(key): curve for key, curve in entry.curves.items()},
    )


def _check_active(experiment: str, lifecycle_stage: str) -> None:
    if lifecycle_stage != "active":
        raise InputError(
            f'The experiment "{experiment}" was deleted. Restore it in MLflow, or use another --experiment.'
        )


def _holds(run: Any, entry: Entry) -> bool:
    """Whether a run in the store is this very entry, from an attempt that was cut short after it had been written."""
    status = "FINISHED" if entry.ok else "FAILED"
    return (run.info.status, run.info.start_time, run.info.end_time) == (status, entry.started, entry.ended)


def _is_begun(run: Any, entry: Entry) -> bool:
    return (run.info.status, run.info.start_time) == ("RUNNING", entry.started)


class Writer:
    """A run is created only when it has ended, so it is RUNNING just while its values are being written.

    A SQLite store is written directly where that is safe, and any other through MLflow's client.
    """

    def __init__(self, store: Store, experiment: str) -> None:
        self.store = store
        database = store.database
        self._lock = FileLock(f"{database.path}.lock") if database else nullcontext()
        self._may_delete = True
        with explained(str(store)):
            if database:
                self._check_before_locking(database)
                database.path.parent.mkdir(parents=True, exist_ok=True)
            elif store.on_database_server and not store.exists():
                shared_location(str(store))  # if there is none, the database stays empty
        with self._access():
            self._direct = self._open_directly(database, experiment) if database else None
            if self._direct is None:
                self._experiment_id = self._open(experiment)
                for run in list(store.search(self._experiment_id, "attributes.status = 'RUNNING'")):
                    self._remove_if_abandoned(run)

    def _open_directly(self, database: Database, experiment: str) -> SqliteWriter | None:
        if not database.being_created:
            self.store.check_compatible()
        database.create(empty_store)
        self.store.check_compatible()
        if not database.has_run_tables():
            self.store.client.search_experiments(max_results=1)  # lets MLflow set up a database that the user made
        database.follow_move()
        if not has_known_tables(database):
            return None
        experiment_id, location, stage = open_experiment(database, experiment, _DESCRIPTION | _BESIDE_THE_DATABASE)
        _check_active(experiment, stage)
        if location != database.artifacts.as_uri():
            return None
        direct = SqliteWriter(database, experiment_id)
        direct.remove_abandoned()
        return direct

    def _check_before_locking(self, database: Database) -> None:
        """A store that is refused does not even get a lock file."""
        try:
            self.store.check_compatible()
        except RefusalError:
            # A grid may be halfway through creating it. The check is made again under the lock.
            if not database.being_created and not Path(f"{database.path}.lock").exists():
                raise

    @contextmanager
    def _access(self) -> Iterator[None]:
        with explained(str(self.store)), self._lock:
            yield

    def _open(self, name: str) -> str:
        from mlflow.exceptions import MlflowException

        client, database = self.store.client, self.store.database
        if client.get_experiment_by_name(name) is None:
            tags = _DESCRIPTION | (_BESIDE_THE_DATABASE if database else {})
            location = shared_location(str(self.store)) if self.store.on_database_server else None
            if database:
                location = database.artifacts.as_uri()
            try:
                client.create_experiment(name, location, tags)
            except MlflowException:  # another grid may have got there first
                if client.get_experiment_by_name(name) is None:
                    raise
        found = client.get_experiment_by_name(name)
        _check_active(name, found.lifecycle_stage)
        if self.store.on_database_server:
            finished = self.store.search(found.experiment_id, "attributes.status = 'FINISHED'", page=1)
            check_location(found, has_runs=next(finished, None) is not None)
        return str(found.experiment_id)

    def _remove_if_abandoned(self, run: Any) -> None:
        """Clear away a run whose writer was killed, or lost the server, before it was complete."""
        import psutil

        writer = run.data.tags.get("hbench.writer", "[null, 0, 0]")
        host, pid, since = json.loads(writer)
        gone = host == socket.gethostname() and (pid == os.getpid() or not psutil.pid_exists(pid))
        # Under the lock of a SQLite store, nobody else is writing.
        if self.store.database or gone or time.time() * 1000 - since > _ABANDONED_AFTER:
            with suppress(RefusalError), explained(str(self.store)):  # no reader takes it for a result
                self.store.client.set_terminated(run.info.run_id, "KILLED")
                self._remove(run)

    def _remove(self, run: Any) -> None:
        """Delete a run. Where that is not allowed, give it the status KILLED, which every reader leaves out."""
        if self._may_delete:
            try:
                with explained(str(self.store)):
                    self.store.client.delete_run(run.info.run_id)
                return
            except RefusalError:
                self._may_delete = False
                log.warning(
                    "You have no permission to delete runs in %s, so those that are replaced stay there with the "
                    "status KILLED. hbench leaves them out, and a user with the MANAGE permission can delete them.",
                    self.store,
                )
        if run.info.status != "KILLED":
            self.store.client.set_terminated(run.info.run_id, "KILLED", run.info.end_time)

    def write(self, entry: Entry, replace: bool = False) -> StoredRun:
        """Store a run, in place of failed ones with its identity. A finished one stays, unless ``replace`` is set."""
        with self._access():
            if self._direct:
                written_as = self._direct.write(_fitted(entry), replace)
                return written_as if isinstance(written_as, StoredRun) else entry.stored(written_as)
            condition = f"tags.`hbench.identity` = '{entry.tags['hbench.identity']}'"
            earlier = list(self.store.search(self._experiment_id, condition))
            written = next((run for run in earlier if _holds(run, entry)), None)
            finished = [run for run in earlier if run.info.status == "FINISHED"]
            if finished and not replace and not written:  # a grid that runs beside this one was quicker
                return from_mlflow(finished[0])
            # An attempt that failed halfway is completed, so that retries add no copies.
            begun = next((run for run in earlier if _is_begun(run, entry)), None)
            own = written or begun
            run_id = own.info.run_id if own else self._begin(_fitted(entry))
            if not written:
                self._complete(run_id, _fitted(entry))
            for run in (run for run in earlier if run.info.run_id != run_id):
                if run.info.status == "RUNNING":
                    self._remove_if_abandoned(run)
                elif entry.ok or run.info.status != "FINISHED":
                    self._remove(run)
        return entry.stored(run_id)

    def _begin(self, entry: Entry) -> str:
        return str(self.store.client.create_run(self._experiment_id, entry.started, entry.tags, entry.name).info.run_id)

    def _complete(self, run_id: str, entry: Entry) -> None:
        from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param

        client = self.store.client
        client.log_batch(
            run_id,
            metrics=[Metric(key, value, entry.ended, step) for key, step, value in entry.points],
            params=[Param(key, value) for key, value in entry.params.items()],
        )
        context = [InputTag("mlflow.data.context", "benchmark")]
        client.log_inputs(run_id, [DatasetInput(Dataset(**entry.dataset), context)])
        self._upload(run_id, {name: text.encode() for name, text in entry.files.items()})
        client.set_terminated(run_id, "FINISHED" if entry.ok else "FAILED", entry.ended)

    def _upload(self, run_id: str, files: Mapping[str, bytes]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                (Path(folder) / name).write_bytes(content)
            self.store.client.log_artifacts(run_id, folder)

    def make_newest(self, run_id: str) -> None:
        """Leaderboards show the run that ended last among those that differ only in their code."""
        with self._access():
            if self._direct:
                self._direct.make_newest(run_id)
            else:
                self.store.client.set_terminated(run_id, "FINISHED")

    def amend(
        self,
        run_id: str,
        metrics: Mapping[str, float] | None = None,
        tags: Mapping[str, str] | None = None,
        files: Mapping[str, bytes] | None = None,
    ) -> None:
        """Add to a stored run. Tags go last, so that one can say that the rest is there."""
        scores = {_key(key): value for key, value in (metrics or {}).items()}
        with self._access():
            if self._direct:
                self._direct.amend(run_id, scores, tags or {}, files or {})
                return
            from mlflow.entities import Metric, RunTag

            if files:
                self._upload(run_id, files)
            now = int(time.time() * 1000)
            self.store.client.log_batch(run_id, metrics=[Metric(key, value, now, 0) for key, value in scores.items()])
            self.store.client.log_batch(run_id, tags=[RunTag(key, value) for key, value in (tags or {}).items()])
