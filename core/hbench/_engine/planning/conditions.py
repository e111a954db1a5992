"""A config's `when` and `unless`, by which one recipe serves many gauges or one, daily or monthly."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from hbench._engine.planning.datasets import Data
from hbench._engine.planning.settings import Grid
from hbench._errors import InputError

_FORM = 'Write it as {step = "daily", datasets = 10}: with that step, and at least so many datasets that have it.'


def _holds(key: str, condition: Any, step: str, datasets: int) -> bool:
    is_table = isinstance(condition, Mapping) and condition and condition.keys() <= {"step", "datasets"}
    if not (is_table and isinstance(condition.get("step", ""), str) and isinstance(condition.get("datasets", 0), int)):
        raise InputError(f"{key} = {condition!r} is no condition. {_FORM}")
    return bool(condition.get("step", step) == step and datasets >= condition.get("datasets", 0))


def applicable(pairs: list[tuple[Grid, Data]]) -> list[tuple[Grid, Data]]:
    """The pairs whose grid applies to their data."""
    alike = Counter((grid.table, data.record.frequency) for grid, data in pairs)

    def applies(grid: Grid, data: Data) -> bool:
        facts = data.record.frequency, alike[grid.table, data.record.frequency]
        when, unless = grid.settings["when"], grid.settings["unless"]
        return (when is None or _holds("when", when, *facts)) and (
            unless is None or not _holds("unless", unless, *facts)
        )

    kept = [pair for pair in pairs if applies(*pair)]
    if pairs and not kept:
        raise InputError("No grid of the config applies to these datasets. Check its when and unless, and --only.")
    return kept
