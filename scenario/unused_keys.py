"""Keys that can have no effect in a scenario, each with the reason."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

import networkx as nx

from ..core.words import and_more
from ..network.build import links_with_speed
from ..network.geometry.points import Point
from ..network.routing.sides import TOWARDS, Side
from .demand import Flow, Trip
from .keys import key_parts
from .packs import vehicle_classes
from .schema.drivers import DriverKeys
from .schema.file_keys import FileKeys, TableFile
from .schema.settings import Settings
from .schema.stations import StationKeys
from .station_table import Site
from .stations import StationSpec

_READING = [*FileKeys.model_fields, "columns"]
_ONE_DIRECTION = "A station at a node serves one direction if it is listed like 'A towards B'"


class Unused(NamedTuple):
    """Dotted keys that can have no effect, and why.

    A scenario file may reasonably hold such a key, as an export price where nothing is exported, so the
    warning comes only if the user overrides it. One that other keys overrule (`is_hidden`) always gets one.
    """

    keys: Sequence[str]
    reason: str
    is_hidden: bool = False
    where: str = ""
    """Such as " on the listed stations", if the keys have an effect elsewhere."""


def unused_keys(
    keys: Mapping[str, Any], overridden: Iterable[str], unused: Iterable[Unused]
) -> dict[str, str]:
    """A warning for each dotted key that is set in vain. `keys` are all that are set, as nested tables."""
    overrides = {dotted: path for dotted in overridden if (path := _path(keys, dotted))}
    warnings: dict[str, str] = {}
    for group in unused:
        for key in group.keys:
            if path := _path(keys, key):
                given = [dotted for dotted, parts in overrides.items() if parts[: len(path)] == path]
                for dotted in given or ([key] if group.is_hidden else []):
                    warnings.setdefault(dotted, f"{dotted} has no effect{group.where}: {group.reason}.")
    return warnings


def misspelt_extra(extra: object, overrides: Iterable[str]) -> Iterator[str]:
    """A warning for each override that adds a key to `[extra]` which is spelt almost like one that it has."""
    for dotted in overrides if isinstance(extra, dict) else ():
        parts, known = key_parts(dotted), [str(key) for key in cast(dict[str, Any], extra)]
        if parts[:1] == ["extra"] and parts[1:] and parts[1] not in known:
            for close in difflib.get_close_matches(parts[1], known, n=1, cutoff=0.85):
                yield f"{dotted} adds a new key to [extra]. Did you mean extra.{close}?"


def _path(keys: Mapping[str, Any], dotted: str) -> list[str]:
    """The parts of a key, with an entry of a list by its number. Empty if the key has no value."""
    value: Any = keys
    path = []
    for part in key_parts(dotted):
        if isinstance(value, list):
            names = [entry.get("name") if isinstance(entry, dict) else None for entry in value]
            part = str(names.index(part)) if part in names else part
            value = {str(number): entry for number, entry in enumerate(value)}
        if not isinstance(value, dict) or (value := value.get(part)) is None:
            return []
        path.append(part)
    return path


def of_roads(settings: Settings, graph: nx.DiGraph, *, is_given: bool) -> Iterator[Unused]:
    """Unused keys about the roads. `graph` has no places yet, and `is_given` if it was passed to `load`."""
    network = settings.network
    if is_given:
        keys = ["corridor_km", "file", "nodes", "nodes_sheet", "two_way", *_READING]
        yield Unused(_under("network", keys), "the graph that was given takes the place of these roads")
    elif network.corridor_km:
        yield Unused(["network.max_detour_min"], "a corridor has no other route")
    if settings.design and not isinstance(settings.design.candidates, str | TableFile):
        yield Unused(_under("design", _READING), "design.candidates names no table")
    if network.nodes is None:
        yield Unused(["network.nodes_sheet"], "network.nodes names no file")
    if links_with_speed(graph) == graph.number_of_edges():
        yield Unused(["network.speed_kmh"], "every link has a speed of its own")


def of_places(
    settings: Settings,
    graph: nx.DiGraph,
    stations: Mapping[str, Site],
    sites: Iterable[Site],
    *,
    has_points: bool,
) -> Iterator[Unused]:
    """Unused keys about places. `graph` has the `stations`, which are by node, and `sites` are the
    candidates.

    `has_points` says that a station, an origin or a destination is given by its coordinates.
    """
    key, both = ["stations.both_directions"], settings.stations.both_directions
    is_corridor = "corridor_ends" in graph.graph
    if not any(isinstance(site.place, Point) for site in (*stations.values(), *sites)):
        if not has_points:
            yield Unused(["network.snap_km"], "no place is given by its coordinates")
        yield Unused(["network.drop_far_sites"], "no site is given by its coordinates")
        if both:
            yield Unused(key, "no station is given by its coordinates", is_hidden=True)
        elif not is_corridor:
            yield Unused(key, f"no station is given by its coordinates. {_ONE_DIRECTION}", is_hidden=True)
    if both is not False:
        return
    if is_corridor and (unsided := [node for node in stations if TOWARDS not in node]):
        end = next(end for end in graph.graph["corridor_ends"][::-1] if end != unsided[0])
        reason = (
            f"each serves both directions, unless it is listed like {Side(unsided[0], end).name!r}. "
            "The sites that `site` and `design` choose will serve one"
        )
        yield Unused(key, reason, is_hidden=True, where=" on the listed stations")
    elif on_two_way := [node for node in stations if _is_on_two_way_road(graph, node)]:
        where = f" on {and_more(on_two_way, 3, repr)}"
        yield Unused(key, f"a two-way road has no nearer side. {_ONE_DIRECTION}", is_hidden=True, where=where)


def _is_on_two_way_road(graph: nx.DiGraph, node: str) -> bool:
    return any(other in graph.pred[node] and graph.nodes[other].get("through", True) for other in graph[node])


def of_stations(
    settings: Settings, stations: Mapping[str, Mapping[str, Any]], specs: Mapping[str, StationSpec]
) -> Iterator[Unused]:
    """Unused keys about stations. Each station's dict has its keys, and in `set_by` where each came from."""
    for key in StationKeys.model_fields:
        # A station's table by pack leaves the other packs with the common value.
        if all(
            key in station["set_by"] and not isinstance(station[key], dict) for station in stations.values()
        ):
            hiders = " or ".join(sorted({station["set_by"][key] for station in stations.values()}))
            reason = f"every station has its own, from {hiders}"
            if settings.stations.file and hiders != "stations.override":
                reason += f'. Set stations.columns.{key} = "" to do without the column'
            yield Unused([f"stations.{key}"], reason, is_hidden=True)
    if settings.stations.file is None:
        yield Unused(_under("stations", _READING), "stations.file names no table")

    def nowhere(key: str) -> bool:
        return not any(station[key] for station in stations.values())

    if all(station["price_per_kwh"] is not None for station in stations.values()):
        yield Unused(["grid.price_per_kwh"], "every station has a price_per_kwh of its own", is_hidden=True)
    if nowhere("export_kw"):
        yield Unused(["grid.export_price_per_kwh"], "no station may export, as stations.export_kw is 0")
    if nowhere("solar_kwp"):
        yield Unused(["grid.solar_per_kwp"], "no station has a solar plant, as stations.solar_kwp is 0")
    if all(station["discharge_kw"] == 0 for station in stations.values()):
        yield Unused(["control.b2b"], "no battery may be discharged, as stations.discharge_kw is 0")
        if nowhere("solar_kwp"):
            keys = ["stations.export_kw", "grid.export_price_per_kwh"]
            yield Unused(keys, "there is nothing to export, with no solar plant and no discharging")
    if isinstance(chargers := settings.stations.chargers, int) and all(
        chargers > spec.batteries for spec in specs.values()
    ):
        yield Unused(["stations.chargers"], "no station has that many batteries")
    uses = {service for kind in vehicle_classes(settings).values() for service in kind.uses}
    if nowhere("plugs"):
        yield Unused(
            ["stations.plug_kw", "stations.plug_min"],
            "no station has plugs, as stations.plugs is 0",
            is_hidden=not settings.design,
        )
    elif "plug" not in uses:
        yield Unused(["stations.plugs"], 'no class of vehicle has "plug" among its uses', is_hidden=True)
    if not settings.grid.demand_charge_per_kw:
        yield Unused(["grid.demand_window_min"], "grid.demand_charge_per_kw is 0")


