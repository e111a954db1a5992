"""Leaderboards as pandas data frames."""

from collections.abc import Iterable

import pandas as pd

from hbench._report.ranking.board import Board, make_boards
from hbench._report.text.rows import metric_columns, to_rows
from hbench._tracking.format import StoredRun

_FIRST = ["dataset", "lead", "rank", "label", "audit"]  # what a notebook shows of a wide frame


def boards_to_frame(boards: Iterable[Board]) -> pd.DataFrame:
    rows = to_rows(boards)
    if not rows:
        return pd.DataFrame(columns=_FIRST)
    frame = pd.DataFrame(rows).astype({"rank": "Int64", "scored": "Int64", "audit_version": "Int64"})
    scores = pd.DataFrame([metric_columns(row) for row in rows], dtype=float)
    return pd.concat([frame[_FIRST], scores, frame.drop(columns=_FIRST)], axis=1)


def to_frame(runs: Iterable[StoredRun]) -> pd.DataFrame:
    """The rows of the JSON leaderboard, with a column per metric too."""
    return boards_to_frame(make_boards(runs))
