import csv
import io
import json
import re

import pytest
from markdown_it import MarkdownIt

from hbench._cli.leaderboard import print_board
from hbench._report.ranking.board import make_boards
from hbench._report.text import layouts, tables
from hbench._report.text.frames import to_frame
from hbench._report.text.sentences import number
from report.made_up import run


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def show(runs, output_format):
        print_board(runs, output_format)
        return capsys.readouterr().out

    return show


def test_the_table_fits_80_columns_and_explains_every_run_that_is_not_ranked(printed):
    long = "vmd:k=11:alpha=3000:init=uniform:tol=1e-09 tsdp-causal direct xgboost:trees=450"
    interval = {"test_nse_low": -10.2, "test_nse_high": 0.9}
    runs = [run(long, nse, seed=seed, **interval) for seed, nse in enumerate((0.6, 0.8))]
    runs += [run("ssa fsdb sum m", 0.25), run("ssa odb sum m", 0.75, audit="leaks-inputs"), run("plain x", ok=False)]
    text = printed(runs, "table")
    assert max(map(len, text.splitlines())) <= 80
    assert "0.700±0.141" in text
    assert re.search(r"ssa odb sum m +0\.750 +\+0\.500 .*leaks-inputs +\w{8}\n +the reason for leaks-inputs", text)
    assert re.search(r"plain x +\w{8}\n +ValueError: it broke", text)
    assert all(each.run_id[:8] in text for each in (runs[0], *runs[2:]))


def test_a_cap_keeps_the_baselines_and_the_dev_choice():
    runs = [run(f"plain m{index}", 0.9 - index / 100, dev_nse=float(index == 7)) for index in range(10)]
    text = layouts.terminal(tables.board_blocks(make_boards([*runs, run("persistence")]), top=2), 80)
    assert re.findall(r"^ ?(\*?\d+)  (plain m\d|persistence)", text, re.MULTILINE) == [
        ("1", "plain m0"),
        ("2", "plain m1"),
        ("*8", "plain m7"),
        ("11", "persistence"),
    ]
    assert "7 more rows" in text


@pytest.mark.parametrize(
    ("value", "typical", "text"),
    [
        (0.0074, 0.8, "0.007"),
        (-1e-9, 0.8, "0.000"),
        (0.01234, 0.02, "0.0123"),
        (1234.5, 2000, "1234"),
        (-3e9, 1, "-3.00e+09"),
    ],
)
def test_scores_get_the_decimals_of_their_column(value, typical, text):
    assert number(value, typical) == text


def test_scores_near_one_get_another_decimal(printed):
    assert "0.9981" in printed([run("plain m", 0.9981), run("persistence", 0.9962)], "table")


def test_parameters_are_typed_but_names_stay_text(printed):
    params = {"dataset": "007", "covariates": "1", "chosen.lags": "[[1, 2]]", "scale": "unit", "pca": "null"}
    (row,) = json.loads(printed([run("vmd:k=8 fsdb sum m", params=params)], "json"))
    assert (row["dataset"], row["decomposer"], row["lead"]) == ("007", "vmd", 1)
    assert row["params"] == {
        **{"covariates": "1", "split": "60/20/20", "decomposer.k": 8},
        **{"chosen.lags": [[1, 2]], "scale": "unit", "pca": None, "pool": False, "simulator": None},
    }


def test_a_frame_has_a_float_column_per_metric_even_if_one_is_named_like_a_key():
    frame = to_frame(
        [run("plain m", 0.75, test_rank=3.0, tags={"hbench.metrics": '{"nse": "higher", "rank": "lower"}'})]
    )
    assert frame.loc[0, ["nse", "test_rank", "rank"]].tolist() == [0.75, 3.0, 1]
    assert frame.columns.is_unique


def test_csv_disarms_formulas_and_leaves_negative_numbers_alone(printed, odd_name):
    (row,) = csv.DictReader(io.StringIO(printed([run("plain m", -0.25, dataset=odd_name)], "csv")))
    assert (row["dataset"], row["nse"], row["params.split"]) == (f"'{odd_name}", "-0.25", "60/20/20")


def test_markdown_renders_a_name_as_its_own_text(printed, odd_name):
    name = odd_name + " [a](b) `c` &lt; ~~d~~"
    text = printed([run("plain m", dataset=name, tags={"hbench.label": name})], "markdown")
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(text)
    pieces = [piece for token in tokens for piece in token.children or []]
    assert {piece.type for piece in pieces} == {"text"}
    assert name in [piece.content for piece in pieces]
    assert sum(token.type == "table_open" for token in tokens) == 1


def test_latex_escapes_every_special_character(printed):
    text = printed([run("plain m", ok=False, tags={"hbench.label": r"[a]\input{b}_$%&#^~<--"})], "latex")
    expected = r"{[}a{]}\textbackslash{}input\{b\}\_\$\%\&\#\textasciicircum{}\textasciitilde{}\textless{}-{}- & "
    assert any(line.startswith(expected) for line in text.splitlines())


def test_a_name_cannot_send_codes_to_the_terminal():
    blocks = tables.board_blocks(make_boards([run("plain m", dataset="a\x1b[2Jb", tags={"hbench.label": "x\x07\ny"})]))
    assert not re.search(r"[\x07\x1b]", layouts.terminal(blocks, 80))


def test_5000_runs_all_come_out_in_order(printed):
    runs = [run(f"vmd:k={index} fsdb sum m", index / 5000, p_persistence=0.01) for index in range(5000)]
    found = json.loads(printed(runs, "json"))
    assert [row["run_id"] for row in found] == [each.run_id for each in reversed(runs)]
