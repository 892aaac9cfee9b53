"""Each station's sizes, from the common keys, its row of a table and its overrides."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import networkx as nx

from ..core.errors import InputError, suggestion
from ..core.limits import MAX_BATTERIES, check_limit
from .inputs import Inputs, at_key
from .packs import curve_in_steps, known_packs, require_pack, stocked_packs, vehicle_classes, widest_range
from .places import Placement, as_place, near_roads, unique_names
from .schema.battery import Battery
from .schema.distribution import Distribution
from .schema.fields import DEFAULT_PACK
from .schema.place import Coordinates
from .schema.settings import Settings
from .schema.stations import StationKeys
from .station_table import BY_PACK, Site, for_each_pack, read_sites
from .user_classes import UserClass

_HIGHEST = "swap_h", "slow_kw", "fast_kw", "discharge_kw"


@dataclass(frozen=True)
class StationSpec:
    """What a station is built with.

    If it holds several packs, `batteries` and `chargers` are the sums of its racks, the powers are the
    highest, and `by_pack` has each rack's own.
    """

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
    plugs: int = 0
    plug_kw: float = 0.0
    plug_h: float = 0.0
    """The time to connect and pay."""
    plug_kw_by_pack: Mapping[str, float] = field(default_factory=dict)
    """A plug's power for each pack that gets less than `plug_kw`."""
    pack: str = DEFAULT_PACK
    """The pack of its batteries, if they are all of one."""
    racks: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """With several packs: for each pack, the fields in which its rack differs from the whole station."""

    @property
    def by_pack(self) -> Mapping[str, "StationSpec"]:
        """For each pack that it holds: the station as if that pack's rack were its only one."""
        return self._racks if self.racks else {self.pack: self} if self.batteries else {}

    @cached_property
    def _racks(self) -> Mapping[str, "StationSpec"]:
        return {pack: replace(self, **fields, pack=pack, racks={}) for pack, fields in self.racks.items()}

    def plug_kw_for(self, pack: str) -> float:
        return self.plug_kw_by_pack.get(pack, self.plug_kw)


def require_socs(key: str, values: list[float], battery: Battery) -> None:
    for soc in values:
        if not battery.soc_min <= soc <= battery.soc_max:
            raise InputError(
                f"{key}: {soc:g} is outside battery.soc_min to soc_max ({battery.soc_min:g} to "
                f"{battery.soc_max:g}). SOC is a share of the capacity, not a percentage."
            )


def listed_sites(settings: Settings, graph: nx.DiGraph, inputs: Inputs) -> list[Site]:
    """The stations as `stations.at` or the table lists them, before they are snapped to the roads."""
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
    """Each station's keys by node, with its `name`, and in `set_by` the source of each overridden key.

    The order is that of the roads' nodes, so that no result depends on the order of the list.
    """
    table = settings.stations
    common = {key: getattr(table, key) for key in StationKeys.model_fields}
    by_node = {placement.sites[site.place]: site for site in sites}
    stations: dict[str, dict[str, Any]] = {}
    for node in filter(by_node.__contains__, placement.graph):
        site = by_node[node]
        set_by = {key: site.columns[key] for key in site.keys}
        stations[node] = {**common, "name": site.name or node, "where": site.where, "set_by": set_by}
        _overrule(settings, stations[node], site.keys)
    for name, keys in table.override.items():
        station = stations[station_node(stations, name, "stations.override")]
        _overrule(settings, station, {key: getattr(keys, key) for key in keys.model_fields_set})
        station["set_by"] |= dict.fromkeys(keys.model_fields_set, "stations.override")
    return stations


def _overrule(settings: Settings, keys: dict[str, Any], own: Mapping[str, Any]) -> None:
    """Apply a station's own keys. A table by pack changes only the packs that it names."""
    for key, value in own.items():
        if key in BY_PACK and isinstance(value, dict):
            value = for_each_pack(settings, key, keys[key]) | value
        keys[key] = value


def station_node(stations: Mapping[str, Mapping[str, Any]], name: str, key: str) -> str:
    """The node of the station that `key` names, by its node or by a name that only it has."""
    if name in stations:
        return name
    by_name = unique_names([(keys["name"], node) for node, keys in stations.items()])
    if name not in by_name:
        raise InputError(f"{key}: {name!r} has no station. {suggestion(name, {**stations, **by_name})}")
    return by_name[name]


def station_specs(settings: Settings, stations: Mapping[str, Mapping[str, Any]]) -> dict[str, StationSpec]:
    """Build the specs from `station_keys`. They have no grid limit yet: see `with_connection`."""
    specs = {node: _station_spec(settings, node, keys) for node, keys in stations.items()}
    with at_key("stations.batteries"):
        check_limit("batteries", sum(spec.batteries for spec in specs.values()), MAX_BATTERIES)
    return specs


