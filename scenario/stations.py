"""Each station's sizes, from the common keys, its row of a table and its overrides."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import networkx as nx

from ..core.errors import InputError, suggestion
from ..core.limits import MAX_BATTERIES, check_limit
from .inputs import Inputs, at_key
from .packs import DEFAULT_PACK
from .places import Placement, as_place, near_roads, unique_names
from .schema.battery import Battery
from .schema.distribution import Distribution
from .schema.place import Coordinates
from .schema.settings import Settings
from .schema.stations import StationKeys
from .station_table import Site, read_sites
from .user_classes import UserClass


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
    """The size of its connection. Where the limit changes with time, this is its highest value."""
    export_kw: float
    own_kw: float
    solar_kwp: float
    charge_curve: tuple[tuple[float, float], ...]
    """Up to each SOC, the most kW that a battery takes; empty if `fast_kw` is the only limit."""
    queue: UserClass | None = None
    """The user's class that says who is served first. Without one, drivers are served in order of arrival."""

    @property
    def by_pack(self) -> Mapping[str, "StationSpec"]:
        """For each pack that it stocks: the sizes and powers of that pack's rack."""
        return {DEFAULT_PACK: self}


def require_socs(key: str, values: list[float], battery: Battery) -> None:
    for soc in values:
        if not battery.soc_min <= soc <= battery.soc_max:
            raise InputError(
                f"{key}: {soc:g} is outside battery.soc_min to soc_max ({battery.soc_min:g} to "
                f"{battery.soc_max:g}). SOC is a share of the capacity, not a percentage."
            )


def listed_sites(settings: Settings, graph: nx.DiGraph, inputs: Inputs) -> list[Site]:
    """The stations as `stations.at` or the table lists them, before any is brought to the roads."""
    table = settings.stations
    if settings.design and not table.at and table.file is None:
        return []
    if (table.at is None) == (table.file is None):
        chosen = " To have Swapway choose the sites, add the table [design]." if table.at is None else ""
        raise InputError(f"stations: needs either at, a list of places, or file, a table.{chosen}")
    if table.file is not None:
        with at_key("stations.file"):
            sites = read_sites(table.table(table.file), settings, graph, inputs)
    else:
        sites = sites_at(table.at or (), "stations.at", settings, graph, inputs)
    if not sites:
        raise InputError("stations.at: lists no station.")
    seen = set()
    for site in sites:
        if site.place in seen:
            raise InputError(f"{site.where}: {str(site.place)!r} is listed twice; a node has one station.")
        seen.add(site.place)
    return sites


def sites_at(
    places: Iterable[str | Coordinates], key: str, settings: Settings, graph: nx.DiGraph, inputs: Inputs
) -> list[Site]:
    """The sites of a key that lists places."""
    listed, notes = list(map(as_place, places)), []
    with at_key(key):
        kept = compress(listed, near_roads(listed, graph, settings.network, notes))
    if notes:
        inputs.understood(key, notes, ())
    return [Site(place, key, "" if isinstance(place, str) else place.name) for place in kept]


def station_keys(settings: Settings, sites: list[Site], placement: Placement) -> dict[str, dict[str, Any]]:
    """By node: the keys that hold there, its `name`, and as `set_by` what overrules the common keys.

    The order is that of the roads' nodes, so that no result depends on the order of the list.
    """
    table = settings.stations
    common = {key: getattr(table, key) for key in StationKeys.model_fields}
    by_node = {placement.sites[site.place]: site for site in sites}
    stations: dict[str, dict[str, Any]] = {}
    for node in filter(by_node.__contains__, placement.graph):
        site = by_node[node]
        set_by = {key: site.columns[key] for key in site.keys}
        stations[node] = {**common, **site.keys, "name": site.name or node, "set_by": set_by}
    for name, keys in table.override.items():
        own = stations[station_node(stations, name, "stations.override")]
        own |= {key: getattr(keys, key) for key in keys.model_fields_set}
        own["set_by"] |= dict.fromkeys(keys.model_fields_set, "stations.override")
    with at_key("stations.batteries"):
        check_limit("batteries", sum(keys["batteries"] for keys in stations.values()), MAX_BATTERIES)
    return stations


def station_node(stations: Mapping[str, Mapping[str, Any]], name: str, key: str) -> str:
    """The node of the station that `key` names, by its node or by a name that only it has."""
    if name in stations:
        return name
    by_name = unique_names([(own["name"], node) for node, own in stations.items()])
    if name not in by_name:
        raise InputError(f"{key}: {name!r} has no station. {suggestion(name, {**stations, **by_name})}")
    return by_name[name]


def station_spec(node: str, keys: dict[str, Any], battery: Battery, grid_kw: float) -> StationSpec:
    fast_kw = keys["fast_kw"] or max(60.0, keys["slow_kw"] or 0.0)
    slow_kw = keys["slow_kw"] or min(20.0, fast_kw)
    if slow_kw > fast_kw:
        raise InputError(f"stations: at {node!r}, slow_kw ({slow_kw:g}) is above fast_kw ({fast_kw:g}).")
    initial_soc = keys["initial_soc"] or Distribution(choice=[battery.soc_max])
    require_socs("stations.initial_soc", initial_soc.stated, battery)
    if keys["own_kw"] > grid_kw:
        raise InputError(
            f"stations: at {node!r}, own_kw ({keys['own_kw']:g}) is above grid_kw ({grid_kw:g})."
        )
    swap_min = keys["swap_min"]
    drawn_swap_min = swap_min if isinstance(swap_min, Distribution) else None
    return StationSpec(
        name=node,
        label=keys["name"],
        batteries=keys["batteries"],
        bays=keys["bays"],
        chargers=min(keys["chargers"] or keys["batteries"], keys["batteries"]),
        swap_h=(swap_min.mean if isinstance(swap_min, Distribution) else swap_min) / 60,
        drawn_swap_min=drawn_swap_min,
        initial_soc=initial_soc,
        slow_kw=slow_kw,
        fast_kw=fast_kw,
        discharge_kw=slow_kw if keys["discharge_kw"] is None else keys["discharge_kw"],
        grid_kw=grid_kw,
        export_kw=keys["export_kw"],
        own_kw=keys["own_kw"],
        solar_kwp=keys["solar_kwp"],
        charge_curve=tuple(battery.charge_curve or ()),
        queue=keys["queue"],
    )
