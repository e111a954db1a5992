"""An edit changes a plugin's fingerprint, and nothing else does."""

import json
import sys
from functools import cache
from pathlib import Path

import pytest

import hbench
from hbench._plugins import registry
from hbench._plugins.fingerprint import fingerprint

CELL = """
import functools, re
from dataclasses import dataclass, field
import numpy as np, pandas as pd
from sklearn.base import BaseEstimator
from sklearn.linear_model import Ridge
import hbench

SHIFT = 101
TABLE = pd.DataFrame({"a": np.where(np.arange(500) == 250, 102, 0), "b": "text"}, pd.date_range("2001", periods=500))
WEIGHTS = np.full(3, 103)
STEPS = {"first": [lambda x: x + 104]}
WORDS = ({"low", "high", "w105"},)
PATTERN = re.compile("106")

class Settings:
    def __init__(self, size):
        self.size = size
    def grow(self, x):
        return x + self.size + 107

GROW = Settings(108).grow

@functools.cache
def cached():
    return 109

def make(amount):
    def add(x):
        return add(x - 1) if x > 0 else amount
    return add

ADD = make(110)

class Base(BaseEstimator):
    def fit(self, x, y, sample_weight=None):
        return Ridge(alpha=111).fit(x, y)

@dataclass
class Mine(Base):
    depth: int = 112
    sizes: list = field(default_factory=lambda: [113])
    limit = 114

    @functools.cached_property
    def slow(self):
        return 115

    @property
    def quick(self):
        return 116

    @staticmethod
    def helper(then=lambda: 117):
        return then()

    def predict(self, x):
        return [SHIFT, TABLE, WEIGHTS, STEPS, WORDS, PATTERN, GROW, cached(), ADD, self.board]

@hbench.hookimpl
def hbench_models():
    return {"mine": functools.partial(Mine, depth=118)}

hbench.register(hbench_models)
"""


def mine():
    return fingerprint(registry.find("model", "mine"))


def run_cell(code, **scope):
    exec(compile(code, "<cell>", "exec", dont_inherit=True), scope)
    return scope


@pytest.mark.parametrize("scope", [{"__name__": "__main__"}, {}], ids=["notebook", "bare-exec"])
def test_each_edit_of_a_cell_gives_another_fingerprint(scope):
    seen = {}
    for number in range(100, 119):  # 100 is nowhere in the cell
        run_cell(CELL.replace(str(number), "999"), **scope)
        assert seen.setdefault(mine(), number) == number


def test_comments_and_unrelated_variables_leave_the_fingerprint():
    run_cell(CELL, __name__="__main__")
    before = mine()
    run_cell("# a remark\n\n" + CELL, __name__="__main__", board="named like an attribute")
    assert mine() == before


def test_reading_a_table_leaves_the_fingerprint():
    table = run_cell(CELL, __name__="__main__")["TABLE"]
    before = mine()
    assert (table.index.year[0], table.index.is_monotonic_increasing, table.index.freqstr) == (2001, True, "D")
    assert mine() == before


def test_a_value_set_in_a_later_cell_counts_from_the_next_lookup():
    scope = run_cell(CELL, __name__="__main__")
    plugin = registry.find("model", "mine")
    before = fingerprint(plugin)
    scope["SHIFT"] = 0
    assert fingerprint(plugin) == before != mine()


def test_the_fingerprint_of_a_cell_is_the_same_in_another_process(python):
    report = "from hbench._plugins import fingerprint as f, registry; print(f.fingerprint(registry.find(None, 'mine')))"
    run_cell(CELL, __name__="__main__")
    assert python("-c", CELL + report, PYTHONHASHSEED="1").stdout.strip() == mine()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Importable, with modules that are forgotten afterwards."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_installed", cache(registry._installed.__wrapped__))
    yield tmp_path
    for name in ("my_hooks", "my_helper"):
        sys.modules.pop(name, None)


HOOKS = """
import hbench

def model():
    import my_helper
    return my_helper.SIZE

@hbench.hookimpl
def hbench_models():
    return {"mine": model}
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def install(hooks=HOOKS):
    """A distribution of two top-level modules, as pip leaves it."""
    write(
        {
            "my_hooks.py": hooks,
            "my_helper.py": "SIZE = 1",
            "my_package-1.dist-info/METADATA": "Name: my-package\nVersion: 1\n",
            "my_package-1.dist-info/entry_points.txt": "[hbench]\nmine = my_hooks\n",
            "my_package-1.dist-info/top_level.txt": "my_helper\nmy_hooks\n",
        }
    )


@pytest.mark.parametrize("prepare", [install, lambda: run_cell(HOOKS + "hbench.register(hbench_models)")])
def test_editing_a_helper_that_is_imported_late_changes_the_fingerprint(folder, prepare):
    write({"my_helper.py": "SIZE = 1"})
    prepare()
    before = mine()
    write({"my_helper.py": "SIZE = 2"})
    assert mine() != before


def test_a_package_edited_after_its_import_shares_results_with_neither_version(folder, python, caplog):
    def in_a_new_process():
        report = (
            "from hbench._plugins import fingerprint as f, registry as r; print(f.fingerprint(r.find(None, 'mine')))"
        )
        return python("-c", report).stdout.strip()

    install()
    old = in_a_new_process()
    assert mine() == old
    write({"my_hooks.py": HOOKS.replace("SIZE", "SIZE + 1")})
    assert len({old, mine(), mine(), in_a_new_process()}) == 3
    assert caplog.text.count("my_hooks was edited after Python imported it") == 1


@pytest.mark.parametrize(
    ("hooks", "cause"),
    [
        (f"HBENCH_API_VERSION = {hbench.PLUGIN_API_VERSION + 1}" + HOOKS, "needs plugin API"),
        (HOOKS.replace("hbench_models", "hbench_model"), "hbench_model"),
        (HOOKS.replace('"mine"', '"my model"'), "without spaces"),
        ("raise SystemExit(1)", "SystemExit"),
    ],
)
def test_a_package_that_cannot_load_is_left_out_with_its_cause(folder, command, hooks, cause):
    install(hooks)
    result = command("plugins", "list", "--format", "json")
    packages = {row["package"] for row in json.loads(result.stdout)}
    assert ("hbench" in packages, "my-package" in packages) == (True, False)
    (warning,) = result.stderr.splitlines()
    assert "my-package" in warning
    assert cause in warning
