"""Forecasts from a stored run."""

import logging
import os
from typing import Any

import numpy as np
import pandas as pd

from hbench import _defaults
from hbench._api.forecasts import records
from hbench._api.forecasts.replay import replay
from hbench._api.forecasts.stored_run import Member, forecast_task
from hbench._data.record import Record, iso
from hbench._errors import InputError
from hbench._leakage.verdicts import CAUSAL
from hbench._pipeline.scores.uncertainty import FORECAST_LEVEL, conformal
from hbench._report.ranking.audits import OLDER_AUDIT, RENEW, has_older_verdict, renewal_hint
from hbench._report.ranking.counterparts import causal_counterpart
from hbench._tracking.format import Predictions, StoredRun
from hbench._tracking.store import Store

log = logging.getLogger("hbench")


def _refuse_unusable(store: Store, run: StoredRun) -> None:
    if not run.ok:
        raise InputError(f"The run {run.run_id} failed, so it cannot forecast: {run.tags.get('error')}")
    if run.tags["audit"] != CAUSAL:
        other = causal_counterpart(run, records.all_runs(store))
        way_out = (
            f"Use its causal counterpart, {other.run_id} ({other.tags['hbench.label']})."
            if other
            else f"Its causal counterpart is not in the store: run the grid with --samplers {_defaults.SAMPLERS}."
        )
        if has_older_verdict(run):
            way_out += f" The verdict is of an older audit. {RENEW} it."
        raise InputError(
            f"The run {run.run_id} is leaky ({run.tags['audit']}): {run.tags['audit_reason']}. "
            f"A real forecast has no such data. {way_out}"
        )
    if run.params["concurrent"] == "true":
        raise InputError(
            f"The run {run.run_id} reads its covariates at the time of the target (--concurrent), and a forecast does "
            "not have those. Use a run without --concurrent."
        )


def _interval(run: StoredRun, past: Predictions, record: Record, predicted: float, level: float) -> tuple[float, float]:
    """From the errors known at the record's end. Those of dev count only if its predictors saw no later data."""
    optimistic = run.tags["dev_optimistic"] == "true"
    honest = np.isin(past.period, ["test"] if optimistic else ["dev", "test"])
    usable = honest & (pd.to_datetime(past.time) <= record.times[-1])
    lower = upper = np.array([np.nan])
    if usable.any():
        pairs = np.array(past.observed)[usable], np.array(past.predicted)[usable]
        lower, upper = conformal(*pairs, np.array([predicted]), level)
    if np.isnan(lower[0]):
        log.warning(
            "%s out-of-sample errors are too few for a %g%% interval.%s Lower --level, or use a longer record.",
            usable.sum(),
            100 * level,
            " Those of dev do not count, since its predictors saw later data." if optimistic else "",
        )
    return float(lower[0]), float(upper[0])


def forecast_row(
    store: Store, run_id: str, data: Any, level: float, refit: bool, accept_data: bool, data_options: dict[str, Any]
) -> dict[str, Any]:
    if not 0 < level < 1:
        raise InputError(f"--level must lie between 0 and 1, such as 0.9, not {level}.")
    run = store.run(run_id)
    _refuse_unusable(store, run)
    if has_older_verdict(run):
        log.warning(
            "The run %s was found causal by %s. %s its verdict.%s", run.run_id, OLDER_AUDIT, RENEW, renewal_hint([run])
        )
    config, past = store.config(run), store.predictions(run)
    stored = records.stored_record(store, run, config["data"])
    record = records.record_to_date(run, config["data"], stored, data, data_options, accept_data)
    records.check_shape(record, config["data"])
    stored = stored or records.original_part(record, config["data"])
    records.check_same_gauge(record, stored, accept_data)
    task = forecast_task(record, config, refit)

    members = [Member.of(each) for each in config.get("members", [config])]
    needs_all_stages = replay(str(run.run_id), members, stored, past)
    as_benchmarked = needs_all_stages and not refit
    values = [member.predict(task, record.name, refit=refit, all_stages=as_benchmarked)[-1] for member in members]
    predicted = float(np.mean(values))
    lower, upper = _interval(run, past, record, predicted, level)
    time = iso(task.times[-1:], record.step)[0]
    return {"time": time, "lead": config["lead"], "predicted": predicted, "lower": lower, "upper": upper}


def forecast(
    run_id: str,
    data: Any = None,
    *,
    level: float = FORECAST_LEVEL,
    refit: bool = True,
    accept_data: bool = False,
    tracking_uri: str | os.PathLike[str] | None = None,
    **data_options: Any,
) -> pd.DataFrame:
    """Fit a stored causal run on the record to date, and forecast its lead beyond the last value.

    ``data`` is a file, a dataset's name or a pandas object; by default the run's own source is read again. With
    ``refit=False`` the model is fitted on the same samples as in the benchmark. The result has the columns ``time``,
    ``lead``, ``predicted``, ``lower`` and ``upper``; the last two bound a conformal interval of the given ``level``.

    It raises ``hbench.InputError`` if today's code no longer gives the run's stored predictions, or if the data are of
    another gauge or in another unit. ``accept_data=True`` turns the latter into a warning.
    """
    return pd.DataFrame([forecast_row(Store(tracking_uri), run_id, data, level, refit, accept_data, data_options)])
