"""Keeping Python's collector of cycles out of work that makes many objects and next to no cycles."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """It would scan the same vehicles again and again, for about a fifth of a large run's time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def lasting_imports() -> Iterator[None]:
    """For a command's large imports. What they make lasts until the process ends, so it is never scanned.

    This also exempts all else that exists by then, so it is not for a process that belongs to the user.
    """
    known = len(sys.modules)
    with collector_paused():
        yield
        if len(sys.modules) > known:
            gc.freeze()
