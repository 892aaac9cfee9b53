"""A table of stations: where each one is, and the keys that its row sets."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx

from ..core.errors import InputError
from ..core.words import counted
from ..files.spelling.names import bare, node_name, words
from ..files.tables.cells import read_cells
from ..files.tables.records import Records
from ..network.geometry.coordinates import advice_to_locate
from ..network.geometry.points import (
    SITE_COLUMNS,
    Place,
    find_points,
    has_points,
    lies_at,
    read_places,
    read_points,
)
from ..network.routing.sides import side_named
from .inputs import Inputs, at_key
from .keys import validated
from .packs import known_packs, stocked_packs
from .places import near_roads
from .schema.file_keys import TableFile
from .schema.settings import Settings
from .schema.stations import StationKeys

_TEXT = {
    "node": ["node_id", "nearest_node", "closest_node", "network_node", "node_index", "station", "at", "id"],
    "name": ["label", "station_name", "site_name", "site", "location", "station_id", "site_id"],
}
BY_PACK = "batteries", "chargers", "swap_min", "slow_kw", "fast_kw", "discharge_kw", "plug_kw"
"""The keys of a station that may differ by pack."""
MOST_PACKS_IN_COLUMNS = 100
_MAY_BE_NO_NODE = {"station", "at", "id"}


class Site(NamedTuple):
    """A station as the scenario lists it, with its own keys. `where` is for messages, as are `columns`."""

    place: Place
    where: str
    name: str = ""
    keys: Mapping[str, Any] = {}
    columns: Mapping[str, str] = {}


def read_sites(
    table: TableFile, settings: Settings, graph: nx.DiGraph, inputs: Inputs, listed_in: str = "stations.file"
) -> list[Site]:
    file = table.file
    cells = read_cells(inputs.path(file), **table.reading, usual_sheets=("stations", "sites"))
    numbers: dict[str, Sequence[str]] = {key: () for key in StationKeys.model_fields if key != "queue"}
    # A column for one pack is headed like batteries.truck or truck_fast_kw. Its name here ends with the unit.
    packs = list(known_packs(settings)) if 0 < len(settings.packs) <= MOST_PACKS_IN_COLUMNS else []
    of_pack = {f"{pack}_{key}": (key, pack) for key in BY_PACK for pack in packs}
    numbers |= {name: [f"{key}_{pack}"] for name, (key, pack) in of_pack.items()}
    records = Records(cells, text={**_TEXT, **SITE_COLUMNS}, numbers=numbers, named=table.columns)
    records.require_rows()
    find_points(records)
    _settle_node_column(records, graph, settings.network.snap_km)
    names = records.texts("name")
    places = read_places(records, _nodes(records, graph), names)
    columns = {key: records.numbers(key) for key in numbers if key in records.at}
    kept = near_roads(places, graph, settings.network, cells.notes)
    records.report_columns()
    inputs.note(file)
    inputs.understood(listed_in, [file, *cells.notes], cells.warnings)

    sites = []
    headers = {key: f"the column {records.header(key)!r} of {file}" for key in columns}
    headers |= {of_pack[name][0]: headers[name] for name in columns if name in of_pack}
    for index, (place, name, line) in enumerate(zip(places, names, records.table.lines, strict=True)):
        if not kept[index]:
            continue
        filled = {key: values[index] for key, values in columns.items() if not math.isnan(values[index])}
        given: dict[str, Any] = {key: value for key, value in filled.items() if key not in of_pack}
        for column in filter(of_pack.__contains__, filled):
            key, pack = of_pack[column]
            if not isinstance(
                given.get(key), dict
            ):  # the other packs have the row's number, or the common one
                given[key] = for_each_pack(settings, key, given.get(key, getattr(settings.stations, key)))
            given[key][pack] = filled[column]
        with at_key(f"{file}, row {line}"):
            checked = validated({"stations": given}).stations
        keys = {key: getattr(checked, key) for key in given}
        sites.append(Site(place, f"{listed_in}: {file}, row {line}", name, keys, headers))
    return _without_repeats(sites, inputs)


def for_each_pack(settings: Settings, key: str, value: Any) -> dict[str, Any]:
    """A key's value as a table by pack. A number of batteries holds for each pack that is swapped."""
    if isinstance(value, dict) or value is None:
        return dict(value or {})
    return dict.fromkeys(stocked_packs(settings) if key == "batteries" else known_packs(settings), value)


