"""A worker process, and the parent's handle on it.

The pools of the standard library lose every pending job when one process dies, cannot stop a job that hangs, and import
the user's script again. This is a subprocess that takes pickled calls on its standard input: it needs no fork,
and it ends as soon as that pipe closes, so it cannot outlive its parent. Pickles travel only over these pipes.
"""

import ctypes
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

import cloudpickle

from hbench._garbage import collect_garbage_rarely
from hbench._stdin import detach_stdin

_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR", "BLIS")
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); from hbench._engine.running.worker import serve; serve()"
)


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a call that raised, crashed or took too long."""

    message: str
    traceback: str = ""


@dataclass(frozen=True)
class Call:
    """``prepare`` is for imports: the time limit starts after it."""

    work: Callable[[], Any]
    prepare: Callable[[], Any] | None = None


def attempt(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except (Exception, SystemExit) as error:
        text = " ".join(str(error).split())[:1000]
        return Failure(f"{type(error).__name__}: {text}" if text else type(error).__name__, traceback.format_exc())


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8, "big"))
    pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    header = pipe.read(8)
    message = pipe.read(size := int.from_bytes(header, "big"))
    if len(header) < 8 or len(message) < size:
        raise EOFError
    return message


def _kill_group(pid: int) -> None:
    """End a worker along with any processes that a plugin started in it."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def serve() -> None:
    """The worker's main loop."""
    if sys.platform == "linux":  # the listener below needs the GIL, which a plugin's compiled code may hold for long
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
    collect_garbage_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = detach_stdin(), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a plugin prints goes to standard error
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                inbox.put(_receive(requests))
        _kill_group(os.getpid())
        os._exit(0)

    def unpack() -> Call:
        call: Call = pickle.loads(inbox.get())
        if call.prepare:
            call.prepare()
        return call

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            call = attempt(unpack)
            _send(replies, b"")  # started
            result = call if isinstance(call, Failure) else attempt(call.work)
            sys.stdout.flush()
            _send(replies, cloudpickle.dumps(result))
            del call, result
    os._exit(0)


class Worker:
    """One process with one thread for its numerical libraries."""

    def __init__(self) -> None:
        threads = {f"{name}_NUM_THREADS": "1" for name in _ONE_THREAD} | {"VECLIB_MAXIMUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, json.dumps([str(each) for each in sys.path])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **threads},
            start_new_session=sys.platform != "win32",
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, message: bytes, timeout: float | None) -> bytes:
        """The pickled result of a pickled ``Call``."""
        process, late = self._process, threading.Event()
        assert process.stdin and process.stdout

        def expire() -> None:
            late.set()
            self.kill()

        timer = threading.Timer(timeout or 0, expire)
        timer.daemon = True
        try:
            _send(process.stdin, message)
            _receive(process.stdout)
            if timeout:
                timer.start()
            return _receive(process.stdout)
        except (EOFError, OSError, ValueError):
            self.close()
            if late.is_set():
                return pickle.dumps(Failure(f"stopped after the --timeout of {timeout:g} seconds"))
            code = process.returncode
            how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
            return pickle.dumps(Failure(f"the worker process died ({how})"))
        finally:
            timer.cancel()

    def kill(self) -> None:
        if self.alive:
            _kill_group(self._process.pid)
            self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()


class Workers:
    """A worker for each thread that calls, replaced when it dies."""

    def __init__(self) -> None:
        self._workers: dict[int, Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    def call(self, message: bytes, timeout: float | None, check: bytes | None = None) -> bytes:
        """``check`` is a call that a new worker must first answer with None."""
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                return pickle.dumps(Failure("the grid was stopped"))
            worker = self._workers.get(thread)
            new = worker is None or not worker.alive
            if worker is None or new:
                worker = self._workers[thread] = Worker()
        if new and check and pickle.loads(answer := worker.call(check, None)) is not None:
            worker.close()
            return answer
        return worker.call(message, timeout)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._workers.values():
            worker.kill()
        for worker in self._workers.values():
            worker.close()
