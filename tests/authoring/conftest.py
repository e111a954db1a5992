import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from hbench._cli.main import cli
from hbench._plugins import registry


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


@pytest.fixture(scope="session")
def command():
    """Runs hbench in this process."""
    return lambda *words: CliRunner().invoke(cli, words, catch_exceptions=False)


@pytest.fixture(scope="session")
def python():
    """Runs Python in a process of its own, in which pip reaches no index and builds with the setuptools at hand."""

    def run(*words, executable=sys.executable, status=0, **variables):
        offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
        done = subprocess.run(
            [executable, *map(str, words)],
            env=os.environ | offline | {"PYTHONIOENCODING": "utf-8"} | variables,
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
