"""The expressway graph, in the one shape that every source is brought to."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from ..core.errors import InputError
from ..core.limits import MAX_NODES, check_limit
from ..files.spelling import units
from ..files.spelling.names import fold, natural_order, node_name
from ..files.spelling.numerals import to_number

_LENGTHS = ("length_km", "distance_km", "km", "length_m", "length_mi", "length", "distance", "weight")


class Link(NamedTuple):
    start: str
    end: str
    length_km: float
    speed_kmh: float | None = None

    def reverse(self) -> "Link":
        return self._replace(start=self.end, end=self.start)


@dataclass
class Draft:
    """What a source gave: directed links, parallel ones included, and each node's x, y and label."""

    source: str
    links: list[Link] = field(default_factory=list)
    places: dict[str, dict[str, Any]] = field(default_factory=dict)
    geographic: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.source}: {text}")

    def add_reverse_links(self) -> None:
        listed = {(link.start, link.end) for link in self.links}
        self.links += [link.reverse() for link in self.links if (link.end, link.start) not in listed]

    def graph(self, order: list[str] | None = None) -> nx.DiGraph:
        """The graph with the shortest of any parallel links, the same for any order of the rows."""
        linked = {node for link in self.links for node in link[:2]}
        names = order or sorted(linked | set(self.places), key=natural_order)
        check_limit(f"nodes in {self.source}", len(names), MAX_NODES)
        graph = nx.DiGraph(
            geographic=self.geographic, notes=self.notes, warnings=self.warnings, files=self.files
        )
        graph.add_nodes_from((name, self.places.get(name, {})) for name in names)
        rank = {name: index for index, name in enumerate(names)}
        for link in sorted(
            self.links, key=lambda k: (rank[k.start], rank[k.end], k.length_km, -(k.speed_kmh or 0))
        ):
            if link.start != link.end and not graph.has_edge(link.start, link.end):
                speed = {"speed_kmh": link.speed_kmh} if link.speed_kmh else {}
                graph.add_edge(link.start, link.end, length_km=link.length_km, **speed)
        if not graph.number_of_edges():
            raise InputError(f"{self.source} has no link between two nodes.")
        if dropped := len(self.links) - graph.number_of_edges():
            self.notes.append(
                f"{dropped} links are not used: loops, or the longer of two between the same nodes"
            )
        if unlinked := [name for name in names if name not in linked]:
            self.warn(f"{len(unlinked)} of the nodes have no link, such as {unlinked[0]!r}.")
        spellings: dict[str, str] = {}
        for name in names:
            if (first := spellings.setdefault(fold(name).strip(".,;"), name)) != name:
                self.warn(f"{first!r} and {name!r} are two nodes. If they are one, spell it the same way.")
                break
        graph.graph["links_read"] = len(self.links)
        graph.graph["length_read_km"] = math.fsum(link.length_km for link in self.links)
        return graph


def corridor(km_posts: Mapping[str, float]) -> nx.DiGraph:
    """A two-way road through the nodes in the order of their km posts."""
    posts = sorted((float(km), node_name(name)) for name, km in km_posts.items())
    if len({name for _, name in posts}) < max(2, len(posts)) or not all(math.isfinite(km) for km, _ in posts):
        raise InputError("network.corridor_km needs two or more distinct nodes, each with its km post.")
    draft = Draft("network.corridor_km", notes=[f"a two-way corridor of {posts[-1][0] - posts[0][0]:g} km"])
    for (km, name), (next_km, next_name) in pairwise(posts):
        if km == next_km:
            raise InputError(
                f"network.corridor_km: {name!r} and {next_name!r} are both at km {km:g}. Move one."
            )
        draft.links.append(Link(name, next_name, next_km - km))
    draft.add_reverse_links()
    return draft.graph([name for _, name in posts])


def from_networkx(graph: nx.Graph, length_unit: str | None = None) -> nx.DiGraph:
    """A user's graph, whose edges have `length_km`, or `length` in `length_unit` (metres from OSMnx)."""
    return draft_of(graph, "the networkx graph", length_unit).graph()


def draft_of(graph: nx.Graph, source: str, length_unit: str | None) -> Draft:
    check_limit(f"nodes in {source}", len(graph), MAX_NODES)
    draft = Draft(source, places={node_name(node): _place(data) for node, data in graph.nodes(data=True)})
    if len(draft.places) < len(graph):
        raise InputError(f'{source} has nodes whose names are the same as text, like 7 and "7". Rename one.')
    crs = str(graph.graph.get("crs", "")).lower()
    named = any("lon" in data or "longitude" in data for _, data in graph.nodes(data=True))
    draft.geographic = (named or bool(re.search("4326|longlat|crs84", crs))) and fits_globe(draft.places)

    unit = checked_unit(length_unit, source)
    edges = list(graph.edges(data=True))
    if "osmnx" in str(graph.graph.get("created_with", "")).lower() or any("osmid" in e[2] for e in edges):
        unit = unit or "m"
    found: dict[str, str] = {}
    for start, end, data in edges:
        name = next((name for name in _LENGTHS if name in data), None)
        length = to_number(str(data[name])) if name else math.nan
        if name is None or not length >= 0:
            raise InputError(
                f"{source}: the link from {start} to {end} needs a length_km or length of 0 or more."
            )
        own_unit = units.length_unit(name) or unit
        if own_unit is None:
            raise InputError(f'{source}: {name!r} has no unit. Set length_unit to "km", "mi", "m" or "ft".')
        found[name] = own_unit
        link = Link(node_name(start), node_name(end), length * units.KM_PER[own_unit], _speed(data))
        draft.links.append(link)
        if not graph.is_directed():
            draft.links.append(link.reverse())
    draft.notes += [f"lengths from {name!r}, in {unit}" for name, unit in found.items()]
    draft.notes.append("links are one-way, as listed" if graph.is_directed() else "every link is two-way")
    return draft


def checked_unit(stated: str | None, source: str) -> str | None:
    unit = None if stated is None else units.length_unit(stated)
    if stated is not None and unit is None:
        raise InputError(f'{source}: length_unit = {stated!r} is not known. Use "km", "mi", "m" or "ft".')
    return unit


def fits_globe(places: Mapping[str, Mapping[str, Any]]) -> bool:
    points = [(place["x"], place["y"]) for place in places.values() if "x" in place]
    return bool(points) and all(abs(x) <= 180 and abs(y) <= 90 for x, y in points)


def _place(data: Mapping[str, Any]) -> dict[str, Any]:
    place: dict[str, Any] = {}
    pairs = [(data.get(x), data.get(y)) for x, y in (("lon", "lat"), ("longitude", "latitude"), ("x", "y"))]
    if isinstance(data.get("pos"), tuple | list) and len(data["pos"]) == 2:
        pairs.append(tuple(data["pos"]))
    for pair in pairs:
        x, y = (to_number(str(value)) for value in pair)
        if not place and math.isfinite(x + y):
            place = {"x": x, "y": y}
    if label := data.get("label") or data.get("name"):
        place["label"] = str(label)
    return place


def _speed(data: Mapping[str, Any]) -> float | None:
    """OpenStreetMap writes "50", "45 mph" or "none", and OSMnx a list of them for merged links."""
    for name in ("speed_kmh", "speed_kph", "speed_mph", "maxspeed"):
        text = str(data.get(name, ""))
        speeds = [float(number) for number in re.findall(r"(?<![\d.-])\d{1,3}(?:\.\d+)?(?!\d)", text)]
        if sum(speeds) > 0:
            return sum(speeds) / len(speeds) * (units.KM_PER["mi"] if "mph" in name + text else 1)
    return None
