"""What goes to standard output, what to standard error, and with which exit status."""

import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from typer import Exit

from ..core.errors import InputError, RunError
from ..report.words import printable

if TYPE_CHECKING:
    from rich.console import Console

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


@dataclass(frozen=True)
class Output:
    out: Path | None = None
    overwrite: bool = False
    csv: bool = False
    json: bool = False
    no_report: bool = False
    open: bool = False
    stream: TextIO = field(default_factory=lambda: sys.stdout)

    def console(self) -> "Console":
        from rich.console import Console

        return Console(file=self.stream, highlight=False, markup=False, emoji=False)

    def print_json(self, data: object) -> None:
        print(json.dumps(data, indent=2, allow_nan=False), file=self.stream, flush=True)

    def print(self, text: str) -> None:
        encoding = self.stream.encoding or "utf-8"
        print(_printable(text).encode(encoding, "replace").decode(encoding), file=self.stream, flush=True)


@contextmanager
def guarded(output: Output) -> Iterator[Output]:
    """Errors become a message and a status. What a controller prints goes to standard error."""

    def warn(message: Warning | str, *_: Any) -> None:
        tell(f"Warning: {message}")

    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.showwarning = warn  # type: ignore[assignment]
            if output.open and output.no_report:
                raise InputError("--open needs the report that --no-report leaves out. Drop one of them.")
            yield output
    except BrokenPipeError:
        raise  # typer ends quietly when a reader such as `head` has had enough
    except (InputError, RunError, OSError) as error:
        tell(f"Error: {error}")
        raise Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None
    except KeyboardInterrupt as interrupt:
        tell(f"Interrupted. {interrupt}")
        raise Exit(INTERRUPTED) from None


def tell(message: str) -> None:
    print(_printable(message).rstrip(), file=sys.stderr, flush=True)


def _printable(text: str) -> str:
    """Users' words, which the terminal may not take for commands."""
    return "\n".join(map(printable, text.split("\n")))
