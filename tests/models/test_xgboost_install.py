"""What a user is told when XGBoost is installed but does not load."""

import subprocess
import sys

import pytest

from support import invoke

GRID = ["grid", "--decomposers", "none", "--models", "xgboost", "--jobs", "0"]
MAC_WITHOUT_LIBOMP = """
import ctypes, platform
from hbench._cli.main import main

def load(path, real=ctypes.cdll.LoadLibrary):
    if "libxgboost" in str(path):
        platform.system = lambda: "Darwin"
        raise OSError("Library not loaded: @rpath/libomp.dylib")
    return real(path)

ctypes.cdll.LoadLibrary = load
main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="the library has another name")
def test_a_mac_without_libomp_is_told_in_one_line_how_to_get_it():
    done = subprocess.run([sys.executable, "-c", MAC_WITHOUT_LIBOMP, *GRID], capture_output=True, encoding="utf-8")
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].endswith("OpenMP runtime. On macOS, run: brew install libomp")


def test_an_xgboost_whose_files_were_removed_with_xgboost_cpu_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "xgboost", None)
    assert "pip uninstall xgboost xgboost-cpu, and then pip install xgboost" in invoke(*GRID, status=2).stderr
