"""``mlflow server``, run so that it cannot outlive ``hbench ui``: it ends as soon as its standard input closes."""

import os
import runpy
import signal
import sys
import threading
from contextlib import suppress
from typing import IO

import psutil

from hbench._stdin import detach_stdin


def _end_with_parent(pipe: IO[bytes]) -> None:
    os.read(pipe.fileno(), 1)
    # MLflow ends this process as soon as its first child has died, which would leave the others running. So the whole
    # group, which is this process's own, is ended by one signal. Windows has no groups, so there that child goes last.
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    children = psutil.Process().children(recursive=True)
    for child in reversed(children):
        with suppress(psutil.NoSuchProcess):
            child.kill()
    psutil.wait_procs(children, timeout=2)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, args=[detach_stdin()], daemon=True).start()
    runpy.run_module("mlflow", run_name="__main__")
