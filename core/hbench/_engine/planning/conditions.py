"""A config's `when` and `unless`, by which one recipe serves many gauges or one, daily or monthly."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from hbench._engine.planning.datasets import Data
from hbench._engine.planning.settings import Grid
from hbench._errors import InputError

_TYPES = {"step": (str,), "datasets": (int,), "years": (int, float)}
_FORM = (
    'Write any of {step = "daily", datasets = 10, years = 1}: that step, at least so many datasets that have it, and '
    "at least so long a train."
)


def _holds(key: str, condition: Any, data: Data, datasets: int) -> bool:
    is_table = isinstance(condition, Mapping) and condition
    if not (is_table and all(isinstance(value, _TYPES.get(name, ())) for name, value in condition.items())):
        raise InputError(f"{key} = {condition!r} is no condition. {_FORM}")
    times, step = data.record.times, data.record.frequency
    years = (times[data.dev_start] - times[0]).days / 365
    is_enough = datasets >= condition.get("datasets", 0) and years >= condition.get("years", 0)
    return bool(is_enough and condition.get("step", step) == step)


def applicable(pairs: list[tuple[Grid, Data]]) -> list[tuple[Grid, Data]]:
    """The pairs whose grid applies to their data. A list of conditions holds if any of them does."""
    alike = Counter((grid.table, data.record.frequency) for grid, data in pairs)

    def holds(key: str, grid: Grid, data: Data) -> bool:
        given = grid.settings[key]
        conditions = given if isinstance(given, list) else [given]
        return any(_holds(key, each, data, alike[grid.table, data.record.frequency]) for each in conditions)

    def applies(grid: Grid, data: Data) -> bool:
        is_ruled_out = grid.settings["unless"] is not None and holds("unless", grid, data)
        return not is_ruled_out and (grid.settings["when"] is None or holds("when", grid, data))

    kept = [pair for pair in pairs if applies(*pair)]
    if pairs and not kept:
        raise InputError("No grid of the config applies to these datasets. Check its when and unless, and --only.")
    return kept