def _nodes(records: Records, graph: nx.DiGraph) -> list[str]:
    """Each row's node, or blank to use the row's coordinates, as when its cell says "50 or 52"."""
    nodes = records.texts("node")
    known = {node for node in nodes if node in graph or side_named(graph, node)}
    unknown = [node for node in nodes if node and node not in known]
    if not (unknown and has_points(records) and graph.graph.get("geographic")):
        return nodes
    records.table.cells.warnings.append(
        f"{records.table.path}: {records.header('node')!r} names no node in {len(unknown):,} of the rows, "
        f"as with {unknown[0]!r}. Those sites go by their coordinates."
    )
    return [node if node in known else "" for node in nodes]


def _without_repeats(sites: list[Site], inputs: Inputs) -> list[Site]:
    """Merge rows for the same place into one station, if they are equal or give nothing but a name."""
    by_place: dict[Place, list[Site]] = {}
    for site in sites:
        by_place.setdefault(site.place, []).append(site)
    kept, repeats = [], []
    for first, *others in by_place.values():
        if any(other.keys != first.keys or (first.keys and other.name != first.name) for other in others):
            kept += [first, *others]  # to be refused as listed twice
            continue
        names = sorted({site.name for site in (first, *others) if site.name})
        kept.append(first._replace(name=" / ".join(names)))
        repeats += others
    if repeats:
        more = f" So it is with {counted(len(repeats) - 1, 'more row')}." if repeats[1:] else ""
        inputs.warnings.append(
            f"{repeats[0].where} repeats an earlier one's place, {str(repeats[0].place)!r}, and the two "
            f"count as one station.{more}"
        )
    return kept


def _settle_node_column(records: Records, graph: nx.DiGraph, snap_km: float) -> None:
    """Keep a column such as `ID` for the nodes only if nothing else in the table says where a site is."""
    table, at = records.table, records.at.get("node")
    if "node" in records.named and at is not None:
        return
    by_choice = "lat" in records.named or "node" in records.named
    if at is not None and bare(table.names[at]) not in _MAY_BE_NO_NODE and not by_choice:
        return
    cells = records.texts("node")
    rivals = [] if by_choice else _columns_of_nodes(records, graph, cells)
    of_nodes = [rival for rival in rivals if {"node", "junction"} & set(words(table.names[rival]))]
    if len(of_nodes) == 1:
        _give_up_node_column(records)
        records.at["node"] = of_nodes[0]
    elif has_points(records) and (graph.graph.get("geographic") or at is None or by_choice):
        if by_choice or not _lie_at_their_nodes(records, graph, snap_km):
            _give_up_node_column(records)
    elif at is None:
        raise InputError(records.lacks("node", ", or lat and lon"))
    elif rivals and (bare(table.names[at]) == "id" or not all(cell in graph for cell in cells)):
        raise InputError(
            f"{table.path}: the nodes could be in {table.listed([at, *rivals])}. Set columns.node to one."
        )
    elif has_points(records):
        table.cells.warnings.append(
            f"{table.path}: the roads have no longitudes and latitudes, so {table.names[at]!r} is taken "
            f"for the node. {advice_to_locate(graph)}, to place the sites by their coordinates."
        )


def _columns_of_nodes(records: Records, graph: nx.DiGraph, taken: list[str]) -> list[int]:
    """The other columns that name a different node in each row."""
    others = records.unused + ([records.at["name"]] if "name" in records.at.keys() - records.named else [])
    columns = {at: [node_name(cell) for cell in records.table.column(at)] for at in others}
    return [
        at
        for at, cells in columns.items()
        if cells != taken and len(set(cells)) == len(cells) and all(cell in graph for cell in cells)
    ]


def _give_up_node_column(records: Records) -> None:
    """Stop reading nodes from the node column. It names the stations instead, if the table has no names."""
    if "node" in records.at and "name" not in records.named:
        records.at.setdefault("name", records.at["node"])
    records.ignore("node")


def _lie_at_their_nodes(records: Records, graph: nx.DiGraph, snap_km: float) -> bool:
    """Whether the column that was taken for the nodes agrees with the coordinates."""
    nodes = records.texts("node")
    pairs = zip(nodes, read_points(records, nodes), strict=True)
    return all(lies_at(graph, node, point, snap_km) for node, point in pairs)
