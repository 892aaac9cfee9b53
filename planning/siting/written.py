"""A chosen network as files that run as they are: `stations.csv`, and a `scenario.toml` that reads it."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd
import tomli_w

from ...files.own_folder import Writer
from ...files.writing import FORMULA_START, as_csv, as_text
from ...network.build import at_speed
from ...scenario.keys import key_parts
from ...scenario.scenario import Scenario
from ...scenario.schema.classes import NAMING_CLASSES
from ...scenario.schema.file_keys import NAMING_FILES
from ...scenario.station_table import BY_PACK, MOST_PACKS_IN_COLUMNS

STATIONS, SCENARIO, ROADS = "stations.csv", "scenario.toml", "roads.graphml"
_KEYED_BY_USER = "columns", "where", "corridor_km"  # a key `file` in these names no file
_FOR_ANY_ROADS = "speed_kmh", "snap_km", "max_detour_min", "drop_far_sites"
_OF_LINKS = "length_km", "speed_kmh", "road_class"


def network_names(scenario: Scenario, table_name: str = STATIONS) -> list[str]:
    return [table_name, SCENARIO] if scenario.source.graph is None else [table_name, SCENARIO, ROADS]


def network_files(
    built: Scenario, names: Mapping[str, str], folder: Path, table_name: str = STATIONS
) -> dict[str, Writer]:
    """The files for `folder`. `built` comes from `with_stations`, and `names` has its stations' by node."""
    keys = portable(built.source.keys, built.source.folder, folder.resolve())
    table, others = _table(built, names, keys["stations"]["override"])
    # A name like =1+1 is escaped in a CSV file and would not be read back, so the TOML lists such stations.
    if not any(re.search(FORMULA_START, name) for pair in names.items() for name in pair):
        del keys["stations"]["at"]
        keys["stations"] |= {"file": table_name, "override": others}
    if not keys["stations"]["override"]:
        del keys["stations"]["override"]
    if not keys["outages"]:
        del keys["outages"]
    files = {table_name: as_csv(table)}
    if (graph := built.source.graph) is not None:
        roads = {key: value for key, value in keys.get("network", {}).items() if key in _FOR_ANY_ROADS}
        keys["network"] = roads | {"file": ROADS}
        plain = _plain_roads(at_speed(graph, built.settings.network.speed_kmh))
        files[ROADS] = lambda path: nx.write_graphml(plain, path)
    return files | {SCENARIO: as_text(tomli_w.dumps({"name": built.name} | keys))}


def _table(
    built: Scenario, names: Mapping[str, str], own: Mapping[str, Mapping[str, Any]]
) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
    """A row for each station, and by node those of its keys that are no number and so fit in no cell."""
    rows, others = [], {}
    for node, name in names.items():
        place = built.sites[node].place
        row: dict[str, Any] = {"node": node, "name": name}
        if not isinstance(place, str):
            row = {"node": "", "name": place.name, "lat": place.lat, "lon": place.lon}
        numbers = {key: value for key, value in own[node].items() if _is_finite(value)}
        by_pack = {
            key: value for key, value in own[node].items() if key in BY_PACK and _has_columns(built, value)
        }
        rows.append(
            row | {f"{key}.{pack}": n for key, each in by_pack.items() for pack, n in each.items()} | numbers
        )
        if rest := {key: value for key, value in own[node].items() if key not in numbers | by_pack}:
            others[node] = rest
    return pd.DataFrame(rows, dtype=object).infer_objects().convert_dtypes(), others


def _has_columns(built: Scenario, value: object) -> bool:
    """Whether it is a table by pack whose names would be read back from headers like `batteries.truck`."""
    packs = built.settings.packs
    is_plain = 0 < len(packs) <= MOST_PACKS_IN_COLUMNS and all(re.fullmatch("[a-z]+", name) for name in packs)
    is_by_pack = isinstance(value, dict) and value.keys() <= built.packs.keys()
    return is_plain and is_by_pack and all(map(_is_finite, value.values()))  # pyright: ignore


def _is_finite(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < float("inf")


def portable(value: Any, source: Path, target: Path, path: tuple[str, ...] = ()) -> Any:
    """The keys at this `path` as TOML can hold them, with their files named from the `target` folder."""
    key = path[-1] if path else ""
    if isinstance(value, Mapping):
        return {
            str(name): portable(item, source, target, (*path, *key_parts(str(name))))
            for name, item in value.items()
            if item is not None or str(name).endswith("grid_kw")
        }
    if isinstance(value, list):
        return [portable(item, source, target, (*path, "")) for item in value]
    if value is None:  # no limit
        return float("inf")
    if "extra" in (path[0], *path[4:5]) or any(part in _KEYED_BY_USER for part in path[:-1]):
        return value  # only the user knows what these mean, also among the overrides of a kind of day
    if key in NAMING_CLASSES:
        return _class_name(value, source, target)
    return _file_name(value, source, target) if key in NAMING_FILES and isinstance(value, str) else value


def _class_name(given: Any, source: Path, target: Path) -> str:
    """`module:Class` becomes `file.py:Class` if the module lies beside the original scenario."""
    if not isinstance(given, str):
        kind = given if isinstance(given, type) else type(given)
        name = f"{kind.__module__}:{kind.__qualname__}"
        if kind is not given or kind.__module__ == "__main__" or "." in kind.__qualname__:
            warnings.warn(
                f"{target / SCENARIO} names {name}, which was given in Python and cannot be made from that "
                "name alone. Set that key again when you load the scenario.",
                stacklevel=2,
            )
        return name
    where, _, name = given.rpartition(":")
    if where and not where.endswith(".py") and (source / f"{where}.py").is_file():
        where += ".py"
    return f"{_file_name(where, source, target)}:{name}" if where.endswith(".py") else given


def _file_name(given: str, source: Path, target: Path) -> str:
    path = Path(given.replace("\\", "/")).expanduser()
    whole = (source / path).resolve()
    if path.is_absolute() or whole.parts[:2] != target.parts[:2]:  # they would never be moved together
        return whole.as_posix()
    return Path(os.path.relpath(whole, target)).as_posix()


def _plain_roads(graph: nx.DiGraph) -> nx.DiGraph:
    """A copy of the roads with only the attributes that GraphML can hold."""
    plain = nx.DiGraph()
    east_north = ("lon", "lat") if graph.graph.get("geographic") else ("x", "y")
    for node, data in graph.nodes(data=True):
        place = dict(zip(east_north, (data["x"], data["y"]), strict=True)) if "x" in data else {}
        plain.add_node(node, **place)
    for start, end, data in graph.edges(data=True):
        plain.add_edge(start, end, **{key: data[key] for key in _OF_LINKS if key in data})
    return plain
