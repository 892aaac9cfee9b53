"""Snapping a scenario's stations, origins and destinations to nodes of the roads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..core.errors import InputError, suggestion
from ..core.limits import MAX_NODES, check_limit
from ..core.words import and_more, counted
from ..network.geometry.points import Place, Point, lies_at
from ..network.geometry.road_index import offset_km
from ..network.geometry.snapping import Access, Snapper, Split, are_opposed
from ..network.geometry.splitting import Accesses, with_places
from ..network.routing.sides import TOWARDS, side_named, with_sides
from .inputs import at_key
from .schema.network import Network
from .schema.place import Coordinates
from .schema.settings import Settings

FACING_KM = 5.0  # assumed: the two halves of a service area are no further apart than this
_LISTED = 5
_SWAPPED = "Latitude and longitude seem to be swapped."

Mentions = dict[Place, str]
"""Places, each with the key or row that gives it, for messages."""


class Placed(NamedTuple):
    """Where a place that was given by its coordinates was snapped to the roads."""

    name: str
    is_station: bool
    node: str
    moved_km: float
    splits_link: bool
    directions: tuple[str, ...]
    """Such as "northbound", on one-way roads. Empty where traffic passes both ways."""


@dataclass(frozen=True)
class Placement:
    """The roads with a node for every site of a station and every end of a trip, and which node that is."""

    graph: nx.DiGraph
    sites: dict[Place, str]
    ends: dict[Place, str]
    placed: tuple[Placed, ...] = ()
    warnings: tuple[str, ...] = ()


def as_place(given: str | Coordinates) -> Place:
    return given if isinstance(given, str) else Point(given.lat, given.lon, given.name or "")


def place_all(graph: nx.DiGraph, settings: Settings, sites: Mentions, ends: Mentions) -> Placement:
    """Snap the stations' `sites` and the trips' `ends` to nodes. Their order makes no difference."""
    sides = {site: side for site in sites if isinstance(site, str) and (side := side_named(graph, site))}
    if not sides:
        return _place_on_roads(graph, settings, sites, ends)
    # A side's node comes last, since it would make a two-way road look like two carriageways.
    others = (
        {place: where for place, where in mentions.items() if place not in sides}
        for mentions in (sites, ends)
    )
    placement = _place_on_roads(graph, settings, *others)
    with at_key(sites[min(sides)]):
        graph = with_sides(placement.graph, sides.values(), settings.network.speed_kmh)
    nodes: dict[Place, str] = {name: name for name in sides}
    return replace(placement, graph=graph, sites=placement.sites | nodes, ends=placement.ends | nodes)


def near_roads(places: Sequence[Place], graph: nx.DiGraph, network: Network, notes: list[str]) -> list[bool]:
    """For each site, whether it is kept. With `drop_far_sites`, those beyond `snap_km` are not."""
    points = [place for place in places if isinstance(place, Point)]
    if not (network.drop_far_sites and points):
        return [True] * len(places)
    snapper = Snapper(graph, network.snap_km, network.speed_kmh)
    reached = snapper.reached(points)
    kept = [isinstance(place, str) or place in reached for place in places]
    limit = f"{network.snap_km:g} km of the roads"
    if not any(kept):
        are_swapped = snapper.reached([Point(p.lon, p.lat) for p in points if abs(p.lon) <= 90])
        remedy = _SWAPPED if are_swapped else "Check the coordinates, or raise network.snap_km."
        raise InputError(f"none of the {len(places):,} sites is within {limit}. {remedy}")
    are = "is" if sum(kept) == 1 else "are"
    notes.append(
        f"{sum(kept):,} of {counted(len(places), 'site')} {are} within {limit}, and no other is used"
    )
    return kept


def _place_on_roads(graph: nx.DiGraph, settings: Settings, sites: Mentions, ends: Mentions) -> Placement:
    network = settings.network
    points = [end for end in ends if isinstance(end, Point)]
    at_own_node = {end: end.name for end in points if lies_at(graph, end.name, end, network.snap_km)}
    end_points = sorted(end for end in points if end not in at_own_node)
    site_points = sorted(site for site in sites if isinstance(site, Point))
    site_nodes = _named_nodes(graph, sites, {})
    if not site_points and not end_points:
        return Placement(graph, site_nodes, _named_nodes(graph, ends, {}) | at_own_node)

    with at_key(sites[site_points[0]] if site_points else ends[end_points[0]]):
        snapper = Snapper(graph, network.snap_km, network.speed_kmh)
    _require_in_reach(
        snapper, {p: sites[p] for p in site_points} | {p: ends[p] for p in end_points}, network, sites
    )
    accesses, warnings = _site_accesses(snapper, site_points, sites, bool(settings.stations.both_directions))
    gates = {point: snapper.gates(point) for point in end_points}

    graph, new_sites, new_ends = with_places(graph, accesses, gates)
    check_limit("nodes with those of the places", len(graph), MAX_NODES)
    placed = [_placed(point, True, new_sites[point], accesses[point]) for point in site_points]
    placed += [_placed(point, False, new_ends[point], gates[point]) for point in end_points]
    by_name = unique_names([(point.name, node) for point, node in new_sites.items()])
    return Placement(
        graph,
        site_nodes | new_sites,
        _named_nodes(graph, ends, by_name) | at_own_node | new_ends,
        tuple(placed),
        (*warnings, *_one_sided(snapper, accesses), *_on_islands(snapper, gates | accesses)),
    )


def unique_names(named_nodes: list[tuple[str, str]]) -> dict[str, str]:
    """The node of each name, leaving out names that several nodes share."""
    nodes = dict(named_nodes)
    shared = {name for name, node in named_nodes if nodes[name] != node}
    return {name: node for name, node in nodes.items() if name and name not in shared}


def _named_nodes(graph: nx.DiGraph, places: Mentions, stations: Mapping[str, str]) -> dict[Place, str]:
    """The nodes of the places that are given by a node's name, or else by that of one of `stations`."""
    nodes: dict[Place, str] = {}
    for place, where in places.items():
        if isinstance(place, str):
            nodes[place] = place if place in graph else stations.get(place, place)
            if nodes[place] not in graph:
                odd = next((part for part in place.split(TOWARDS) if part not in graph), place)
                raise InputError(f"{where}: {odd!r} is no node of the network. {suggestion(odd, graph)}")
    return nodes


