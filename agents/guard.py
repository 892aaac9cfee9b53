"""Calling a user's controller, and saying where it failed if it does."""

from collections.abc import Callable
from typing import TypeVar

from ..control.checks import PlanFault
from ..core.errors import RunError

Answer = TypeVar("Answer")


def guarded(who: str, task: str, now_h: float, call: Callable[[], Answer]) -> Answer:
    try:
        return call()
    except (Exception, SystemExit) as error:
        where = f"{who} failed in {task} (hour {now_h:g})"
        if isinstance(error, PlanFault):
            raise RunError(f"{where}: {error}.") from None
        place = error.__traceback__
        while place and place.tb_next:
            place = place.tb_next
        line = f" ({place.tb_frame.f_code.co_filename}, line {place.tb_lineno})" if place else ""
        raise RunError(f"{where}: {type(error).__name__}: {error}{line}") from error
