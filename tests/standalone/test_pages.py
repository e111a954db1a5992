"""The examples of docs/audit.md and docs/transformer.md do what those pages say."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from hbench._cli.main import cli

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.M | re.S)


def test_the_audit_commands_print_what_the_page_shows():
    (script,) = blocks("audit.md", "python")
    Path("pipeline.py").write_text(script, encoding="utf-8")
    examples = blocks("audit.md", "console")
    assert examples
    for example in examples:
        command, _, shown = example.partition("\n")
        result = CliRunner().invoke(cli, shlex.split(command.removeprefix("$ hbench ")))
        assert result.exit_code == 0, result.output
        assert doctest.OutputChecker().check_output(
            shown, result.stdout, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        ), result.stdout


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("page", ["audit.md", "transformer.md"])
def test_the_python_examples_give_what_the_page_shows(page):
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page, page, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted
    assert not outcome.failed
