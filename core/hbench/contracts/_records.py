"""Where records come from: datasets, suites and readers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from os import PathLike
    from pathlib import Path

    import pandas as pd


class Dataset(Protocol):
    """A named, credited record. Building one is cheap: only ``load`` touches files.

    Optional members:

    ``unit``, ``step``, ``source``, ``credit``, ``split``
        Text. ``step`` is a word such as ``daily``, and ``split`` is the default for ``--split``.
    ``columns``
        The names of the columns, target first. A ``load`` that takes ``columns`` then gets only those that are wanted.
    ``gauge_name: str``, ``latitude``, ``longitude``, ``area_km2: float``
        The gauge, its position in degrees north and east, and the area that drains to it. Each is read after ``load``,
        and is None where it is not known.

    Optional member of the factory:

    ``id_pattern: str``
        A regular expression, which makes the plugin a family of datasets. Its name ends in ``ID``, as in ``basin-ID``.
        Any id that matches can stand there, as in ``basin-0042``, and becomes the factory's first argument. That
        argument's default is an example, on which the checks try the family.
    """

    def load(self) -> pd.DataFrame | pd.Series:
        """Return values indexed by time, NaN where missing. The first column is the target, the rest are covariates."""


class Suite(Protocol):
    """A named list of datasets, which ``--datasets`` takes in place of them all. Building one is cheap.

    Optional members:

    ``split: str``
        The default for ``--split``, in place of each dataset's own.
    ``source``, ``credit``
        Text.
    """

    @property
    def datasets(self) -> Sequence[str | PathLike[str]]:
        """Each is what ``--datasets`` takes: the name of a dataset or a suite, a file, a folder or a pattern."""


class File(Protocol):
    """What a reader is given: a file, already out of its gzip or zip archive.

    ``encoding`` is the one that the layout usually has. It is used unless the text is Unicode or the user names
    another. Every line of text ends in a newline alone.
    """

    @property
    def name(self) -> str:
        """The file's name, without its folder."""

    @property
    def folder(self) -> Path | None:
        """Where the file lies, or its archive. None for a reader's example."""

    @property
    def content(self) -> bytes:
        """All its bytes."""

    def head(self, encoding: str | None = None) -> str:
        """The whole lines among its first 16,384 bytes. This is quick, and does not fail on a binary file."""

    def text(self, encoding: str | None = None) -> str:
        """All its text."""


class Reader(Protocol):
    """Reads one layout of file, such as an agency's. hbench asks every reader before it tries its general one.

    Optional members:

    ``example: str | bytes``
        A small file in the layout, with made-up values, on which the checks try the reader.
    ``describe(file) -> dict``
        Any of ``target``, the column to forecast unless the user names another, its ``unit``, and the gauge's
        ``gauge_name``, ``latitude``, ``longitude`` and ``area_km2``.
    """

    def recognises(self, file: File) -> bool:
        """Whether the file is in this layout for certain. It is asked of every file, so look only at the head."""

    def read(self, file: File) -> pd.DataFrame:
        """Return a row per time and station, with one column of datetimes. Raise ``ValueError`` for a faulty file.

        The other columns hold values or labels, such as the station. A value is a number, or its text with a decimal
        point, and is NaN where missing. A heading may end in its unit, as in ``flow (m3/s)``. The index is ignored.
        hbench then applies the user's options, such as ``--where`` and ``--target``, as it does to any table.
        """
