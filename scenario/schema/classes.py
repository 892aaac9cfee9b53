"""The kinds of key that plug in a user's own code: a key that names a class, and the table `[extra]`."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, PlainSerializer, PlainValidator, ValidationInfo

from ..user_classes import OF_TOML, UserClass


def _user_class(given: Any, info: ValidationInfo) -> UserClass:
    """Resolve a key that names a class. The context of the validation is the scenario's folder."""
    if isinstance(given, UserClass):
        return given
    if isinstance(given, OF_TOML) and not (isinstance(given, str) and all(given.rpartition(":"))):
        raise ValueError("should name a class, as file.py:Class or module:Class")
    try:
        return UserClass.named(given, info.context or Path.cwd())
    except ValueError as error:
        raise ValueError(str(error).rstrip(".")) from None


def _of_toml(value: Any) -> Any:
    """Refuse values that TOML lacks. They could not be stored with a result, or compared on resuming."""
    if not isinstance(value, OF_TOML | None):
        raise ValueError(f"should be a number, text, a date, a list or a table, not a {type(value).__name__}")
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _of_toml(item)
    return value


ClassKey = Annotated[UserClass, PlainValidator(_user_class), PlainSerializer(lambda own: own.name)]
Extra = dict[str, Annotated[Any, AfterValidator(_of_toml)]]

NAMING_CLASSES = "driver", "queue", "model"
"""The keys, in any table, whose text may be `file.py:Class`."""
