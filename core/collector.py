"""Pausing Python's cyclic garbage collector for work that makes many objects and almost no cycles."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, whose repeated scans would take about a fifth of a large run's time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Wrap a command's large imports, so that the garbage collector never scans the objects they create.

    This freezes every other existing object too, so do not use it in a process that belongs to the user.
    """
    modules_before = len(sys.modules)
    with collector_paused():
        yield
        if len(sys.modules) > modules_before:
            gc.freeze()
