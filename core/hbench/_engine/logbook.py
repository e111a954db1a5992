"""A grid's dealings with the store: which runs are there already, and writing the others as they end."""

import json
import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hbench._engine.entries import metric_tags, run_entry
from hbench._engine.jobs import Result
from hbench._engine.planned import Planned
from hbench._engine.worker import Failure, attempt
from hbench._errors import InputError
from hbench._leakage.verdicts import CAUSAL
from hbench._pipeline.scoring import errors_in_test, score
from hbench._pipeline.uncertainty import diebold_mariano
from hbench._tracking import format
from hbench._tracking.client import StoreError
from hbench._tracking.format import Entry, StoredRun
from hbench._tracking.outbox import Outbox
from hbench._tracking.store import Store
from hbench._tracking.writer import Writer
from hbench.contracts import Floats, Ints

log = logging.getLogger("hbench")


@dataclass(frozen=True, eq=False)
class Forecasts:
    targets: Ints
    predicted: Floats


class Logbook:
    def __init__(self, store: Store, experiment: str, force: bool, remember_all: bool) -> None:
        """``remember_all`` keeps every run's predictions at hand; otherwise only those of the plain runs are."""
        self.writer = Writer(store, experiment)
        self._store, self._force, self._remember_all = store, force, remember_all
        self._outbox = Outbox(self.writer, experiment)
        self._outbox.flush()
        self._outbox.sent.clear()
        earlier = [] if force else store.runs(experiment)
        self._stored = {run.identity: run for run in earlier if run.ok}
        self._newest = {run.tags["hbench.setup"]: run.identity for run in earlier}
        self._reused: dict[str, StoredRun] = {}
        self._forecasts: dict[str, Forecasts] = {}
        self._configs: dict[str, dict[str, Any]] = {}

    def __getitem__(self, identity: str) -> StoredRun:
        """The run as it is stored, with the metrics that this grid asked for."""
        return self._reused.get(identity) or self._outbox.sent[identity]

    def reuse(self, identity: str, planned: Planned) -> bool:
        """Take a finished run from the store, and score its predictions with any metric that is new or was edited."""
        if identity not in self._stored:
            return False
        stored, wanted = self._stored[identity], metric_tags(planned)
        self._reused[identity] = stored
        if self._newest[stored.tags["hbench.setup"]] != identity:  # a plugin's edit was undone
            self.writer.make_newest(str(stored.run_id))
        if not json.loads(wanted["hbench.scoring"]).items() <= json.loads(stored.tags["hbench.scoring"]).items():
            old, causal = self.forecasts(identity, planned), stored.tags["audit"] == CAUSAL
            scores = attempt(lambda: score(planned.run.task, old.targets, old.predicted, planned.metrics, causal))
            if isinstance(scores, Failure):
                raise InputError(f"A metric failed on the stored run {stored.run_id}: {scores.message}")
            tags = {key: json.dumps(json.loads(stored.tags[key]) | json.loads(wanted[key])) for key in wanted}
            self.writer.amend(str(stored.run_id), scores, tags)
            stored = replace(stored, metrics=stored.metrics | scores)
        self._reused[identity] = replace(stored, tags=stored.tags | wanted, reused=True)
        return True

    def forecasts(self, identity: str, planned: Planned) -> Forecasts:
        if identity in self._forecasts:
            return self._forecasts[identity]
        stored = self._store.predictions(self[identity])
        found = Forecasts(np.searchsorted(planned.data.times, stored.time), np.array(stored.predicted))
        if planned.role == format.PLAIN:
            self._forecasts[identity] = found
        return found

    def config(self, identity: str) -> dict[str, Any]:
        return self._configs.get(identity) or self._store.config(self[identity])

    def _against_plain(self, planned: Planned, ours: Forecasts) -> dict[str, float]:
        plain, task = planned.plain, planned.run.task
        if plain is None or not self[plain.identity].ok:
            return {}
        try:
            theirs = self.forecasts(plain.identity, plain)
        except StoreError:  # the run itself must not be lost over a comparison
            return {}
        errors = [errors_in_test(task, each.targets, each.predicted) for each in (ours, theirs)]
        return {"p_plain": diebold_mariano(errors[0], errors[1], task.lead)}

    def finish(self, planned: Planned, result: Result | Failure, learned: dict[str, Any]) -> None:
        entry = run_entry(planned, result, learned)
        if isinstance(result, Failure):
            log.warning("The run %s failed: %s", entry.name, result.message)
        else:
            ours = Forecasts(result.outcome.targets, result.outcome.predicted)
            entry.metrics.update(self._against_plain(planned, ours))
            if self._remember_all or planned.role == format.PLAIN:
                self._forecasts[planned.identity] = ours
            if self._remember_all:
                self._configs[planned.identity] = json.loads(entry.files[format.CONFIG])
        self.write(entry)

    def write(self, entry: Entry) -> None:
        self._outbox.send(entry, replace=self._force)

    def close(self) -> None:
        self._outbox.finish()
