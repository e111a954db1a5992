"""Running the author's command in a folder, with a time limit, and leaving no process behind."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_LAST_LINES = 20
_LAST_BYTES = 4000
_DEFAULTS = {
    "MPLBACKEND": "Agg",  # plt.show() would wait for someone to close its window
    "PYTHONHASHSEED": "0",  # the order of a set would differ from one trial to the next
    "PYTHONDONTWRITEBYTECODE": "1",  # a linked environment lies in the original folder
}


@dataclass(frozen=True)
class Ending:
    """``status`` is None if the command was stopped at its time limit."""

    status: int | None
    last_output: str


def _kill(process: subprocess.Popen[bytes]) -> None:
    """A notebook's kernel leaves the process group, and an orphan leaves the tree, so both are ended."""
    if process.poll() is None:
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


class CommandRunner:
    """Runs commands from any thread, and can stop all that are under way."""

    def __init__(self) -> None:
        self._running: set[subprocess.Popen[bytes]] = set()
        self._stopped = False

    def run(self, command: str, folder: Path, timeout: float) -> Ending:
        with tempfile.TemporaryFile() as output, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
            # Trials that run at once must not meet in the temporary folder.
            own_places = {"PWD": str(folder)} | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), temporary)
            process = subprocess.Popen(
                command,
                shell=True,
                cwd=folder,
                env=_DEFAULTS | os.environ | own_places,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=sys.platform != "win32",
            )
            self._running.add(process)
            status = None
            try:
                with suppress(subprocess.TimeoutExpired):
                    status = process.wait(0 if self._stopped else timeout)
            finally:
                _kill(process)
                process.wait()
                self._running.discard(process)
            output.seek(max(output.seek(0, os.SEEK_END) - _LAST_BYTES, 0))
            lines = output.read().decode(errors="replace").strip().splitlines()
        return Ending(status, "\n".join(lines[-_LAST_LINES:]))

    def stop(self) -> None:
        self._stopped = True
        for process in list(self._running):
            _kill(process)
