"""``mlflow server``, run so that it cannot outlive ``hbench ui``: it ends as soon as its standard input closes."""

import os
import runpy
import threading
from contextlib import suppress

import psutil


def _end_with_parent() -> None:
    os.read(0, 1)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            child.kill()
            child.wait()
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    runpy.run_module("mlflow", run_name="__main__")
