"""A grid's progress on standard error: a bar on a terminal, and now and then a line in a log."""

import sys
import time
from typing import Any

import click

from hbench._engine.running.progress import Progress
from hbench._text import duration

_SHORTEST_PAUSE, _LONGEST_PAUSE = 15.0, 1800.0  # seconds between lines, which double as the grid goes on


class Display:
    def __init__(self) -> None:
        self._bar: Any = None
        self._started = self._printed = time.monotonic()

    def __call__(self, progress: Progress) -> None:
        done, total = progress.runs_done, progress.runs
        spans = f"{progress.decompositions_done:,}/{progress.decompositions:,} decompositions"
        spans = spans if progress.decompositions else ""
        now = time.monotonic()
        pause = min(max(_SHORTEST_PAUSE, self._printed - self._started), _LONGEST_PAUSE)
        if sys.stderr.isatty():
            if self._bar is None:
                from tqdm import tqdm

                self._bar = tqdm(total=total, unit="run", leave=False, smoothing=0.05, miniters=0)
            self._bar.set_postfix_str(spans, refresh=False)
            self._bar.update(done - self._bar.n)
            if done == total:
                self.close()
        elif done == total or now - self._printed >= pause:
            self._printed, spent = now, now - self._started
            pace = f"about {duration(spent * (total - done) / done)} left" if 0.1 * total <= done < total else ""
            click.echo(
                ", ".join(filter(None, [f"{done:,}/{total:,} runs in {duration(spent)}", spans, pace])), err=True
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
