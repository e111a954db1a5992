"""From stored runs to Markdown tables."""

from collections.abc import Iterable, Mapping
from functools import cache

import pandas as pd

import hbench

MARKS = {"causal": "", "leaks-training": " †", "leaks-inputs": " ‡"}


@cache
def runs(experiment: str) -> pd.DataFrame:
    """An experiment's runs, with a column per parameter; `decomposer.k` is `decomposer_k`."""
    board = hbench.leaderboard(experiment, include_leaky=True)
    if (board.status != "ok").any():
        raise hbench.InputError(f"Some runs of {experiment} failed: {board.error.dropna().iloc[0]}")
    params = pd.DataFrame(board.params.tolist()).rename(columns=lambda name: name.replace(".", "_"))
    return pd.concat([board, params.drop(columns=board.columns, errors="ignore")], axis=1)


def markdown(header: Iterable[str], rows: Iterable[Iterable[str]], text_columns: int = 1) -> str:
    header = list(header)
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    return "\n".join([f"| {' | '.join(header)} |", f"|{'|'.join(rule)}|", *(f"| {' | '.join(row)} |" for row in rows)])


def cell(chosen: pd.DataFrame, column: str = "nse", digits: int = 2) -> str:
    """The mean over some runs, marked with the worst of their verdicts."""
    if chosen.empty:
        return ""
    mark = next(MARKS[verdict] for verdict in reversed(MARKS) if verdict in set(chosen.audit))
    return f"{chosen[column].mean():z.{digits}f}".replace("-", "−") + mark


def pivot(
    frame: pd.DataFrame, corner: str, rows: Mapping[str, str], columns: Mapping[str, str], digits: int = 2
) -> str:
    """Mean test NSE. Rows and columns map a title to a query."""
    body = [
        [title, *(cell(frame.query(f"({row}) and ({column})"), digits=digits) for column in columns.values())]
        for title, row in rows.items()
    ]
    return markdown([corner, *columns], body)


def baselines(frame: pd.DataFrame, digits: int = 2) -> str:
    """One sentence with the undecomposed runs of a frame."""
    plain = frame.query("role in ['plain', 'baseline']").sort_values(["role", "model"], ascending=[False, True])
    scores = [f"`{model}` {cell(group, digits=digits)}" for model, group in plain.groupby("model", sort=False)]
    return f"Without decomposition: {', '.join(scores)}."
