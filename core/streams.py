"""Standard streams whose failure does not stop the work."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO, cast


class Forgiving:
    """A text stream that discards its output once writing has failed, as it does after `| head` has ended.

    A command prints progress and its summary before all its files are written. Were the error raised, the
    result would be left in part.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115  (None if closed)
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def as_file(self) -> TextIO:
        return cast(TextIO, self)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        if self.error:
            return
        try:
            action()
        except OSError as error:
            self.error = error
            # Python flushes the stream again when it exits, and would report the same failure then.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
