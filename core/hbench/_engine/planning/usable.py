"""Reads the datasets of all the grids, and gathers those that cannot be used, so that one message names them all."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

from hbench._data.many.messages import reading_many, settle_problems
from hbench._engine.planning.dataset_names import Listed, names_by_path
from hbench._engine.planning.dataset_tables import station_names
from hbench._engine.planning.datasets import Data, Loader
from hbench._engine.planning.settings import Grid
from hbench._errors import TooShortError
from hbench._text import some_of

log = logging.getLogger("hbench")


def _labels_of_sources(grids: list[Grid]) -> dict[int, str]:
    """What messages call each source, by its identity: its name or path, or the number of a pandas object."""
    labels: dict[int, str] = {}
    for grid in grids:
        is_text = isinstance(grid.source, str | os.PathLike)
        labels.setdefault(id(grid.source), str(grid.source) if is_text else f"dataset {len(labels) + 1}")
    return labels


def _warn_of_unused_tables(grids: list[Grid], stations: set[str]) -> None:
    if unused := dict.fromkeys(name for grid in grids for name in grid.station_tables if name not in stations):
        log.warning(
            "No dataset, file or station of this grid has the name in the config's %s, so that is not used.",
            some_of([f"[dataset.{name}]" for name in unused], 5),
        )


class UsableDatasets:
    """``pairs`` holds each grid with its data. A grid with --by comes once for each station."""

    def __init__(self, grids: list[Grid]) -> None:
        self.pairs: list[tuple[Grid, Data]] = []
        self._labels: dict[Data, str] = {}
        self._may_skip = all(grid.settings.value("skip_unreadable") for grid in grids)
        loader, labels = Loader(), _labels_of_sources(grids)
        with reading_many() as notes:
            listed: dict[Listed, str] = {}  # with what messages call each
            for grid in grids:
                label = grid.name or labels[id(grid.source)]
                with notes.reading(label):
                    listed |= {
                        (grid, each): f"{label} ({each.id})" if each else label for each in loader.stations(grid)
                    }
            names = names_by_path(list(listed))
            for (grid, station), label in listed.items():
                with notes.reading(label):
                    data = loader(grid, station, names.get((grid, station)))
                    self.pairs.append((grid, data))
                    self._labels[data] = label
                    notes.add(data.record, grid.group, target_guessed=data.options.target is None)
        if names:
            log.info(
                "Datasets that share a name are called by their paths: %s.", some_of(sorted(set(names.values())), 4)
            )
        _warn_of_unused_tables(
            grids, {name for grid, station in listed if station for name in station_names(grid.source, station.id)}
        )
        self._problems = notes.problems

    @contextmanager
    def planning(self, data: Data) -> Iterator[None]:
        """That a dataset is too short is a problem of that dataset alone. Any other error stops the grid."""
        try:
            yield
        except TooShortError as error:
            self._problems.setdefault(self._labels[data], error)

    def drop_unusable(self) -> bool:
        """Raise for the problems so far, or warn if the user allows that. True if ``pairs`` got shorter."""
        kept = [(grid, data) for grid, data in self.pairs if self._labels[data] not in self._problems]
        settle_problems(self._problems, len({self._labels[data] for _, data in kept}), self._may_skip)
        is_shorter, self.pairs = len(kept) < len(self.pairs), kept
        return is_shorter
