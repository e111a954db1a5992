"""docs/plugins.md, followed as it stands in a new environment that sees this one's packages."""

import re
import shlex
from pathlib import Path

import pytest

from support import new_environment

PAGE = Path(__file__).parents[2] / "docs" / "plugins.md"


def score_and_id(board, label):
    return re.search(rf"{label} +(0\.\d+) .* ([0-9a-f]{{8}})\b", board).groups()


@pytest.mark.slow
def test_the_tutorial_works_and_its_edit_is_computed_anew(python, tmp_path):
    executable = new_environment(tmp_path / "environment")
    starts = {"python": [], "hbench": ["-P", "-m", "hbench"]}  # like the command, -P imports nothing from the folder
    done = {}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.M | re.S):
        if language == "python":  # its first line names its file
            Path(block.partition("\n")[0].removeprefix("# ")).write_text(block, encoding="utf-8")
            continue
        for line in block.splitlines():
            program, *words = shlex.split(line)
            done[line] = python(*starts[program], *words, executable=executable)
            assert "Warning" not in done[line].stderr

    printed = done["hbench plugins new lowflow --kind decomposer"].stdout
    assert "python -m pip install -e ./lowflow pytest" in printed
    assert re.search(r"lowflow +huber +causal +0\.\d", done["python huber.py"].stdout)

    # Both grids hold the plugin with the same parameters, so only its code tells the two apart.
    before, after = (each.stdout for line, each in done.items() if line.startswith("hbench grid"))
    assert score_and_id(before, "plain ridge") == score_and_id(after, "plain ridge")
    old, new = (score_and_id(board, "lowflow fsdb sum ridge") for board in (before, after))
    assert not set(old) & set(new)
