"""A row per run, as JSON and data frames hold it. docs/leaderboards.md lists the keys, which are a contract."""

import json
from collections.abc import Iterable
from typing import Any

from hbench._report.ranking.audits import audit_version
from hbench._report.ranking.board import Board
from hbench._report.ranking.contenders import RIVALS, ComparedRun, Contender
from hbench._tracking.format import StoredRun, from_text

Row = dict[str, Any]

_PLUGINS = ("decomposer", "sampler", "framework", "model", "tuner")
_OWN_KEYS = {*_PLUGINS, "selector", "dataset", "target", "concurrent", "lead", "seed"}
_ALWAYS_TEXT = ("covariates", "split")  # a column may be named 1 or true

# How the keys of each nested value are spelled as columns of their own.
_COLUMNS = {
    "dev_metrics": "dev_{}",
    "left_out": "{}_left_out",
    "vs_baselines": "vs_{}",
    "p_baselines": "p_{}",
    "inflation": "{}_inflation",
    "mean": "{}_mean",
    "spread": "{}_spread",
    "params": "params.{}",
}


def typed_params(run: StoredRun) -> dict[str, Any]:
    return {
        key: text if key in _ALWAYS_TEXT else from_text(text)
        for key, text in sorted(run.params.items())
        if key not in _OWN_KEYS
    }


def _row(contender: Contender, result: ComparedRun) -> Row:
    run = result.run
    params, tags, scores, keys = run.params, run.tags, run.metrics, list(run.directions)
    row: Row = {
        "run_id": run.run_id,
        "dataset": params["dataset"],
        **{kind: params[kind] for kind in _PLUGINS},
        "params": typed_params(run),
        "lead": int(params["lead"]),
        "status": "ok" if run.ok else "failed",
        "audit": tags.get("audit"),
        "audit_version": audit_version(run),
        "reused": run.reused,
        "metrics": {key: scores.get(f"test_{key}") for key in keys},
        "label": tags["hbench.label"],
        "role": tags["role"],
        "selector": params["selector"],
        "seed": int(params["seed"]),
        "task": tags["hbench.task"],
        "target": params["target"],
        "concurrent": params["concurrent"] == "true",
        "rank": contender.rank,
        "unranked": contender.unranked,
        "dev_choice": contender.dev_choice,
        "recommended": result.recommended,
        "reason": tags.get("audit_reason"),
        "error": tags.get("error"),
        "dev_metrics": {key: scores.get(f"dev_{key}") for key in keys},
        "dev_optimistic": tags["dev_optimistic"] == "true" if run.ok else None,
        "intervals": {key: _interval(scores, key) for key in keys},
        "scored": int(scores["test_count"]) if run.ok else None,
        "left_out": {key: int(scores.get(f"test_{key}_left_out", 0)) if run.ok else None for key in keys},
        "skill": scores.get("test_skill"),
        # The first release stored a coverage from optimistic dev errors too.
        "coverage": scores.get("test_coverage") if tags.get("dev_optimistic") == "false" else None,
    }
    for rival in RIVALS:
        test = result.against.get(rival)
        row |= {f"vs_{rival}": test and test.outcome, f"p_{rival}": test and test.p}
    baselines = {rival: test for rival, test in result.against.items() if rival not in RIVALS}
    return row | {
        "vs_baselines": {rival: test.outcome for rival, test in baselines.items()},
        "p_baselines": {rival: test.p for rival, test in baselines.items()},
        "reference": contender.reference,
        "counterpart": result.counterpart and result.counterpart.run_id,
        "inflation": {key: result.inflation(key) for key in keys},
        "repeats": len(contender.results),
        "mean": {key: contender.mean(f"test_{key}") for key in keys},
        "spread": {key: contender.spread(f"test_{key}") for key in keys},
        "seconds": scores.get("seconds_total"),
    }


def _interval(scores: dict[str, float], key: str) -> list[float] | None:
    ends = [scores[name] for name in (f"test_{key}_low", f"test_{key}_high") if name in scores]
    return ends if len(ends) == 2 else None


def to_rows(boards: Iterable[Board]) -> list[Row]:
    return [_row(contender, result) for board in boards for contender in board.shown for result in contender.results]


def metric_columns(row: Row) -> Row:
    """The test scores under their own names, unless a plugin's metric is named like a key of the row."""
    return {f"test_{key}" if key in row else key: score for key, score in row["metrics"].items()}


def flatten(row: Row) -> Row:
    """The row with one value per column, for CSV."""
    flat = {key: value for key, value in row.items() if not isinstance(value, dict)} | metric_columns(row)
    for key, ends in row["intervals"].items():
        flat[f"{key}_low"], flat[f"{key}_high"] = ends or (None, None)
    for nested, column in _COLUMNS.items():
        for key, value in row[nested].items():
            flat[column.format(key)] = json.dumps(value) if isinstance(value, list | dict) else value
    return flat
