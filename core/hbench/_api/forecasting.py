"""Forecasts from a stored run."""

import json
import logging
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hbench import _defaults
from hbench._data.load import is_named, load
from hbench._data.options import DataOptions
from hbench._data.record import Record, iso
from hbench._engine.data import columns
from hbench._errors import InputError
from hbench._leakage.verdicts import CAUSAL
from hbench._pipeline.refit import Choices, forecast_last
from hbench._pipeline.run import Options, Run
from hbench._pipeline.split import boundaries
from hbench._pipeline.task import Task, make_task
from hbench._pipeline.uncertainty import FORECAST_LEVEL, conformal
from hbench._plugins import registry
from hbench._plugins.specs import Spec
from hbench._report.counterparts import causal_counterpart
from hbench._tracking import format
from hbench._tracking.format import StoredRun
from hbench._tracking.store import Store

log = logging.getLogger("hbench")

# How the record was cut and aggregated holds for any file. The other options describe the layout of the first one.
_FOR_ANY_FILE = ("start", "resample", "aggregate", "completeness", "missing")


def _all_runs(store: Store) -> list[StoredRun]:
    return [run for experiment in store.experiments() for run in store.runs(experiment)]


def _refuse_unusable(store: Store, run: StoredRun) -> None:
    if not run.ok:
        raise InputError(f"The run {run.run_id} failed, so it cannot forecast: {run.tags.get('error')}")
    if run.tags["audit"] != CAUSAL:
        other = causal_counterpart(run, _all_runs(store))
        way_out = (
            f"Use its causal counterpart, {other.run_id} ({other.tags['hbench.label']})."
            if other
            else f"Its causal counterpart is not in the store: run the grid with --samplers {_defaults.SAMPLERS}."
        )
        raise InputError(
            f"The run {run.run_id} is leaky ({run.tags['audit']}): {run.tags['audit_reason']}. "
            f"A real forecast has no such data. {way_out}"
        )
    if run.params["concurrent"] == "true":
        raise InputError(
            f"The run {run.run_id} reads its covariates at the time of the target (--concurrent), and a forecast does "
            "not have those. Use a run without --concurrent."
        )


def _stored_record(store: Store, run: StoredRun, data: dict[str, Any]) -> pd.DataFrame:
    for other in _all_runs(store):
        if other.tags["role"] == format.BASELINE and other.tags["dataset_hash"] == run.tags["dataset_hash"]:
            stored = json.loads(store.text(other, format.RECORD))
            values = np.array(stored["columns"], dtype=np.float64).T
            return pd.DataFrame(values, pd.to_datetime(stored["times"]), [data["target"], *data["covariates"]])
    raise InputError(f"The record of {data['name']} is neither where it was nor in the store. Pass it with --data.")


def _read(store: Store, run: StoredRun, data: dict[str, Any], source: Any, given: dict[str, Any]) -> Record:
    """The record to date: the one given, else the run's own source as it is now, else the copy in the store."""
    named = {"target": data["target"], "covariates": data["covariates"]}
    as_before = {key: value for key, value in data["options"].items() if key != "end"}
    if source is None:
        own = data["source"] or ""
        if os.path.exists(own) or is_named(own):  # noqa: PTH110 (never raises)
            return load(own, DataOptions.of(as_before | named | given))
        log.info("%s is not at hand, so the forecast starts from the record as the run saw it.", data["name"])
        return replace(load(_stored_record(store, run, data), DataOptions.of(named | given)), name=data["name"])
    try:
        return load(source, DataOptions.of(as_before | named | given))
    except InputError as first_error:
        # Another export of the gauge may have another layout, and another name for its only value column.
        general = {key: value for key, value in as_before.items() if key in _FOR_ANY_FILE}
        for options in (general | named, general | {"covariates": data["covariates"]}):
            try:
                return load(source, DataOptions.of(options | given))
            except InputError:
                continue
        raise first_error from None