def buffer_warnings(stations: Mapping[str, Mapping[str, Any]], specs: Mapping[str, StationSpec]) -> list[str]:
    """The default power of discharge suits a car's pack that feeds another. It is little beside a plug's."""
    parks = [
        spec
        for node, spec in specs.items()
        if spec.batteries and not spec.bays and stations[node]["discharge_kw"] is None
    ]
    return [
        f"stations.discharge_kw is not set, so the batteries at {spec.label!r} can give its plugs at most "
        f"{spec.discharge_kw:g} kW each."
        for spec in parks[:1]
    ]


def with_connection(spec: StationSpec, grid_kw: float) -> StationSpec:
    if spec.own_kw > grid_kw:
        raise InputError(
            f"stations: at {spec.name!r}, own_kw ({spec.own_kw:g}) is above grid_kw ({grid_kw:g})."
        )
    return replace(spec, grid_kw=grid_kw)


def _station_spec(settings: Settings, node: str, keys: Mapping[str, Any]) -> StationSpec:
    for key in BY_PACK:
        for pack in keys[key] if isinstance(keys[key], dict) else ():
            require_pack(settings, pack, f"stations.{key}")
    given, usual = keys["batteries"], stocked_packs(settings)
    counts: dict[str, Any] = given if isinstance(given, dict) else dict.fromkeys(usual, given)
    held = [pack for pack in known_packs(settings) if counts.get(pack)]
    if not keys["plugs"] and not (held and keys["bays"]):
        key = "bays" if held else "batteries"
        row = (
            f"{keys['where']}: "
            if keys["set_by"].get(key, "stations.override") != "stations.override"
            else ""
        )
        raise InputError(
            f"{row}stations.{key}: at {node!r} it is 0, "
            "and without plugs it should be greater than or equal to 1."
        )
    racks = {pack: _rack(settings, node, keys, pack, counts.get(pack, 0)) for pack in held or usual[:1]}
    pack, whole = next(iter(racks.items()))
    if len(racks) > 1:
        whole = _together(racks.values())
    carried = dict.fromkeys(kind.pack for kind in vehicle_classes(settings).values()) if keys["plugs"] else {}
    plugs_kw = {pack: _of_pack(keys, "plug_kw", pack) for pack in carried}
    plug_kw = max(plugs_kw.values(), default=0.0)
    widest = widest_range([known_packs(settings)[pack] for pack in racks])
    initial_soc = keys["initial_soc"] or Distribution(choice=[widest.soc_max])
    require_socs("stations.initial_soc", initial_soc.stated, widest)
    return StationSpec(
        name=node,
        label=keys["name"],
        bays=keys["bays"] if held else 0,
        initial_soc=initial_soc,
        grid_kw=math.inf,
        **{name: keys[name] for name in ("export_kw", "own_kw", "solar_kwp", "queue", "plugs")},
        plug_kw=plug_kw,
        plug_h=keys["plug_min"] / 60,
        plug_kw_by_pack={pack: kw for pack, kw in plugs_kw.items() if kw < plug_kw},
        pack=pack,
        racks=racks if len(racks) > 1 else {},
        **whole,
    )


def _rack(
    settings: Settings, node: str, keys: Mapping[str, Any], pack: str, batteries: int
) -> dict[str, Any]:
    """The fields of a `StationSpec` that belong to one pack."""
    own: dict[str, Any] = {key: _of_pack(keys, key, pack) for key in BY_PACK}
    fast_kw = own["fast_kw"] or max(60.0, own["slow_kw"] or 0.0)
    slow_kw = own["slow_kw"] or min(20.0, fast_kw)
    if slow_kw > fast_kw:
        raise InputError(f"stations: at {node!r}, slow_kw ({slow_kw:g}) is above fast_kw ({fast_kw:g}).")
    drawn = own["swap_min"] if isinstance(own["swap_min"], Distribution) else None
    swap_min: Any = drawn.mean if drawn else own["swap_min"]
    return {
        "batteries": batteries,
        "chargers": min(own["chargers"] or batteries, batteries),
        "swap_h": swap_min / 60,
        "drawn_swap_min": drawn,
        "slow_kw": slow_kw,
        "fast_kw": fast_kw,
        "discharge_kw": slow_kw if own["discharge_kw"] is None else own["discharge_kw"],
        "charge_curve": tuple(curve_in_steps(known_packs(settings)[pack], fast_kw)),
    }


def _together(racks: Collection[Mapping[str, Any]]) -> dict[str, Any]:
    sums = {name: sum(rack[name] for rack in racks) for name in ("batteries", "chargers")}
    highest = {name: max(rack[name] for rack in racks) for name in _HIGHEST}
    return {**sums, **highest, "drawn_swap_min": None, "charge_curve": ()}


def _of_pack(keys: Mapping[str, Any], key: str, pack: str) -> Any:
    """A key's value for one pack. A pack that a table leaves out has the key's default."""
    value = keys[key]
    return value.get(pack, StationKeys.model_fields[key].default) if isinstance(value, dict) else value
