"""Where jobs run: in worker processes on this machine, or in this process for debugging."""

import pickle
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Protocol

import cloudpickle

from hbench._engine.running.worker import Call, Failure, Workers, attempt
from hbench._plugins.registry import LOCAL, Plugin


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many jobs run at once."""

    @property
    def capacity(self) -> int:
        """How many jobs to hand over at once, so that workers have one waiting while the store is written."""

    def submit(self, call: Call) -> Future[Any]: ...

    def result(self, future: Future[Any]) -> Any:
        """What the call returned, or a Failure."""

    def close(self) -> None:
        """Stop at once, and leave no process behind."""


def pack(call: Call) -> bytes | Failure:
    packed: bytes | Failure = attempt(lambda: cloudpickle.dumps(call))
    return packed


def finished(result: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(result)
    return future


@contextmanager
def sent_by_value(plugins: Iterable[Plugin]) -> Iterator[None]:
    """A plugin from a script or notebook travels to the workers as code, since they cannot import it."""
    names = {
        plugin.module for plugin in plugins if plugin.package == LOCAL
    } - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class ProcessPool:
    def __init__(self, size: int | None, timeout: float | None) -> None:
        """Without a size, there is a worker per core."""
        self._size, self._timeout = size, timeout
        self._workers = Workers()
        self._threads: ThreadPoolExecutor | None = None

    @cached_property
    def size(self) -> int:
        import joblib  # a grid with nothing to do need not wait for this

        return self._size or int(joblib.cpu_count())

    @property
    def capacity(self) -> int:
        return 2 * self.size

    def submit(self, call: Call) -> Future[Any]:
        message = pack(call)
        if isinstance(message, Failure):
            return finished(pickle.dumps(message))
        self._threads = self._threads or ThreadPoolExecutor(self.size, thread_name_prefix="hbench")
        return self._threads.submit(self._workers.call, message, self._timeout)

    def result(self, future: Future[Any]) -> Any:
        return pickle.loads(future.result())

    def close(self) -> None:
        self._workers.close()
        if self._threads:
            self._threads.shutdown(cancel_futures=True)


class InlinePool:
    """No workers: breakpoints and profilers see the plugins, and a crash ends the grid."""

    size = 1
    capacity = 2

    def submit(self, call: Call) -> Future[Any]:
        return finished(attempt(call.work))

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def close(self) -> None:
        pass
