"""Turns a function into a command: option groups are expanded for typer, and errors become an exit status."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any

from .output import guarded
from .repeating import invoked


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """Wrap a function as a command. A dataclass parameter becomes one option for each of its fields."""
    parameters = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in parameters.items()
        if is_dataclass(parameter.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    spread = [
        option.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for option in (members[name].values() if name in groups else [parameter])
    ]

    @wraps(function)
    def command(**values: Any) -> None:
        given = {
            parameter.name: values[parameter.name]
            for parameter in spread
            if values[parameter.name] != parameter.default
        }
        with guarded(), invoked(function.__name__, given):
            gathered = {
                name: group(**{option: values.pop(option) for option in members[name]})
                for name, group in groups.items()
            }
            function(**values, **gathered)

    command.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    command.__annotations__ = {option.name: option.annotation for option in spread}
    return command
