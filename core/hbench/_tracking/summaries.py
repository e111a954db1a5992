"""An experiment of summary rows, beside the one that holds the runs. It is there for MLflow's UI alone.

The rows lack the tag ``hbench.format``, so nothing in hbench reads them, or counts their experiment as one of its own.
"""

import time
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

from hbench._digest import digest
from hbench._tracking.client import RefusalError, explained
from hbench._tracking.store import Store

_SOURCE_TAG = "hbench.summary_of"  # of the experiment: the id of the one that it summarises
_ROW_TAG = "hbench.summary_row"  # of a row: a hash of all that it holds
_MOST_ROWS = 50_000  # MLflow's largest page
_LONGEST_NAME, _LONGEST_VALUE = 250, 5000


@dataclass(frozen=True)
class SummaryRow:
    name: str
    params: dict[str, str]
    metrics: dict[str, float]


def _experiment(client: Any, source_name: str, description: str) -> str:
    source, name = client.get_experiment_by_name(source_name), f"{source_name} (methods)"
    found = client.get_experiment_by_name(name)
    if found is None:
        tags = {_SOURCE_TAG: source.experiment_id, "mlflow.note.content": description}
        return str(client.create_experiment(name, source.artifact_location, tags))
    if _SOURCE_TAG not in found.tags:
        raise RefusalError(f'The experiment "{name}" was not made by hbench. Rename it to make room.')
    if found.lifecycle_stage != "active":
        raise RefusalError(f'The experiment "{name}" was deleted. Restore it in MLflow to get it back.')
    return str(found.experiment_id)


def _add(client: Any, experiment_id: str, key: str, row: SummaryRow) -> None:
    from mlflow.entities import Metric, Param

    now = int(time.time() * 1000)
    run_id = client.create_run(experiment_id, now, {_ROW_TAG: key}, row.name[:_LONGEST_NAME]).info.run_id
    metrics = [Metric(name, value, now, 0) for name, value in row.metrics.items()]
    client.log_batch(run_id, metrics, [Param(name, value[:_LONGEST_VALUE]) for name, value in row.params.items()])
    client.set_terminated(run_id, "FINISHED", now)


def write_summary(store: Store, experiment: str, description: str, rows: Sequence[SummaryRow]) -> str:
    """Bring the summary of an experiment up to date, and return the id of its own experiment.

    A row that has not changed stays as it is. Only rows that this function wrote are ever deleted.
    """
    wanted = {digest(astuple(row)): row for row in rows}
    with explained(str(store)):
        client = store.client
        experiment_id = _experiment(client, experiment, description)
        for run in client.search_runs([experiment_id], f"tags.`{_ROW_TAG}` LIKE '%'", max_results=_MOST_ROWS):
            if run.info.status != "FINISHED" or wanted.pop(run.data.tags[_ROW_TAG], None) is None:
                client.delete_run(run.info.run_id)
        for key, row in wanted.items():
            _add(client, experiment_id, key, row)
    return experiment_id
