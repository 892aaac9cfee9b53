"""Digests that tell whether stored replications came from the same scenario and the same code.

A pickle will not do for a user's class, because that of a class from a script differs in every process.
"""

import dis
import hashlib
import json
import sys
from collections.abc import Collection, Iterator, Mapping
from enum import Enum
from functools import cached_property
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from ..scenario.scenario import Scenario

# Pickling adds __slotnames__, and the line of a class says nothing of what it does.
_IGNORED = "__module__", "__doc__", "__slotnames__", "__firstlineno__", "__annotations__", "_abc_impl"


def digest(data: object) -> str:
    """The SHA-256 hash of bytes or of plain JSON data."""
    return hashlib.sha256(data if isinstance(data, bytes) else json.dumps(data).encode()).hexdigest()


def scenario_digest(described: Mapping[str, Any]) -> str:
    return digest([described["settings"], described["input_hashes"]])


def is_script(module: str | None) -> bool:
    """Whether a worker could not import the module: a script, a notebook, or one that is still running."""
    found = sys.modules.get(module or "__main__")
    spec = getattr(found, "__spec__", None)
    if found is sys.modules["__main__"] or getattr(spec, "_initializing", False):
        return True
    return spec is None and not hasattr(found, "__file__")


class Walk:
    """Makes a digest of all that an object holds, such as a class with its methods and their globals.

    Code that a worker would import is only noted by its module's name, unless that module is `opened`.
    """

    def __init__(self, opened: Collection[str] = ()) -> None:
        self.modules: set[str] = set()
        """The modules from which the object uses something."""
        self.functions: list[FunctionType] = []
        """The functions that were read, which may import more when they run."""
        self.texts: set[str] = set()
        self._opened = opened

    def digest(self, value: object) -> str:
        return digest(list(self._parts(value, {})))

    def _parts(self, value: Any, seen: dict[int, tuple[int, object]]) -> Iterator[str]:
        if isinstance(value, str):
            self.texts.add(value)
        if isinstance(value, str | bytes | int | float | complex | Enum | None):
            yield repr(value)
        elif isinstance(value, Scenario):  # leaves out the routes that it caches
            yield scenario_digest(value.describe())
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield f"{value.dtype}{value.shape}{digest(value.tobytes())}"
        elif isinstance(value, set | frozenset):
            yield from sorted(digest(list(self._parts(item, dict(seen)))) for item in value)
        elif id(value) in seen:
            yield f"<again {seen[id(value)][0]}>"
        else:
            if type(value) is not tuple:  # Python may or may not share equal tuples
                seen[id(value)] = len(seen), value  # kept alive, so that no other object takes its id
            yield f"<{type(value).__name__}"
            for item in self._contents(value):
                yield from self._parts(item, seen)
            yield ">"

    def _contents(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type | FunctionType):
            return [value.__qualname__, *self._definition(value)]
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:  # a lock or an open file says nothing about the plans
            return [type(value)]
        if isinstance(reduced, str):
            return [reduced, getattr(value, "__wrapped__", None)]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _module(self, module: ModuleType) -> list[Any]:
        name = module.__name__
        if sys.modules.get(name) is not module:  # loaded from a path, and sent to workers whole
            return [name, [item for item in vars(module).items() if not item[0].startswith("__")]]
        self.modules.add(name)
        return [name]

    def _definition(self, value: type | FunctionType) -> list[Any]:
        module = value.__module__
        if _is_importable(value) and (isinstance(value, type) or module not in self._opened):
            self.modules.add(module)
            return [module]
        if isinstance(value, type):
            return [value.__bases__, sorted(item for item in vars(value).items() if item[0] not in _IGNORED)]
        self.functions.append(value)
        scope, used = value.__globals__, []
        home = scope.get("__name__", "")
        if is_script(home) or vars(sys.modules[home]) is not scope:
            used = [scope[name] for name in _globals_read(value.__code__) if name in scope]
        else:
            self.modules.add(home)
        cells = [cell.cell_contents for cell in value.__closure__ or () if cell != CellType()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, cells]


def _is_importable(value: type | FunctionType) -> bool:
    """Whether importing its name gives this object. Not if it is local, or older than a reload."""
    if is_script(value.__module__):
        return False
    found: object = sys.modules[value.__module__]
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value or value.__module__ == "builtins"


def code_blocks(code: CodeType) -> Iterator[CodeType]:
    """Yield the code object, and those of the functions and classes inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_blocks(constant)


def _globals_read(code: CodeType) -> list[str]:
    """The globals that the code reads. `co_names` has attributes too, which may match other globals."""
    steps = (step for block in code_blocks(code) for step in dis.get_instructions(block))
    return [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
