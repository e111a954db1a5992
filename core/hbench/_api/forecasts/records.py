"""The record that a run was made on, the record to date, and whether the two are of one gauge."""

import json
import logging
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hbench._data.load import is_named, load
from hbench._data.options import DataOptions
from hbench._data.record import Record, iso
from hbench._digest import digest
from hbench._engine.planning.datasets import columns
from hbench._errors import InputError
from hbench._tracking import format
from hbench._tracking.format import StoredRun, from_text
from hbench._tracking.store import Store
from hbench.contracts import Floats

log = logging.getLogger("hbench")

# How the record was cut and aggregated holds for any file. The other options describe the layout of the first one.
_FOR_ANY_FILE = ("start", "resample", "aggregate", "completeness", "missing")
_TOLERANCE = 0.05  # agencies round their values and revise their rating curves
_ROUNDING = 0.01  # of the variation: smaller differences are not worth a warning
_FEWEST_TO_JUDGE = 5  # fewer values may all have been revised, or all belong to one flood
_OTHER_SCALE = 10


def all_runs(store: Store) -> list[StoredRun]:
    return [run for experiment in store.experiments() for run in store.runs(experiment)]


def stored_record(store: Store, run: StoredRun, data: dict[str, Any]) -> Record | None:
    """The record as the run saw it, from the copy that its baselines hold."""
    for other in all_runs(store):
        if other.tags["role"] == format.BASELINE and other.tags["dataset_hash"] == run.tags["dataset_hash"]:
            stored = json.loads(store.text(other, format.RECORD))
            target, *covariates = np.array(stored["columns"], dtype=np.float64)
            named = dict(zip(data["covariates"], covariates, strict=True))
            times = pd.DatetimeIndex(stored["times"])
            return Record(data["name"], times, data["target"], target, named, step=data["step"])
    return None


def original_part(record: Record, data: dict[str, Any]) -> Record:
    """The run's record cut from a newer one, for a store that has lost its copy."""
    kept = (record.times >= data["first"]) & (record.times <= data["last"])
    covariates = {name: values[kept] for name, values in record.covariates.items()}
    part = replace(record, times=record.times[kept], values=record.values[kept], covariates=covariates)
    if digest(iso(part.times, part.step), columns(part)) != data["hash"]:
        raise InputError(
            f"The run cannot be checked: the baseline runs that held its record were deleted, and {record.name} does "
            "not have the same values. Restore those runs in MLflow, or run the grid again."
        )
    return part


def _at_hand(source: str) -> bool:
    return os.path.exists(source) or is_named(source)  # noqa: PTH110 (never raises)


def record_to_date(
    run: StoredRun, data: dict[str, Any], stored: Record | None, source: Any, given: dict[str, Any]
) -> Record:
    """The record given, else the run's latest or its first source as it is now, else the copy in the store."""
    latest = from_text(run.tags.get("hbench.source", "null"))
    origin = latest if isinstance(latest, dict) and _at_hand(latest["source"]) else data
    named = {"target": data["target"], "covariates": data["covariates"]}
    as_before = {key: value for key, value in origin["options"].items() if key != "end"}
    if source is None:
        own = origin["source"] or ""
        if _at_hand(own):
            log.info("Reading %s again.", own)
            return load(own, DataOptions.of(as_before | named | given))
        if stored is None:
            raise InputError(
                f"The record of {data['name']} is neither where it was nor in the store. Pass it with --data."
            )
        log.info("%s is not at hand, so the forecast starts from the record as the run saw it.", own or data["name"])
        frame = pd.DataFrame(columns(stored).T, stored.times, [stored.target, *stored.covariates])
        return replace(load(frame, DataOptions.of(named | given)), name=data["name"])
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


def check_shape(record: Record, data: dict[str, Any]) -> None:
    if record.step != data["step"] or len(record.covariates) != len(data["covariates"]):
        raise InputError(
            f"The run was made on steps of {data['step']} with the covariates {data['covariates']}, but {record.name} "
            f"has steps of {record.step} and {list(record.covariates)}. Use --resample, --covariates or other data."
        )


def _refusal(finding: str) -> InputError:
    return InputError(
        f"{finding} That looks like another unit or another gauge, for which the run's choices and its interval do not "
        "hold. Pass the run's own gauge in its own unit, or run the grid on this record."
    )


def _compare_shared(name: str, old: "pd.Series[float]", new: "pd.Series[float]") -> bool:
    """Refuse a column that differs at most of the shared times. False if those are too few to tell."""
    pairs = pd.DataFrame({"old": old, "new": new}).dropna()
    pairs = pairs[(pairs != 0).any(axis=1)]  # dry days agree in any unit
    # A lake's level is large beside its variation, and a low flow is small beside it. The smaller of the two counts.
    variation = (old - old.median()).abs().mean()
    sizes = pairs.abs().max(axis=1).clip(upper=variation or None)
    different = pairs[(pairs.new - pairs.old).abs() > _TOLERANCE * sizes]
    enough = len(pairs) >= _FEWEST_TO_JUDGE
    if len(different):
        example = different.iloc[len(different) // 2]
        finding = (
            f"{name} differs from the run's record at {len(different):,} of the {len(pairs):,} times compared: on "
            f"{example.name:%Y-%m-%d} it has {example.new:.6g}, where the run had {example.old:.6g}."
        )
        if enough and len(different) > len(pairs) / 2:
            raise _refusal(finding)
        if (different.new - different.old).abs().max() > _ROUNDING * variation:
            log.warning("%s The forecast takes those values as corrections.", finding)
    return enough


def _compare_scale(name: str, old: Floats, added: Floats) -> None:
    """Refuse values at new times that are typically ten times the largest stored one, or a tenth of the smallest."""
    old, added = (np.abs(values[np.isfinite(values) & (values != 0)]) for values in (old, added))
    if not len(old) or not len(added):
        return
    typical = float(np.median(added))
    too_large = typical > _OTHER_SCALE * old.max()
    if too_large or typical < old.min() / _OTHER_SCALE:
        finding = (
            f"The new values of {name} are typically {typical:.6g} in size, but those of the run's record lie between "
            f"{old.min():.6g} and {old.max():.6g}."
        )
        if len(added) >= _FEWEST_TO_JUDGE and (too_large or len(added) > len(old) / 10):  # else a river running dry
            raise _refusal(finding)
        log.warning("%s Check their unit.", finding)


def check_same_gauge(record: Record, stored: Record) -> None:
    """Refuse another unit or gauge, in the target or in a covariate. Some revised values are only told of."""
    names = [f"{column} in {record.name}" for column in (record.target, *record.covariates)]
    compared = []
    for name, old, new in zip(names, columns(stored), columns(record), strict=True):
        compared.append(_compare_shared(name, pd.Series(old, stored.times), pd.Series(new, record.times)))
        added = new[~record.times.isin(stored.times)]
        _compare_scale(name, old, added)
        if len(added) > _FEWEST_TO_JUDGE:  # the unit may have changed only lately
            _compare_scale(name, old, added[-_FEWEST_TO_JUDGE:])
    if not compared[0]:
        log.warning(
            "%s shares too few values with the run's record to tell whether it is the same gauge in the same unit. "
            "Pass the whole record to have that checked.",
            record.name,
        )
