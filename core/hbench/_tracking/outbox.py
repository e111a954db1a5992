"""Runs that wait on disk for a tracking server that is down."""

import json
import logging
import time
from dataclasses import asdict
from pathlib import Path

from hbench._digest import digest
from hbench._files import write_atomically
from hbench._text import count
from hbench._tracking.client import StoreError
from hbench._tracking.format import FORMAT, Entry, StoredRun
from hbench._tracking.store import DEFAULT_FOLDER
from hbench._tracking.writer import Writer

log = logging.getLogger("hbench")

PAUSE = 10.0  # seconds between attempts while the grid goes on
PATIENCE = 120.0  # seconds that a finished grid waits for the server


class Outbox:
    """Sends runs to the store, and keeps those that a server does not take. ``sent`` has each by its identity."""

    def __init__(self, writer: Writer, experiment: str) -> None:
        self._writer = writer
        self._folder = Path(DEFAULT_FOLDER, "outbox", digest(writer.store.uri, experiment)).resolve()
        self._next_attempt = 0.0
        self.sent: dict[str, StoredRun] = {}

    def _waiting(self) -> list[Path]:
        return sorted(self._folder.glob("*.json"))

    def send(self, entry: Entry, replace: bool) -> None:
        identity = entry.tags["hbench.identity"]
        if self.flush():
            try:
                self.sent[identity] = self._writer.write(entry, replace)
                return
            except StoreError as error:
                if self._writer.store.database:
                    raise
                log.warning("%s Meanwhile the grid goes on, and its runs wait in %s.", error, self._folder)
                self._next_attempt = time.monotonic() + PAUSE
        letter = {"format": FORMAT, "replace": replace, "entry": asdict(entry)}
        write_atomically(self._folder / f"{identity}.json", json.dumps(letter).encode())
        self.sent[identity] = entry.stored(None)

    def flush(self) -> bool:
        """Send what is waiting, unless the last attempt has only just failed. True if nothing is left."""
        if time.monotonic() < self._next_attempt:
            return False
        for path in self._waiting():
            try:
                letter = json.loads(path.read_bytes())
                self.sent[path.stem] = self._writer.write(Entry(**letter["entry"]), letter["replace"])
            except StoreError:
                self._next_attempt = time.monotonic() + PAUSE
                return False
            except (FileNotFoundError, json.JSONDecodeError):
                pass  # another grid sent it, or it is damaged and will be computed again
            path.unlink(missing_ok=True)
        return True

    def finish(self) -> None:
        deadline = time.monotonic() + PATIENCE
        self._next_attempt = 0.0
        if self.flush():
            return
        log.info("Waiting up to %.0f seconds for the tracking server.", PATIENCE)
        while time.monotonic() < deadline:
            time.sleep(1)
            if self.flush():
                return
        log.warning(
            "The server has not taken %s. They are safe in %s: run the same command from this folder to send them.",
            count(len(self._waiting()), "run"),
            self._folder,
        )
