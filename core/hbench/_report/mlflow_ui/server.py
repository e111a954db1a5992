"""``mlflow server``, run so that it cannot outlive ``hbench ui``: it ends as soon as its standard input closes."""

import os
import runpy
import threading
from contextlib import suppress
from typing import IO

import psutil

from hbench._stdin import detach_stdin


def _end_with_parent(pipe: IO[bytes]) -> None:
    os.read(pipe.fileno(), 1)
    children = psutil.Process().children(recursive=True)
    for child in children:  # all before any wait, since MLflow ends this process when its first child has died
        with suppress(psutil.NoSuchProcess):
            child.kill()
    psutil.wait_procs(children, timeout=2)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, args=[detach_stdin()], daemon=True).start()
    runpy.run_module("mlflow", run_name="__main__")
