"""The other gauges of a pooled run, without which it cannot be fitted again."""

import logging

from hbench._api.forecasts.records import stored_record
from hbench._api.forecasts.stored_run import Config, Member
from hbench._data.record import Record
from hbench._errors import InputError
from hbench._text import count
from hbench._tracking import format
from hbench._tracking.format import StoredRun
from hbench._tracking.store import Store

log = logging.getLogger("hbench")


def others_in_pool(store: Store, runs: list[StoredRun], config: Config) -> list[tuple[Member, Record]]:
    """Each with its record as the store holds it. ``runs`` are all those of the store."""
    pool = config.get("pool")
    if not pool or pool["size"] == 1:
        return []
    found = {}
    for run in runs:
        if run.ok and run.tags.get(format.POOL) == pool["key"]:
            other = store.config(run)
            if other["pool"]["place"] != pool["place"] and (record := stored_record(store, runs, run, other["data"])):
                found[other["pool"]["place"]] = Member.of(other), record
    if missing := pool["size"] - 1 - len(found):
        raise InputError(
            f"The run shares its model with {count(pool['size'] - 1, 'other gauge')}, and the store lacks the runs or "
            f"the baselines of {missing} of them. Run its grid again, which adds what is missing."
        )
    log.info(
        "%s is fitted again on all %s of its pool.", config["plugins"]["model"]["name"], count(pool["size"], "gauge")
    )
    return list(found.values())