def _task(record: Record, config: dict[str, Any], refit: bool) -> Task:
    """The record, extended to the time that is forecast. That sample is the last one."""
    data, lead, steps = config["data"], config["lead"], len(record.times)
    if record.step != data["step"] or len(record.covariates) != len(data["covariates"]):
        raise InputError(
            f"The run was made on steps of {data['step']} with the covariates {data['covariates']}, but {record.name} "
            f"has steps of {record.step} and {list(record.covariates)}. Use --resample, --covariates or other data."
        )
    times = pd.date_range(record.times[0], periods=steps + lead, freq=record.step)
    target = steps + lead - 1
    train_end, dev_end = (int(times.searchsorted(pd.Timestamp(end), "right")) for end in data["split"].split("/"))
    if not refit and (iso(times[:1], record.step)[0] != data["first"] or dev_end > target):
        raise InputError(
            f"--no-refit needs the run's own calibration data, from {data['first']} to the end of dev "
            f"({data['split'].split('/')[1]}). Give a record that holds them, or leave it out."
        )
    if refit and not steps / 4 <= train_end <= steps:  # a record that begins much later, or ends earlier
        train_end = boundaries(_defaults.SPLIT, record.times)[0]
    task = make_task(
        times.to_numpy(),
        np.pad(columns(record), ((0, 0), (0, lead)), constant_values=np.nan),
        dev_start=train_end,
        test_start=target if refit else dev_end,
        lead=lead,
        reach=data["reach"],
        max_gap=data["max_gap"],
        unobserved=tuple(range(steps, target + 1)),
    )
    if target not in task.targets:
        raise InputError(
            f"The last {data['reach']} steps of {record.name} hold a gap of more than {data['max_gap']} steps, so the "
            "model has no inputs. Fill it, or forecast from an earlier date with --end."
        )
    return task


def _spec(kind: str, stored: dict[str, Any]) -> Spec:
    """Every stored value is set, so that a default that has changed since makes no difference."""
    found = registry.matching(f"{stored['package']}/{stored['name']}", kind) or registry.matching(stored["name"], kind)
    if not found:
        raise InputError(f"The run used the {kind} {stored['name']} from {stored['package']}. Install or register it.")
    now = Spec(found[0]).params
    changed = {name: value for name, value in stored["params"].items() if name in now and now[name] != value}
    return Spec(found[0], stored["given"], changed)


def _predict(record: Record, config: dict[str, Any], refit: bool) -> tuple[np.datetime64, float]:
    task, chosen = _task(record, config, refit), config["chosen"]
    specs = {kind: _spec(kind, stored) for kind, stored in config["plugins"].items() if kind != "tuner"}
    specs["decomposer"] = specs["decomposer"].fill(chosen["decomposer"])
    options = Options(**config["options"] | ({"refit": True} if refit else {}))
    run = Run(task, options=options, seed=config["seed"], **specs)  # type: ignore[arg-type]
    return task.times[-1], forecast_last(run, Choices(chosen["lags"], chosen["tuned"], chosen["model"]), record.name)


def forecast_row(
    store: Store, run_id: str, data: Any, level: float, refit: bool, data_options: dict[str, Any]
) -> dict[str, Any]:
    if not 0 < level < 1:
        raise InputError(f"--level must lie between 0 and 1, such as 0.9, not {level}.")
    run = store.run(run_id)
    _refuse_unusable(store, run)
    config = store.config(run)
    record = _read(store, run, config["data"], data, data_options)
    times, values = zip(*(_predict(record, member, refit) for member in config.get("members", [config])), strict=True)
    predicted = float(np.mean(values))

    past = store.predictions(run)
    usable = (np.array(past.period) != "train") & (pd.to_datetime(past.time) <= record.times[-1])
    lower = upper = np.array([np.nan])
    if usable.any():
        pairs = np.array(past.observed)[usable], np.array(past.predicted)[usable]
        lower, upper = conformal(*pairs, np.array([predicted]), level)
    if np.isnan(lower[0]):
        log.warning(
            "%s out-of-sample errors are too few for a %g%% interval. Lower --level.", usable.sum(), 100 * level
        )
    return {
        "time": iso(times[:1], record.step)[0],
        "lead": config["lead"],
        "predicted": predicted,
        "lower": float(lower[0]),
        "upper": float(upper[0]),
    }


def forecast(
    run_id: str,
    data: Any = None,
    *,
    level: float = FORECAST_LEVEL,
    refit: bool = True,
    tracking_uri: str | os.PathLike[str] | None = None,
    **data_options: Any,
) -> pd.DataFrame:
    """Fit a stored causal run on the record to date, and forecast its lead beyond the last value.

    ``data`` is a file, a dataset's name or a pandas object; by default the run's own source is read again. With
    ``refit=False`` the model is fitted on the same samples as in the benchmark. The result has the columns ``time``,
    ``lead``, ``predicted``, ``lower`` and ``upper``; the last two bound a conformal interval of the given ``level``.
    """
    return pd.DataFrame([forecast_row(Store(tracking_uri), run_id, data, level, refit, data_options)])
