"""What a run looks like in the store. docs/stored-formats.md describes it; a change here needs a new FORMAT."""

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

FORMAT = 1

# Artifacts
CONFIG = "config.json"
PREDICTIONS = "predictions.csv"
QUANTILES = "quantiles.csv"
TRIALS = "trials.csv"
RECORD = "record.json"
TRACEBACK = "traceback.txt"

BASELINE, PLAIN, DECOMPOSED, AVERAGE = "baseline", "plain", "decomposed", "average"  # the values of the tag "role"
OWN_QUANTILES = "hbench.own_quantiles"  # an optional tag: "true" on a run that has the file QUANTILES
PACKAGES = "hbench.packages"  # an optional tag: JSON with the package of each stage whose plugin is not hbench's
POOL = "hbench.pool"  # an optional tag, the same for the runs that share one fitted model
RECOMMENDED = "hbench.recommended"  # an optional tag: "true" on the one run per task that a recipe puts forward

# The parameters that older runs lack, each with the value that says what those runs did.
LATER_OPTIONS = {"pool": "false", "simulator": "null"}


@dataclass(frozen=True)
class StoredRun:
    """A run as MLflow holds it, less its artifacts. ``run_id`` is None while it waits for a server that is down."""

    run_id: str | None
    ok: bool
    params: dict[str, str]
    metrics: dict[str, float]
    tags: dict[str, str]
    ended: int = 0  # milliseconds since 1970
    reused: bool = False

    @property
    def identity(self) -> str:
        return self.tags["hbench.identity"]

    @property
    def directions(self) -> dict[str, str]:
        """The metrics that the run was scored with, in order, and which way each is better."""
        return dict(json.loads(self.tags["hbench.metrics"]))


@dataclass(frozen=True)
class Entry:
    """All that is written for one run. It holds only what JSON can, so that it can wait in a file."""

    name: str
    ok: bool
    started: int
    ended: int
    params: dict[str, str]
    metrics: dict[str, float]
    tags: dict[str, str]
    dataset: dict[str, str]  # MLflow's name, digest, source_type, source and profile
    curves: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)

    @property
    def points(self) -> list[tuple[str, int, float]]:
        """The key, step and value of every score, and of every point of a curve."""
        scores = [(key, 0, value) for key, value in self.metrics.items()]
        return scores + [(key, step, value) for key, curve in self.curves.items() for step, value in curve]

    def stored(self, run_id: str | None) -> StoredRun:
        return StoredRun(run_id, self.ok, self.params, self.metrics, self.tags, self.ended)


def to_text(value: Any) -> str:
    """A parameter as MLflow holds it: text as it is, anything else as JSON."""
    return value if isinstance(value, str) else json.dumps(value)


def from_text(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=str)
    except ValueError:
        return text


def with_later_options(run: StoredRun) -> StoredRun:
    """The run with every option spelled out, so that old and new runs compare. An average has no options of its own."""
    if run.tags["role"] == AVERAGE:
        return run
    given = {key: text for key, text in run.params.items() if (key, text) != ("simulator", "none")}
    return replace(run, params=given | {key: text for key, text in LATER_OPTIONS.items() if key not in given})


def recommended_run(runs: Iterable[StoredRun]) -> StoredRun | None:
    """Of the runs of one task, the newest that a recipe has put forward."""
    tagged = (run for run in runs if run.tags.get(RECOMMENDED) == "true")
    return max(tagged, key=lambda run: run.ended, default=None)


def known_sources(tags: dict[str, str]) -> list[dict[str, Any]]:
    """The source and the reader's options of each grid that made or reused a run, latest first."""
    latest, earlier = (from_text(tags.get(name, "null")) for name in ("hbench.source", "hbench.earlier_sources"))
    return [each for each in (latest, *(earlier if isinstance(earlier, list) else [])) if isinstance(each, dict)]


@dataclass(frozen=True)
class Predictions:
    """The columns of predictions.csv."""

    time: list[str]
    period: list[str]
    observed: list[float]
    predicted: list[float]

    @classmethod
    def from_csv(cls, text: str) -> "Predictions":
        time, period, observed, predicted = zip(*list(csv.reader(io.StringIO(text)))[1:], strict=True)
        return cls(list(time), list(period), list(map(float, observed)), list(map(float, predicted)))