def of_demand(
    settings: Settings, flows: Sequence[Flow], trips: Sequence[Trip], *, by_shares: bool
) -> Iterator[Unused]:
    """Unused keys about demand. `by_shares` says that some vehicles get a class by the classes' shares."""
    demand = settings.demand
    if demand.classes:
        yield Unused(["demand.kwh_per_km"], "each of demand.classes has its own kwh_per_km", is_hidden=True)
    used = {trip.vehicle_class for trip in trips}
    used |= {name for flow in flows for name, kind in flow.classes.items() if kind.share}
    for name in demand.classes:
        key = f'demand.classes."{name}"' if "." in name else f"demand.classes.{name}"
        if name not in used:
            yield Unused([f"{key}.kwh_per_km"], "no vehicle is of this class")
        if "plug" not in demand.classes[name].uses:
            yield Unused([f"{key}.plug_to_soc"], 'the class has no "plug" among its uses')
        if not by_shares:
            yield Unused([f"{key}.share"], "every flow or listed trip names its class")
        if len(demand.classes) == 1:
            yield Unused([f"{key}.share"], "it is the only class")

    stock = settings.stations.batteries
    for pack in sorted(settings.packs.keys() - {kind.pack for kind in vehicle_classes(settings).values()}):
        if (
            not (isinstance(stock, dict) and pack in stock)
            and not settings.stations.override
            and not settings.stations.file
        ):
            yield Unused([f"packs.{pack}"], "no class of vehicle has it as its pack", is_hidden=True)

    if not any(flow.release_share for flow in flows) and not any(trip.may_release for trip in trips):
        reason = "no driver opts into energy release; see a flow's release_share or a trip's may_release"
        yield Unused(["control.reward_share", "control.release", "demand.least_reward"], reason)
    if not flows:
        yield Unused(["control.demand_error"], "it is the error in the rates of flows, and there are none")
    for key in DriverKeys.model_fields:
        if flows and all(getattr(flow, key) is not None for flow in demand.flows):
            yield Unused([f"demand.{key}"], "every flow has its own", is_hidden=True)
    if demand.trips is None:
        yield Unused(_under("demand", _READING), "demand.trips names no table")
    for number, flow in enumerate(demand.flows):
        if flow.od is None:
            yield Unused(_under(f"demand.flows.{number}", [*_READING, "column"]), "it goes with od")
        if not flow.release_share:
            yield Unused([f"demand.flows.{number}.least_reward"], "the flow's release_share is 0")


def _under(table: str, keys: Sequence[str]) -> list[str]:
    return [f"{table}.{key}" for key in keys]
