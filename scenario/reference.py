"""The reference page of the scenario keys, made from the schema.

python -m swapway.scenario.reference > docs/scenario.md
"""

import ast
import inspect
import json
from datetime import datetime
from itertools import pairwise
from types import NoneType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from .keys import tables_in
from .schema import battery, control, costs, demand, design, fields, grid, network, settings, stations, time
from .schema.distribution import Distribution
from .schema.file_keys import FileKeys
from .schema.place import Coordinates
from .schema.series import SeriesTable, TariffWindow
from .schema.wear import OwnWear, Wear
from .user_classes import UserClass

_INTRODUCTION = """\
<!-- Made from the schema: python -m swapway.scenario.reference > docs/scenario.md -->
# Scenario reference

A scenario is a TOML file. It needs roads, stations and some demand; every other key has a default.

<!-- file: small.toml -->
```toml
network.corridor_km = { West = 0, Midway = 150, East = 300 }
stations.at = ["Midway"]
demand.flows = [{ name = "east", origin = "West", destination = "East", per_hour = 6 }]
```

```sh
swapway check small.toml --set stations.batteries=12 --set demand.flows.east.per_hour=4
```

`--set`, `--vary` and `swapway.load` take dotted keys. An entry of a list goes by its name or by its number,
from 0. Paths are relative to the scenario's file. Keys carry their units, money is in `currency`, and a
state of charge (SOC) is a share of the capacity. [Your own data](data.md) describes the files and limits.
"""
_SERIES = """\
A series is a number, a list of 24 values by local hour of the day, a list of
[windows](#windows-of-a-tariff), or a file with these keys, such as
`{ file = "prices.csv", column = "Belgium" }`. All but `file` are needed only where the file leaves them open.
"""
_DISTRIBUTION = """\
A distribution is a number, or has one of `choice`, `uniform`, `normal`, `exponential` and `lognormal`,
such as `{ lognormal = [5, 2] }`.
"""
_FILE_KEYS = """\
Keys for a table's file, needed only where a message asks for them. They and `columns` stand beside the key
that names the file. `nodes`, `od`, `trips` and `candidates` also take them with the path, as
`{ file = "sites.xlsx", sheet = "2030" }`.
"""
_BUILT_IN_WEAR = [wear for wear in tables_in(Wear) if wear is not OwnWear]
_TABLES: dict[str, type[BaseModel]] = {
    "Top level": settings.Settings,
    "`[time]`": time.Time,
    "`[network]`": network.Network,
    "`[battery]` and `[packs.NAME]`": battery.Battery,
    **{f'`[wear]` with `model = "{wear.model_fields["model"].default}"`': wear for wear in _BUILT_IN_WEAR},
    "`[wear]` with your own model": OwnWear,
    "`[stations]`": stations.Stations,
    "`[grid]`": grid.Grid,
    "`[demand]`": demand.Demand,
    "`[[demand.flows]]`": demand.Flow,
    "`[demand.classes.NAME]`": demand.VehicleClass,
    "`[demand.classes.NAME.breaks]`": demand.Breaks,
    "`[[outages]]`": stations.Outage,
    "`[control]`": control.Control,
    "`[costs]`": costs.Costs,
    "`[design]`": design.Design,
    "`[[design.days]]`": design.DayKind,
    "`[[design.years]]`": design.Stage,
    "Places": Coordinates,
    "Series": SeriesTable,
    "Windows of a tariff": TariffWindow,
    "Distributions": Distribution,
    "Reading a file": FileKeys,
}
_PREFACES = {SeriesTable: _SERIES, Distribution: _DISTRIBUTION, FileKeys: _FILE_KEYS}
_TYPES = {float: "number", int: "whole number", str: "text", bool: "true or false", datetime: "date and time"}


def page() -> str:
    return "\n".join([_INTRODUCTION, *(_section(title, table) for title, table in _TABLES.items())])


def _section(title: str, table: type[BaseModel]) -> str:
    reads_a_file = issubclass(table, FileKeys) and table is not FileKeys
    shared = FileKeys.model_fields if reads_a_file else {}
    # A table's own keys come before those that it inherits. Keys that are tables have no description.
    names = [*filter(table.model_fields.__contains__, table.__annotations__), *table.model_fields]
    described = _descriptions(table)
    rows = [
        _row(name, table.model_fields[name], described[name])
        for name in dict.fromkeys(names)
        if name in described and name not in shared
    ]
    lines = [f"## {title}", ""]
    if preface := _PREFACES.get(table) or (table.__doc__ and f"{table.__doc__}\n"):
        lines.append(preface)
    lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|", *rows, ""]
    if shared:
        lines.append(
            f"Also {', '.join(f'`{key}`' for key in shared)}: see [reading a file](#reading-a-file).\n"
        )
    return "\n".join(lines)


def _descriptions(table: type[BaseModel]) -> dict[str, str]:
    """The docstring under each key. Pydantic could read them, but would do so whenever Swapway starts."""
    found = {}
    for owner in reversed(table.__mro__[: table.__mro__.index(BaseModel)]):
        (definition,) = ast.parse(inspect.getsource(owner)).body
        for pair in pairwise(ast.iter_child_nodes(definition)):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[name] = text
    return found


def _row(name: str, field: FieldInfo, description: str) -> str:
    key = field.alias or name
    meaning, _, stated = " ".join(description.split()).partition("Default: ")
    default = "required" if field.is_required() else stated.rstrip(".") or _value(field.default)
    return f"| `{key}` | {_kind(field.annotation, field.metadata)} | {default} | {meaning.strip()} |"


def _value(value: Any) -> str:
    if isinstance(value, datetime):
        return f"`{value.isoformat()}`"
    if isinstance(value, float):
        return f"`{value:g}`"
    return f"`{json.dumps(value)}`" if isinstance(value, str | int) else ""


def _kind(annotation: Any, constraints: list[Any]) -> str:
    origin, parts = get_origin(annotation), [part for part in get_args(annotation) if part is not NoneType]
    if SeriesTable in (tables := list(tables_in(annotation))):
        return "[series](#series)"
    if Coordinates in tables and list not in [origin, *map(get_origin, parts)]:
        return "[place](#places)"
    if annotation is UserClass:
        return "class"
    is_by_pack = "<by pack>" in repr(annotation)
    if is_by_pack and origin is Union and len(parts) == 2:
        return f"{_kind(parts[0], constraints)}, or a table by pack"
    if Distribution in tables and not is_by_pack:
        return "[distribution](#distributions)"
    if tables == [annotation]:
        return "table"
    if origin is Annotated:
        inner = [rule for part in parts[1:] for rule in getattr(part, "metadata", [part])]
        return _kind(parts[0], inner + constraints)
    if origin is Literal:
        return " or ".join(map(_value, parts))
    if origin is list and get_origin(parts[0]) is tuple:
        return "list of pairs"
    if origin in (list, tuple, dict):
        return {list: "list", tuple: "two numbers", dict: "table"}[origin]
    return _kind(parts[0], constraints) if parts else _TYPES[annotation] + _range(constraints)


def _range(constraints: list[Any]) -> str:
    ends = {
        name: getattr(rule, name)
        for rule in constraints
        for name in ("gt", "ge", "le")
        if hasattr(rule, name)
    }
    ends = {name: end for name, end in ends.items() if abs(end) < fields.LARGEST}
    low = f" from {ends['ge']:g}" if "ge" in ends else f" above {ends['gt']:g}" if "gt" in ends else ""
    return low + (f" to {ends['le']:g}" if "le" in ends else "")


if __name__ == "__main__":
    print(page(), end="")
