"""From a function to a command: groups of options are spread out for typer, and errors become a status."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any

from .output import guarded
from .repeating import invoked


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """A parameter whose type is a dataclass stands for that class's fields, each of which is an option."""
    parameters = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: own.annotation for name, own in parameters.items() if is_dataclass(own.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    spread = [
        option.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in parameters.items()
        for option in (members[name].values() if name in groups else [own])
    ]

    @wraps(function)
    def command(**values: Any) -> None:
        given = {own.name: values[own.name] for own in spread if values[own.name] != own.default}
        with guarded(), invoked(function.__name__, given):
            gathered = {
                name: group(**{option: values.pop(option) for option in members[name]})
                for name, group in groups.items()
            }
            function(**values, **gathered)

    command.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    command.__annotations__ = {option.name: option.annotation for option in spread}
    return command
