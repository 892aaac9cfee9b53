"""A study's progress on standard error: a bar in a terminal, an occasional line elsewhere."""

import sys
import time
from typing import Self

from rich import progress
from rich.console import Console

LINE_EVERY_S = 30


class Progress:
    def __init__(self, shown: bool | None) -> None:
        console = Console(stderr=True)
        live = shown is not False and console.is_terminal
        self._in_lines = shown and not live
        self._title, self._failed = "", 0
        self._said = 0.0
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            transient=True,
            disable=not live,
            refresh_per_second=4,
            speed_estimate_period=600,
        )
        self._task = self._bar.add_task("", visible=False)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def begin(self, title: str, total: int, stored: int) -> None:
        self._title, self._failed = title, 0
        self._bar.reset(self._task, total=total, completed=stored, description=title, visible=True)
        self._say(f"{title}: {total - stored} to run" + (f", {stored} already done" if stored else ""))

    def advance(self, failed: bool) -> None:
        self._failed += failed
        title = f"{self._title} ({self._failed} failed)" if self._failed else self._title
        self._bar.update(self._task, advance=1, description=title)
        if time.monotonic() > self._said + LINE_EVERY_S:
            task = self._bar.tasks[0]
            self._say(f"{title}: {task.completed:.0f} of {task.total:.0f}")

    def _say(self, line: str) -> None:
        self._said = time.monotonic()
        if self._in_lines:
            print(line, file=sys.stderr, flush=True)
