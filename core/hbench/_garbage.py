"""The garbage collector's setting in processes that are hbench's own: the command and its workers."""

import gc


def collect_garbage_rarely() -> None:
    """By default Python looks for cycles after every 700 new objects, which takes a fifth of the time of imports."""
    gc.set_threshold(50_000)
