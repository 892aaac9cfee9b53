"""What goes to standard output, what to standard error, and with which exit status."""

import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from contextvars import ContextVar
from typing import TYPE_CHECKING, TextIO

from typer import Exit

from ..core.errors import InputError, RunError
from ..core.streams import Forgiving
from ..report.words import printable

if TYPE_CHECKING:
    from rich.console import Console

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


_answers: ContextVar[TextIO] = ContextVar("answers")
"""The real standard output, while `guarded` sends all other printing to standard error."""

_warned: ContextVar[set[str]] = ContextVar("warned")


def console() -> "Console":
    """A rich console on standard output, for tables."""
    from rich.console import Console

    return Console(file=_answers.get(), highlight=False, markup=False, emoji=False)


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False), file=_answers.get(), flush=True)


def print_text(text: str) -> None:
    stream = _answers.get()
    encoding = stream.encoding or "utf-8"
    print(_printable(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


@contextmanager
def guarded() -> Iterator[None]:
    """Turn errors into a message and an exit status, and send what a controller prints to standard error.

    A command finishes writing its files even if its output can no longer be written.
    """
    answers, messages = Forgiving(sys.stdout), Forgiving(sys.stderr).as_file
    _answers.set(answers.as_file)
    _warned.set(set())
    with warnings.catch_warnings(), redirect_stdout(messages), redirect_stderr(messages):
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        try:
            yield
            # A pipe that a reader such as `head` has closed is no failure, but a full disk is.
            if answers.error and not isinstance(answers.error, BrokenPipeError):
                raise RunError(f"The output could not be written: {answers.error.strerror}.")
        except (InputError, RunError, OSError) as error:
            tell(f"Error: {error}")
            raise Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None
        except KeyboardInterrupt as interrupt:
            tell(f"Interrupted. {interrupt}")
            raise Exit(INTERRUPTED) from None


def tell(message: str) -> None:
    """Print a message that is not the command's result, on standard error."""
    print(_printable(message).rstrip(), file=sys.stderr, flush=True)


def warn(*texts: str) -> None:
    """Print each warning only once, since those known before the work come back with its result."""
    for text in texts:
        if text not in _warned.get():
            _warned.get().add(text)
            tell(f"Warning: {text}")


def _printable(text: str) -> str:
    """Make text safe to print, so that the terminal takes nothing in users' words for a control code."""
    return "\n".join(map(printable, text.split("\n")))
