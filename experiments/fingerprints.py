"""Digests that tell whether stored replications came from the same scenario and the same controller.

A pickle will not do for a controller: that of a class from a script differs in every process.
"""

import dis
import hashlib
import json
import sys
from collections.abc import Iterator, Mapping
from enum import Enum
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ..scenario.scenario import Scenario


def digest(data: object) -> str:
    """Of bytes or of plain JSON data."""
    return hashlib.sha256(data if isinstance(data, bytes) else json.dumps(data).encode()).hexdigest()


def scenario_digest(described: Mapping[str, Any]) -> str:
    return digest([described["settings"], described["input_hashes"]])


def object_digest(value: object) -> str:
    """Of an object's state and its class's code: the module's file, or else the methods and what they use."""
    return digest(list(_parts(value, {})))


def _parts(value: Any, seen: dict[int, object]) -> Iterator[str]:
    if isinstance(value, str | bytes | int | float | complex | Enum | None):
        yield repr(value)
    elif isinstance(value, Scenario):  # without the routes that it gathers as it is used
        yield scenario_digest(value.describe())
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}{digest(value.tobytes())}"
    elif isinstance(value, set | frozenset):
        yield from sorted(digest(list(_parts(item, dict(seen)))) for item in value)
    elif type(value) is tuple or id(value) not in seen:
        seen[id(value)] = value  # kept alive, so that no other object takes its id
        yield f"<{type(value).__name__}"
        for item in _contents(value):
            yield from _parts(item, seen)
        yield ">"


def _contents(value: Any) -> list[Any]:
    if type(value) in (list, tuple):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, type | FunctionType):
        return [value.__qualname__, *(_imported(value) or _defined(value))]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # a lock or an open file says nothing about the plans
        return [type(value)]
    if isinstance(reduced, str):
        return [reduced, getattr(value, "__wrapped__", None)]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _imported(value: type | FunctionType) -> list[Any]:
    """What stands for code that a worker would import; nothing for that of a script or a notebook."""
    name = value.__module__ or "__main__"
    if name == "__main__" or name not in sys.modules or "<locals>" in value.__qualname__:
        return []
    file = Path(getattr(sys.modules[name], "__file__", None) or "")
    return [name, digest(file.read_bytes()) if file.suffix == ".py" and file.is_file() else ""]


def _defined(value: type | FunctionType) -> list[Any]:
    if isinstance(value, type):
        # Pickling adds __slotnames__, and the line of a class says nothing of what it does.
        ignored = "__module__", "__doc__", "__slotnames__", "__firstlineno__", "__annotations__", "_abc_impl"
        return [value.__bases__, sorted(item for item in vars(value).items() if item[0] not in ignored)]
    used = [value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__]
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, used, cells]


def _names(code: CodeType) -> Iterator[str]:
    """The globals that it reads. `co_names` has attributes too, which a notebook's variables may share."""
    yield from (
        step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