def _require_in_reach(
    snapper: Snapper, points: Mapping[Point, str], network: Network, sites: Mentions
) -> None:
    """Refuse places beyond `snap_km`. The furthest is named, so that one new `snap_km` is enough for all."""
    far = sorted((snapper.off_km(point), point) for point in points if not snapper.reaches(point))
    if not far:
        return
    off_km, point = far.pop()
    place = f"{point.name!r} at {point.written}" if point.name else point.written
    also_far = [f"{other} ({km:,.1f} km)" for km, other in reversed(far)]
    others = f" Too far off as well: {and_more(also_far, _LISTED)}." if also_far else ""
    remedy = "Check the coordinates, or raise network.snap_km."
    if point in sites:
        remedy += " To use only the sites near the roads, set network.drop_far_sites = true."
    if abs(point.lon) <= 90 and snapper.reaches(Point(lat=point.lon, lon=point.lat)):
        remedy = _SWAPPED
    raise InputError(
        f"{points[point]}: {place} is {off_km:,.1f} km from the nearest road, and network.snap_km is "
        f"{network.snap_km:g}.{others} {remedy}"
    )


def _site_accesses(
    snapper: Snapper, points: list[Point], sites: Mentions, both_directions: bool
) -> tuple[Accesses, list[str]]:
    """Where each site meets the roads. If two want one node, the nearer gets it and the other a new one."""
    accesses = {point: snapper.site(point, both_directions) for point in points}
    holders: dict[str | Split, Place] = {place: place for place in sites if isinstance(place, str)}
    clashes = []
    for point in sorted(points, key=lambda point: accesses[point][0].moved_km):
        if taken := [access.at for access in accesses[point] if access.at in holders]:
            where = f"node {taken[0]!r}" if isinstance(taken[0], str) else "one point of the road"
            clashes.append(f"{str(holders[taken[0]])!r} and {str(point)!r} at {where}")
            accesses[point] = snapper.site(point, both_directions, taken=holders)
        holders |= {access.at: point for access in accesses[point]}
    warning = (
        f"stations: two sites meet: {and_more(clashes, _LISTED)}. They stay two stations, the second on "
        "the link beside the first. If they are one, list one."
    )
    return accesses, [warning] if clashes else []


def _one_sided(snapper: Snapper, accesses: Accesses) -> list[str]:
    """A warning of the stations on one carriageway that have none across from them."""
    headings = {
        point: ways_in[0].heading
        for point, ways_in in accesses.items()
        if len(ways_in) == 1 and ways_in[0].heading
    }
    positions = np.array([(point.lon, point.lat) for point in headings])
    ways = list(headings.values())
    alone = []
    for point, heading in headings.items():
        near = np.flatnonzero(abs(offset_km((point.lon, point.lat), positions)) <= FACING_KM)
        is_faced = any(are_opposed(heading, ways[other]) for other in near.tolist())
        if not is_faced and snapper.has_other_carriageway(point, heading):
            alone.append(f"{str(point)!r} ({accesses[point][0].direction})")
    warning = (
        f"stations: only one direction of a dual carriageway is served by {and_more(alone, _LISTED)}. List "
        "a site on the other side too, or set stations.both_directions = true if one station serves both."
    )
    return [warning] if alone else []


def _on_islands(snapper: Snapper, accesses: Accesses) -> list[str]:
    stranded = [
        repr(str(point)) for point, ways_in in accesses.items() if all(map(snapper.is_on_island, ways_in))
    ]
    warning = (
        f"network: the only roads within snap_km of {and_more(stranded, _LISTED)} do not meet the largest "
        "part of the network. Add the roads that join them, or raise network.snap_km."
    )
    return [warning] if stranded else []


def _placed(point: Point, is_station: bool, node: str, accesses: list[Access]) -> Placed:
    nearest = min(accesses, key=lambda access: access.moved_km)
    directions = tuple(sorted({access.direction or "" for access in accesses}))
    splits_link = isinstance(nearest.at, Split)
    return Placed(
        str(point), is_station, node, nearest.moved_km, splits_link, directions if all(directions) else ()
    )
