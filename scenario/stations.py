"""Each station's sizes, from the common keys, its row of a table and its overrides."""

import math
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import networkx as nx

from ..core.errors import InputError, suggestion
from ..core.limits import MAX_BATTERIES, check_limit
from ..files.tables.cells import read_cells
from ..files.tables.records import read_records
from .inputs import Inputs, at_key
from .keys import validated
from .schema.battery import Battery
from .schema.distribution import Distribution
from .schema.file_keys import FileKeys
from .schema.settings import Settings
from .schema.stations import StationKeys


@dataclass(frozen=True)
class StationSpec:
    """What a station is built with."""

    name: str
    label: str
    batteries: int
    bays: int
    chargers: int
    swap_h: float
    """How long a swap takes; the mean, if that is drawn from `drawn_swap_min`."""
    drawn_swap_min: Distribution | None
    initial_soc: Distribution
    slow_kw: float
    fast_kw: float
    discharge_kw: float
    grid_kw: float
    export_kw: float
    own_kw: float
    solar_kwp: float
    charge_curve: tuple[tuple[float, float], ...]
    """Up to each SOC, the most kW that a battery takes; empty if `fast_kw` is the only limit."""


def require_node(graph: nx.DiGraph, node: str) -> str:
    if node not in graph:
        raise InputError(f"{node!r} is no node of the network. {suggestion(node, graph)}")
    return node


def require_socs(key: str, values: list[float], battery: Battery) -> None:
    for soc in values:
        if not battery.soc_min <= soc <= battery.soc_max:
            raise InputError(
                f"{key}: {soc:g} is outside battery.soc_min to soc_max ({battery.soc_min:g} to "
                f"{battery.soc_max:g}). SOC is a share of the capacity, not a percentage."
            )


def station_keys(settings: Settings, graph: nx.DiGraph, inputs: Inputs) -> dict[str, dict[str, Any]]:
    """By node: the keys that hold there, and `name` where the table gives one."""
    table = settings.stations
    if (table.at is None) == (table.file is None):
        raise InputError("stations: needs either at, a list of nodes, or file, a table.")
    with at_key("stations.file" if table.file else "stations.at"):
        rows = _rows(table.file, table, inputs) if table.file else [{"node": node} for node in table.at or ()]
        common = {key: getattr(table, key) for key in StationKeys.model_fields}
        stations: dict[str, dict[str, Any]] = {}
        for row in rows:
            with at_key(f"{table.file}, row {row['row']}") if table.file else nullcontext():
                if require_node(graph, row["node"]) in stations:
                    raise InputError(f"{row['node']!r} is listed twice; a node has one station.")
            stations[row["node"]] = common | row
        if not stations:
            raise InputError("lists no station.")
    for node, keys in table.override.items():
        if node not in stations:
            raise InputError(f"stations.override: {node!r} has no station. {suggestion(node, stations)}")
        stations[node] |= {key: getattr(keys, key) for key in keys.model_fields_set}
    with at_key("stations.batteries"):
        check_limit("batteries", sum(keys["batteries"] for keys in stations.values()), MAX_BATTERIES)
    return stations


def _rows(file: str, keys: FileKeys, inputs: Inputs) -> list[dict[str, Any]]:
    cells = read_cells(inputs.path(file), **keys.reading, usual_sheets=("stations",))
    records = read_records(
        cells,
        text={"node": ["station", "node_id", "id", "at"], "name": ["label"]},
        numbers=dict.fromkeys(StationKeys.model_fields, ()),
        required=["node"],
    )
    inputs.note(file)
    inputs.understood("stations.file", [file, *cells.notes], cells.warnings)
    rows, seen = [], set()
    for record in records:
        if (content := frozenset(item for item in record.items() if item[0] != "row")) in seen:
            inputs.warnings.append(f"stations.file: {file}, row {record['row']} repeats an earlier one.")
            continue
        seen.add(content)
        numbers = {key: value for key, value in record.items() if key in StationKeys.model_fields}
        with at_key(f"{file}, row {record['row']}"):
            checked = validated({"stations": numbers}).stations
        rows.append({**record, **{key: getattr(checked, key) for key in numbers}})
    return rows


def station_spec(node: str, keys: dict[str, Any], battery: Battery) -> StationSpec:
    fast_kw = keys["fast_kw"] or max(60.0, keys["slow_kw"] or 0.0)
    slow_kw = keys["slow_kw"] or min(20.0, fast_kw)
    if slow_kw > fast_kw:
        raise InputError(f"stations: at {node!r}, slow_kw ({slow_kw:g}) is above fast_kw ({fast_kw:g}).")
    initial_soc = keys["initial_soc"] or Distribution(choice=[battery.soc_max])
    require_socs("stations.initial_soc", initial_soc.stated, battery)
    if keys["grid_kw"] is not None and keys["own_kw"] > keys["grid_kw"]:
        raise InputError(
            f"stations: at {node!r}, own_kw ({keys['own_kw']:g}) is above grid_kw ({keys['grid_kw']:g})."
        )
    drawn_swap_min = keys["swap_min"] if isinstance(keys["swap_min"], Distribution) else None
    return StationSpec(
        name=node,
        label=keys.get("name", node),
        batteries=keys["batteries"],
        bays=keys["bays"],
        chargers=min(keys["chargers"] or keys["batteries"], keys["batteries"]),
        swap_h=(drawn_swap_min.mean if drawn_swap_min else keys["swap_min"]) / 60,
        drawn_swap_min=drawn_swap_min,
        initial_soc=initial_soc,
        slow_kw=slow_kw,
        fast_kw=fast_kw,
        discharge_kw=slow_kw if keys["discharge_kw"] is None else keys["discharge_kw"],
        grid_kw=math.inf if keys["grid_kw"] is None else keys["grid_kw"],
        export_kw=keys["export_kw"],
        own_kw=keys["own_kw"],
        solar_kwp=keys["solar_kwp"],
        charge_curve=tuple(battery.charge_curve or ()),
    )
