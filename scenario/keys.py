"""From a user's keys to validated settings: overrides, and messages that name the cause."""

import copy
import difflib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ..core.errors import InputError, suggestion
from .schema.file_keys import NAMING_FILES, FileKeys
from .schema.settings import Settings
from .schema.wear import Wear

_PART = re.compile(r'"([^"]*)"|([^.]+)')


def plain(value: Any) -> Any:
    """A copy in the types of TOML: paths become text, and tuples and arrays lists."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    with suppress(Exception):  # a user's object that cannot be copied is refused when a run makes it
        return copy.deepcopy(value)
    return value


def key_parts(dotted: str) -> list[str]:
    """The parts of a dotted key. One in quotation marks may hold dots."""
    return [quoted or bare.strip() for quoted, bare in _PART.findall(dotted)]


def overridden(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set. An entry of a list goes by its number, from 0, or its name."""
    if not isinstance(overrides, Mapping) or not all(isinstance(dotted, str) for dotted in overrides):
        raise InputError(f"overrides should be like {{'demand.scale': 1.5}}, not {overrides!r}.")
    result = plain(keys)
    if "wear.model" in overrides and isinstance(result.get("wear"), dict):
        result["wear"] = _still_of_use(result["wear"], overrides["wear.model"])
    for dotted, value in overrides.items():
        if not (parts := key_parts(dotted)):
            raise InputError(f"{dotted!r} is no key. Write one such as demand.scale.")
        table: Any = result
        for part in parts[:-1]:
            place = _place(table, part, dotted)
            if part in NAMING_FILES and isinstance(table, dict) and isinstance(table.get(place), str):
                # So that a key such as `sheet` can be set beside the path.
                table[place] = {"file": table[place]}
            # A file takes the place of a series of any form, also of one that is a list of 24 values.
            kept = dict if parts[-2:] == [part, "file"] else dict | list
            if isinstance(table, dict) and not isinstance(table.get(place), kept):
                table[place] = {}
            table = table[place]
        table[_place(table, parts[-1], dotted)] = plain(value)
    return result


def _still_of_use(wear: dict[str, Any], new_model: Any) -> dict[str, Any]:
    """Return the `[wear]` keys without those of the old model that the new model lacks."""
    old_model = wear.get("model", Settings().wear.model)
    outdated = _keys_of_wear(old_model) - _keys_of_wear(new_model)
    return {key: value for key, value in wear.items() if key not in outdated}


def _keys_of_wear(model: Any) -> set[str]:
    tables = [table for table in tables_in(Wear) if table.model_fields["model"].default == model]
    return {key for table in tables for key in table.model_fields}


def _place(table: Any, part: str, dotted: str) -> Any:
    if isinstance(table, dict):
        return part
    if not isinstance(table, list):
        raise InputError(f"{dotted}: {table!r} is a plain value and has no part {part!r}.")
    names = [entry.get("name") if isinstance(entry, dict) else None for entry in table]
    if part in names:
        return names.index(part)
    if part.isdecimal() and int(part) < len(table):
        return int(part)
    raise InputError(f"{dotted}: the list has no entry {part!r}. Give a name or a number below {len(table)}.")


def validated(keys: Mapping[str, Any], folder: Path | None = None) -> Settings:
    """Validate the keys as `Settings`. `folder` is where the files of the user's own classes lie."""
    try:
        return Settings.model_validate(keys, context=folder)
    except ValidationError as error:
        raise InputError("\n".join(_explained(fault) for fault in error.errors()[:8])) from None


def _explained(fault: Any) -> str:
    parts = [str(part) for part in fault["loc"] if not str(part).startswith(("<", "[key]"))]
    key = ".".join(parts)
    if fault["type"] == "extra_forbidden":
        return f"{key}: unknown key. {_remedy(parts, fault['loc'])}"
    if fault["type"] == "missing":
        return f"{key}: is needed and has no default."
    if key == "format":
        return f"format: this version reads format 1, not {fault['input']!r}. Upgrade Swapway."
    message = "should be a table of keys" if fault["type"] == "model_type" else fault["msg"]
    message = message.removeprefix("Value error, ").removeprefix("Input ")
    shown = "" if isinstance(fault["input"], dict | list) else f" (got {fault['input']!r})"
    return f"{key}: {message}{shown}."


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The tables that a key of this type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)


def _remedy(parts: list[str], location: tuple[object, ...]) -> str:
    """A hint for an unknown key: the table that it belongs in, or else the most similar key of its table."""
    tables: list[type[BaseModel]] = [Settings]
    for part in parts[:-1]:
        fields = [table.model_fields[part] for table in tables if part in table.model_fields]
        # A part that is no field is a name or a number in a collection of the same tables.
        tables = [inner for field in fields for inner in tables_in(field.annotation)] or tables
    if "<own>" in location:
        return "Keys for your own wear model go under [extra]."
    if parts[0] == "wear":
        tables = [table for table in tables if f"<{table.model_fields['model'].default}>" in location]
    known = [field.alias or name for table in tables for name, field in table.model_fields.items()]
    homes = [
        name
        for name, field in Settings.model_fields.items()
        if name != parts[0] and any(parts[-1] in table.model_fields for table in tables_in(field.annotation))
    ]
    is_misspelt = bool(difflib.get_close_matches(parts[-1], known, cutoff=0.8))
    if 0 < len(homes) <= 2 and len(parts) <= 2 and not is_misspelt:
        return f"It belongs in {' or '.join(homes)}."
    for_reading_files = *FileKeys.model_fields, "columns"  # seldom what is meant, so they are listed last
    return suggestion(parts[-1], sorted(dict.fromkeys(known), key=for_reading_files.__contains__))
