"""The progress of a run or a study on standard error: a bar in a terminal, an occasional line elsewhere."""

import sys
import threading
import time
from typing import Self

from rich import progress
from rich.console import Console

BAR_AFTER_S = 2.0
FIRST_LINE_AFTER_S = 10.0
LINE_EVERY_S = 30.0


class Progress:
    """Shows progress once work has taken a while. It uses a thread, as one step can take minutes.

    If `shown` is None, progress is shown only in a terminal.
    """

    def __init__(self, shown: bool | None) -> None:
        self._console = Console(stderr=True)
        in_terminal = self._console.is_terminal
        self._shown = in_terminal if shown is None else shown
        self._thread = threading.Thread(target=self._bar if in_terminal else self._lines, daemon=True)
        self._ended = threading.Event()
        self._status, self._share, self._begun = "Starting", 0.0, time.monotonic()

    def __enter__(self) -> Self:
        if self._shown:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._shown:
            self._thread.join()

    def begin(self, announcement: str) -> None:
        """Start the next stage of the work. Outside a terminal, it is announced at once."""
        self._begun = time.monotonic()
        if self._shown and not self._console.is_terminal:
            print(announcement, file=sys.stderr, flush=True)

    def update(self, status: str, share: float) -> None:
        """Say what is going on, and what share of the stage is done."""
        self._status, self._share = status, share

    def _lines(self) -> None:
        wait_s = FIRST_LINE_AFTER_S
        while not self._ended.wait(wait_s):
            elapsed_s, wait_s = time.monotonic() - self._begun, LINE_EVERY_S
            print(f"{self._status} ({self._share:.0%} after {elapsed_s:.0f} s)", file=sys.stderr, flush=True)

    def _bar(self) -> None:
        if self._ended.wait(BAR_AFTER_S):
            return
        columns = *progress.Progress.get_default_columns(), progress.TimeElapsedColumn()
        with progress.Progress(
            *columns, console=self._console, transient=True, redirect_stdout=False, speed_estimate_period=600
        ) as bar:
            task = bar.add_task(self._status, total=1)
            while not self._ended.wait(0.25):
                if bar.tasks[0].start_time != self._begun:  # a new stage has a speed of its own
                    bar.reset(task)
                    bar.update(task, completed=self._share)
                    bar.tasks[0].start_time = self._begun
                bar.update(task, description=self._status, completed=self._share)
