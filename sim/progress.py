"""A single run's progress on standard error: a bar in a terminal, an occasional line elsewhere."""

import sys
import threading
import time
from typing import Self

from rich import progress
from rich.console import Console

BAR_AFTER_S = 2.0
FIRST_LINE_AFTER_S = 10.0
LINE_EVERY_S = 30.0


class RunProgress:
    """A short run shows nothing. A thread does the showing, as one crowded interval can take minutes."""

    def __init__(self, close_h: float) -> None:
        self._close_h, self._hour, self._begun = close_h, 0.0, time.monotonic()
        self._ended = threading.Event()
        self._console = Console(stderr=True)
        self._thread = threading.Thread(target=self._bar if self._console.is_terminal else self._lines)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()

    def reach(self, hour: float) -> None:
        self._hour = hour

    def _status(self) -> str:
        if self._hour >= self._close_h:
            return "Closing the books"
        return f"Simulating hour {self._hour:,.1f} of {self._close_h:,.1f}"

    def _lines(self) -> None:
        wait_s = FIRST_LINE_AFTER_S
        while not self._ended.wait(wait_s):
            share, elapsed_s = self._hour / self._close_h, time.monotonic() - self._begun
            print(f"{self._status()} ({share:.0%} after {elapsed_s:.0f} s)", file=sys.stderr, flush=True)
            wait_s = LINE_EVERY_S

    def _bar(self) -> None:
        if self._ended.wait(BAR_AFTER_S):
            return
        with progress.Progress(
            *progress.Progress.get_default_columns(),
            progress.TimeElapsedColumn(),
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            speed_estimate_period=600,
        ) as bar:
            task = bar.add_task(self._status(), total=self._close_h, completed=int(self._hour))
            bar.tasks[0].start_time = self._begun
            while not self._ended.wait(0.25):
                bar.update(task, description=self._status(), completed=self._hour, refresh=True)
