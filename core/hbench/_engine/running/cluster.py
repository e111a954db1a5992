"""Jobs on Dask distributed. Each carries its own data, so no file system is shared.

A Dask worker hands the job to a worker process of hbench's own, as on one machine. So a crash or a timeout fails that
job alone, and the Dask worker lives on.
"""

import logging
import pickle
import time
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from functools import partial
from typing import Any

from hbench._engine.planning.planned_run import pipeline_code
from hbench._engine.running.pools import finished, pack
from hbench._engine.running.worker import Call, Failure, Workers
from hbench._errors import InputError
from hbench._plugins import registry
from hbench._plugins.fingerprint import fingerprint

log = logging.getLogger("hbench")

_EXTRA_JOBS = 32  # an adaptive cluster grows only by the work that its scheduler has been given
_workers_by_grid: dict[str, Workers] = {}  # on a Dask worker, by grid


def _run(grid: str, check: bytes, timeout: float | None, message: bytes) -> bytes:
    return _workers_by_grid.setdefault(grid, Workers()).call(message, timeout, check)


def _task() -> Callable[[bytes, bytes], bytes]:
    """What Dask runs. The scheduler unpickles every task, and need not have hbench.

    So this is an inner function, which travels as code, and all that names hbench stays pickled until a worker has it.
    """

    def hbench_job(runner: bytes, message: bytes) -> bytes:
        answer: bytes = pickle.loads(runner)(message)
        return answer

    return hbench_job


def _dismiss(grid: str) -> None:
    if grid in _workers_by_grid:
        _workers_by_grid.pop(grid).close()


def _check(pipeline: str | None, wanted: list[tuple[str, str, str, str]]) -> None:
    if pipeline != pipeline_code():
        raise InputError("it has another version of hbench")
    for kind, package, name, code in wanted:
        found = registry.matching(f"{package}/{name}", kind)
        if not found or fingerprint(found[0]) != code:
            raise InputError(f"it {'has another version of' if found else 'lacks'} the {kind} {name} from {package}")


class ClusterPool:
    def __init__(self, address: str, timeout: float | None, plugins: Iterable[registry.Plugin]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
        try:
            self._client = distributed.Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with dask scheduler, and pass its tcp://host:port."
            ) from None
        self._address, self._grid = address, uuid.uuid4().hex
        self._size, self._counted = 1, 0.0
        self._executor = self._client.get_executor(pure=False)
        wanted = [(p.kind, p.package, p.name, fingerprint(p)) for p in plugins if p.package != registry.LOCAL]
        check = pickle.dumps(Call(partial(_check, pipeline_code(), wanted)))
        self._task, self._runner = _task(), pickle.dumps(partial(_run, self._grid, check, timeout))
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        """Workers that join later are checked when they get their first job."""
        if not self._client.nthreads():
            log.info("Waiting for a worker to join %s.", self._address)
            # An adaptive cluster starts its first worker only once there is a task.
            self.result(self._client.submit(pickle.dumps, None, pure=False))
        nothing = pickle.dumps(Call(int))
        addresses = list(self._client.nthreads())
        checks = [
            self._client.submit(self._task, self._runner, nothing, workers=[each], allow_other_workers=True, pure=False)
            for each in addresses
        ]
        for address, check in zip(addresses, checks, strict=True):
            answer = self.result(check)
            if isinstance(answer, Failure):
                raise InputError(
                    f"The worker {address} cannot run this grid: {answer.message.removeprefix('InputError: ')}. "
                    "Install the same hbench and plugin packages there as here."
                )

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted > 5:  # workers come and go
            with suppress(Exception):  # a lost scheduler shows in the results
                self._size = max(sum(self._client.nthreads().values()), 1)
            self._counted = time.monotonic()
        return self._size

    @property
    def capacity(self) -> int:
        return 2 * self.size + _EXTRA_JOBS

    def _lost(self) -> InputError:
        return InputError(
            f"The scheduler {self._address} was lost. Finished runs are kept: run the same command again."
        )

    def submit(self, call: Call) -> Future[Any]:
        message = pack(call)
        if isinstance(message, Failure):
            return finished(pickle.dumps(message))
        if self._client.status != "running":
            raise self._lost()
        future: Future[Any] = self._executor.submit(self._task, self._runner, message)
        return future

    def result(self, future: Future[Any]) -> Any:
        try:
            return pickle.loads(future.result())
        except CancelledError:
            raise self._lost() from None
        except Exception as error:
            if "deserialization of the task graph" in str(error):
                raise InputError(
                    f"The scheduler {self._address} cannot read this grid's jobs. Start it with the same versions of "
                    "Python and Dask as here."
                ) from None
            return Failure(f"{type(error).__name__}: {error}")  # Dask gives up on a job that has lost several workers

    def close(self) -> None:
        with suppress(Exception):
            if self._client.status == "running":
                self._client.run(_dismiss, self._grid, on_error="ignore")
        with suppress(Exception):
            self._client.close(timeout=5)
