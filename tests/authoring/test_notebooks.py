"""Plugins from code that exists in no file, as in a notebook."""

import json

import pytest

NOTEBOOK = """
import json, sys
import numpy as np, pandas as pd
import hbench, hbench.contracts

CELL = '''
SHARE = 0.5

class Shares:
    def decompose(self, values):
        return np.stack([SHARE * values, (1 - SHARE) * values])

class First:
    def parts(self, components):
        return [hbench.contracts.Part((0,), target=0)]

    def combine(self, predictions):
        return predictions[0]

@hbench.hookimpl
def hbench_decomposers():
    return {"shares": Shares}

@hbench.hookimpl
def hbench_frameworks():
    return {"first": First}

hbench.register(hbench_decomposers, hbench_frameworks)
'''
flow = pd.Series(10 + np.sin(np.arange(200) / 5), pd.date_range("2001-01-01", periods=200))
for cell in (CELL, *sys.argv[1:]):
    exec(cell)
    board = hbench.grid(flow, decomposers="shares", frameworks="first", models="ar", metrics="mae", jobs=1)
    print(board[board.decomposer == "shares"].iloc[0][["status", "reused", "mae"]].to_json())
"""


@pytest.mark.slow
def test_a_cell_runs_in_workers_and_is_reused_until_it_is_edited(python):
    def notebook(*later_cells):
        return [json.loads(line) for line in python("-c", NOTEBOOK, *later_cells).stdout.splitlines()]

    first, edited = notebook("SHARE = 0.8")
    (restarted,) = notebook()
    assert [(run["status"], run["reused"]) for run in (first, edited, restarted)] == [
        ("ok", False),
        ("ok", False),
        ("ok", True),
    ]
    # A sine is forecast exactly, so the error is the share that is left out of a flow of about 10.
    assert [round(run["mae"]) for run in (first, edited, restarted)] == [5, 2, 5]
