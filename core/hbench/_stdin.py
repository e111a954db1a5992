"""Standard input for a process that listens to its parent in a thread."""

import os
from typing import IO


def detach_stdin() -> IO[bytes]:
    """The pipe from the parent, which then is no longer standard input, here or in this process's children.

    On Windows, while a thread waits on a piped standard input, starting a child or importing numpy hangs
    (https://github.com/numpy/numpy/issues/24290).
    """
    pipe = os.fdopen(os.dup(0), "rb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe
