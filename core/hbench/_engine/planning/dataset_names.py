"""Names for files that share a name, and for stations that share an id."""

import os
from collections.abc import Sequence
from pathlib import Path

from hbench._data.by_station import Station
from hbench._data.load import is_named
from hbench._engine.planning.settings import Grid
from hbench._grouping import grouped

Listed = tuple[Grid, Station | None]


def _is_file(grid: Grid) -> bool:
    return isinstance(grid.source, os.PathLike) or (isinstance(grid.source, str) and not is_named(grid.source))


def _usual_name(listed: Listed) -> str:
    grid, station = listed
    if station:
        return station.id
    return grid.name or (
        Path(grid.source).name if _is_file(grid) else grid.source if isinstance(grid.source, str) else ""
    )


def _shortest_ends(paths: dict[str, tuple[str, ...]], fewest_parts: int) -> dict[str, str]:
    """The shortest end of each path that no other path has: north/q.csv beside south/q.csv."""
    ends: dict[str, str] = {}
    for length in range(fewest_parts, max(fewest_parts, *map(len, paths.values())) + 1):
        for end, (file, *others) in grouped(paths, lambda file: paths[file][-length:]).items():  # noqa: B023
            if not others:
                ends.setdefault(file, Path(*end).as_posix())
    return ends


def names_by_path(datasets: Sequence[Listed]) -> dict[Listed, str]:
    """The name of each dataset whose usual name is also another's. It does not depend on their order.

    Files that are all named one by one are left out: of those, the first keeps its name, as stored runs expect.
    """
    names = {}
    for alike in grouped(datasets, _usual_name).values():
        if len(alike) == 1 or not any(grid.group or station for grid, station in alike):
            continue
        file_of = {
            (grid, station): os.path.realpath(os.path.expanduser(grid.source))  # noqa: PTH111 (it never raises)
            for grid, station in alike
            if _is_file(grid) and (station or not grid.name)
        }
        paths = {file: Path(os.path.abspath(grid.source)).parts for (grid, _), file in file_of.items()}  # noqa: PTH100
        if not paths or (len(paths) == 1 and len(file_of) == len(alike)):  # one file, which several grids list
            continue
        ends = _shortest_ends(paths, fewest_parts=1 if all(station for _, station in file_of) else 2)
        for (grid, station), file in file_of.items():
            end = ends.get(file, file)
            names[grid, station] = f"{end} ({station.id})" if station else end
    return names
