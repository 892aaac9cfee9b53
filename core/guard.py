"""Calling a user's code, and naming the user's own file and line if it fails."""

import site
import sysconfig
import traceback
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FrameType
from typing import TypeVar

from .errors import InputError, RunError

Answer = TypeVar("Answer")
_PACKAGE = __name__.partition(".")[0]


class BadAnswer(Exception):
    """Raised inside `guarded` to say what is wrong with the answer that a user's code gave."""


class Unsuited(InputError):
    """Raised inside `guarded` to say why a controller cannot run this scenario."""


class UserCodeError(RunError):
    """A failure that `guarded` has already described."""


def guarded(who: str, task: str, now_h: float | None, call: Callable[[], Answer]) -> Answer:
    """Return `call()`. If it fails, raise a `RunError` such as

    Driver Anxious failed in choose (hour 2.5): KeyError: 'B' (drivers.py, line 12)
    """
    try:
        return call()
    except UserCodeError:  # as when a user's wear model fails inside a controller
        raise
    except Unsuited as error:
        raise InputError(f"{who} cannot run this scenario: {error}.") from None
    except (Exception, SystemExit) as error:
        where = f"{who} failed in {task}" + ("" if now_h is None else f" (hour {now_h:g})")
        if isinstance(error, BadAnswer):
            raise UserCodeError(f"{where}: {error}.") from None
        raise UserCodeError(f"{where}: {explained(error)}") from error


def explained(error: BaseException) -> str:
    """An error's type and text, with the deepest line of the user's code that led to it.

    If the user's class is itself installed, that is the line at which Swapway's call entered it.
    """
    frames = list(traceback.walk_tb(error.__traceback__))
    outside = [(frame, line) for frame, line in frames if not _is_swapways(frame)]
    users_frames = [(frame, line) for frame, line in outside if not is_installed(frame.f_code.co_filename)]
    places = [] if isinstance(error, SyntaxError) else users_frames[-1:] or outside[:1] or frames[-1:]
    where = "".join(f" ({frame.f_code.co_filename}, line {line})" for frame, line in places)
    return f"{type(error).__name__}: {error}{where}"


def _is_swapways(frame: FrameType) -> bool:
    package, _, inside = str(frame.f_globals.get("__name__")).partition(".")
    return package == _PACKAGE and not inside.startswith(("tests", "examples", "benchmarks"))


def is_installed(file: str) -> bool:
    """Whether a file belongs to Python's library or to an installed package."""
    if file.startswith(("<frozen", "<string>")):  # Python's importer, and what dataclasses generate
        return True
    path = Path(file).resolve()
    return any(map(path.is_relative_to, _libraries())) or "site-packages" in path.parts


@cache
def _libraries() -> list[Path]:
    folders = [sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    # On Windows, `site` also lists the environment's own folder, in which users keep their work.
    folders += [folder for folder in site.getsitepackages() if folder.endswith("-packages")]
    return [Path(folder).resolve() for folder in folders]
