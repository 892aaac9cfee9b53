"""Roads from the lines of a map: the nodes where they meet, and the links between those."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import networkx as nx
import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import MAX_NODES, check_limit
from ...core.words import counted
from ...files.spelling import units
from ...files.spelling.names import key, node_name
from ..build import Draft, Link
from ..geometry.coordinates import DECIMALS, fits_globe, in_writing, to_degrees
from ..geometry.junctions import Line, Mesh, join_lines
from ..geometry.lengths import LEAST_DETOUR, MOST_DETOUR, drawn_lengths
from ..geometry.road_index import Position
from . import directions, edge_list
from .keys import Keys
from .layer import Layer, RoadLines

_GRID_DECIMALS = 2  # decimal places of a metre or a foot
_PAIRED_SHARE = 1 / 3  # on a map, a ring or a road that was drawn twice looks like a pair of directions
_POINT_NAMES = ("nodeid", "node", "name", "label")

_REACH = 100_000  # in the last digit of a coordinate, so about a kilometre
_LEAST_AGREEMENT = 0.9  # `from` and `to` may as well be streets or km posts, whose ends lie anywhere


def draft_of_layer(layer: Layer, keys: Keys) -> Draft:
    draft = Draft(str(layer.path), notes=list(layer.notes), warnings=list(layer.warnings))
    if not layer.lines:
        raise InputError(f"{layer.path} has no lines. Roads must be lines, not points or areas.")
    if skipped := len(layer.points) + layer.others:
        features = counted(skipped, "feature is not a line", "features are not lines")
        draft.notes.append(f"{features}, and left out")
    roads = RoadLines(layer, draft, keys)
    ways, levels = roads.ways(), roads.levels()
    road_of = [road for road, feature in enumerate(roads.lines) for _ in feature.parts]
    parts = [part for feature in roads.lines for part in feature.parts]
    decimals = DECIMALS if fits_globe(np.concatenate(parts)) else _GRID_DECIMALS
    numbers = _NodeNumbers(roads, draft, keys, decimals)
    parts = numbers.joined_parts()
    one_way = ways if ways and not keys.two_way else [directions.BOTH] * len(levels)
    lines = [Line(part, levels[road], one_way[road]) for road, part in zip(road_of, parts, strict=True)]
    mesh = join_lines(lines, decimals)
    if not mesh.pieces:
        raise InputError(f"{layer.path} has no line of any length.")
    if mesh.gaps_closed:
        ends = counted(mesh.gaps_closed, "loose end is", "loose ends are")
        draft.notes.append(f"{ends} joined to a line within about a metre")
    piece_roads = [road_of[line] for line, _ in mesh.pieces]
    nodes = sorted({end for _, path in mesh.pieces for end in (path[0], path[-1])})
    check_limit(f"nodes in {draft.source}", len(nodes), MAX_NODES)

    points = list(map(tuple, _located(mesh.vertices, layer, draft, keys).tolist()))
    labels = _labels(layer, mesh, nodes, decimals)
    given = numbers.names(mesh, piece_roads) or _unique(labels)
    names = _names(nodes, points, given, geographic=draft.geographic)
    for node in nodes:
        label = {"label": labels[node]} if node in labels else {}
        draft.places[names[node]] = {"x": points[node][0], "y": points[node][1], **label}
    shapes = [tuple(points[vertex] for vertex in path) for _, path in mesh.pieces]
    drawn = drawn_lengths(shapes, geographic=draft.geographic)
    drawn_km = drawn if draft.geographic else drawn * units.KM_PER[keys.length_unit or "km"]
    lengths_km = _lengths(roads, drawn_km, piece_roads, draft, keys)
    speeds = roads.speeds()

    for (_, path), road, km, shape in zip(mesh.pieces, piece_roads, lengths_km, shapes, strict=True):
        onward_kmh, back_kmh = speeds[road]
        link = Link(names[path[0]], names[path[-1]], km, onward_kmh, shape, roads.classes[road])
        way = one_way[road] if ways else directions.FORWARD
        if way != directions.BACKWARD:
            draft.links.append(link)
        # `two_way = false` makes a two-way line run only as it is drawn.
        if way == directions.BACKWARD or (way == directions.BOTH and keys.two_way is not False):
            draft.links.append(link.reverse()._replace(speed_kmh=back_kmh))
    if ways is None:
        directions.add_unflagged(draft, keys.two_way, paired_share=_PAIRED_SHARE)
    elif keys.two_way is not None:  # each way back is there already, at its own speed
        directions.note_ways(draft, keys.two_way)
    _drop_copies(draft)
    _report_parts(draft)
    return draft


def _located(vertices: Floats, layer: Layer, draft: Draft, keys: Keys) -> Floats:
    """The vertices in degrees. Those of a plan without a coordinate system stay in its `length_unit`."""
    crs = keys.crs or layer.crs
    if keys.length_unit and not keys.crs and crs in (None, "CRS84") and not fits_globe(vertices):
        return vertices
    if crs is None:
        if not fits_globe(vertices):
            raise InputError(
                f'{layer.path} names no coordinate system. Set crs, as "EPSG:25832", or set length_unit to '
                "the unit of its coordinates."
            )
        draft.warn("no coordinate system is named, so the coordinates are read as degrees. crs settles it.")
    draft.geographic = True
    return to_degrees(vertices, crs or "CRS84", draft)


def _lengths(
    roads: RoadLines, drawn_km: Floats, piece_roads: list[int], draft: Draft, keys: Keys
) -> list[float]:
    """Each piece's km: its share of the road's stated length if that fits the line, or else as drawn."""
    if (stated := roads.stated_km()) is None:
        draft.notes.append("lengths are measured along the lines")
        return drawn_km.tolist()
    name, km = stated
    whole_km = np.bincount(piece_roads, drawn_km, len(km))
    detours = np.array(km) / np.where(whole_km > 0, whole_km, np.nan)
    fits = (detours >= LEAST_DETOUR) & (detours <= MOST_DETOUR)
    used = detours > 0 if "length" in keys.columns else fits
    lines = counted(used.sum(), "line")
    draft.notes.append(f"lengths from {name!r} for {lines}, and measured along {(~used).sum()}")
    if unfit := int(((detours > 0) & ~fits).sum()):
        outcome = (
            "Check its unit."
            if "length" in keys.columns
            else "Those are measured, unless columns.length names it."
        )
        draft.warn(f"{name!r} is far from the length of {counted(unfit, 'line')} on the map. {outcome}")
    return (drawn_km * np.where(used, detours, 1)[piece_roads]).tolist()


def _labels(layer: Layer, mesh: Mesh, nodes: list[int], decimals: int) -> dict[int, str]:
    """The name of any point feature that lies on a node."""
    at = dict(zip(map(tuple, mesh.vertices[nodes].tolist()), nodes, strict=True)) if layer.points else {}
    found = defaultdict(list)
    for point in layer.points:
        spelt = {key(name): value for name, value in point.properties.items()}
        name = next((spelt[name] for name in _POINT_NAMES if name in spelt), None)
        if name and (node := at.get(tuple(point.parts[0][0].round(decimals).tolist()))) is not None:
            found[node].append(node_name(name))
    return {node: min(names) for node, names in found.items()}


def _unique(labels: dict[int, str]) -> dict[int, str]:
    counts = Counter(labels.values())
    return {node: label for node, label in labels.items() if counts[label] == 1}


def _names(
    nodes: Iterable[int], points: list[tuple[float, ...]], given: dict[int, str], *, geographic: bool
) -> dict[int, str]:
    """A name for each node. One without a name gets its coordinates, which do not change as the map grows."""
    names, taken = dict(given), Counter(given.values())
    for node in nodes:
        if node not in names:
            x, y = points[node]
            name = in_writing(x, y) if geographic else f"{x:.0f} {y:.0f}"
            taken[name] += 1
            names[node] = name if taken[name] == 1 else f"{name} ({taken[name]})"
    return names


def _drop_copies(draft: Draft) -> None:
    """A road that is in the file twice, as OSMnx has each two-way street, counts once."""
    distinct: dict[object, Link] = {}
    for link in sorted(draft.links, key=lambda link: (link.length_km, link.road_class)):
        distinct.setdefault((link.start, link.end, link.speed_kmh, link.kmh(), link.shape), link)
    draft.links = list(distinct.values())


def _report_parts(draft: Draft) -> None:
    parts = list(nx.connected_components(nx.Graph(link[:2] for link in draft.links)))
    if len(parts) > 1:
        share = math.floor(100 * max(map(len, parts)) / len(draft.places))
        draft.warn(
            f"the roads fall into {len(parts)} parts that do not meet, the largest with {share}% of the "
            "nodes. Lines that only cross do not meet. Motorways need their ramps (motorway_link) too."
        )


class _NodeNumbers:
    """The nodes that a pair of properties, such as `A_Node` and `B_Node`, gives the ends of a map's lines.

    In a transport model's network these numbers say which links meet, and the lines are drawn less exactly.
    """

    def __init__(self, roads: RoadLines, draft: Draft, keys: Keys, decimals: int) -> None:
        self._roads, self._draft, self._decimals = roads, draft, decimals
        self._reach = _REACH / 10**decimals
        self._ends: list[tuple[str, str]] = []
        self._at: dict[str, Position] = {}
        self._drawn = [
            (self._rounded(line.parts[0][0]), self._rounded(line.parts[-1][-1])) for line in roads.lines
        ]
        is_named = bool(keys.columns.keys() & {"from", "to"})
        pairs = ((roads.name("from", [start]), roads.name("to", [end])) for start, end in edge_list.PAIRS)
        if not any(self._take(start, end) for start, end in pairs if start and end) and is_named:
            raise InputError(
                f"{draft.source}: columns.from and columns.to do not give one name to each place where lines "
                "start or end. Leave them out, or export the properties as an edge list."
            )

    def joined_parts(self) -> list[Floats]:
        """The parts of all lines, with each line drawn on to its two nodes."""
        parts, gaps = [], 0
        for road, line in enumerate(self._roads.lines):
            own = list(line.parts)
            for side, name in enumerate(self._ends[road] if self._ends else ()):
                drawn, node = self._drawn[road][side], self._at.get(name)
                if node and 0 < (gap := math.dist(drawn, node)) <= self._reach:
                    is_nudge = gap < 2 / 10**self._decimals
                    if side:
                        own[-1] = np.vstack([own[-1][: -1 if is_nudge else None], node])
                    else:
                        own[0] = np.vstack([node, own[0][int(is_nudge) :]])
                    gaps += not is_nudge
            parts += own
        if gaps:
            lines = counted(
                gaps, "line stops short of its node, and is", "lines stop short of their node, and are"
            )
            self._draft.notes.append(f"{lines} drawn on to it")
        return parts

    def names(self, mesh: Mesh, piece_roads: list[int]) -> dict[int, str]:
        """The nodes' names by vertex. A name that occurs at several vertices goes to the commonest."""
        if not self._ends:
            return {}
        firsts, lasts = {}, {}
        for road, (_, path) in zip(piece_roads, mesh.pieces, strict=True):
            firsts.setdefault(road, path[0])
            lasts[road] = path[-1]
        votes = Counter((self._ends[road][0], vertex) for road, vertex in firsts.items())
        votes.update((self._ends[road][1], vertex) for road, vertex in lasts.items())
        names: dict[int, str] = {}
        taken = {""}
        for name, vertex in sorted(votes, key=lambda vote: (-votes[vote], vote)):
            if name not in taken and vertex not in names:
                names[vertex] = name
                taken.add(name)
        return names

    def _take(self, start: str, end: str) -> bool:
        """Use this pair of properties as node numbers, if the ends with one number lie close together."""
        starts, ends = (map(node_name, self._roads.column(name)) for name in (start, end))
        named = list(zip(starts, ends, strict=True))
        points: dict[str, list[Position]] = defaultdict(list)
        for names, drawn in zip(named, self._drawn, strict=True):
            for name, point in zip(names, drawn, strict=True):
                points[name].append(point)
        blank = len(points.pop("", ()))
        at = {name: max(sorted(own), key=Counter(own).__getitem__) for name, own in points.items()}
        shared = {name: own for name, own in points.items() if own[1:]}
        far = [name for name, own in shared.items() if any(math.dist(p, at[name]) > self._reach for p in own)]
        is_exact = not blank and len(set(at.values())) == len({p for own in points.values() for p in own})
        is_exact &= len(set(at.values())) == len(at)
        if not is_exact:
            are_km_posts = any(re.fullmatch(r"-?\d*[.,]\d+", name) for name in at)
            if are_km_posts or not shared or len(far) > (1 - _LEAST_AGREEMENT) * len(shared):
                if far and "node" in start:
                    self._warn_of_far(start, end, far, "so they are not used")
                return False
        if far:
            self._warn_of_far(start, end, far, "and those are not joined")
        self._ends, self._at = named, self._kept_apart(at, shared)
        self._draft.notes.append(f"nodes are named and joined by {start!r} and {end!r}")
        return True

    def _kept_apart(self, at: dict[str, Position], shared: dict[str, list[Position]]) -> dict[str, Position]:
        """Move nodes that share a point a centimetre apart, as their roads cross on a bridge there."""
        taken: set[Position] = set()
        for name in sorted(shared):
            while at[name] in taken:
                at[name] = self._rounded(np.add(at[name], (10**-self._decimals, 0)))
            taken.add(at[name])
        return at

    def _warn_of_far(self, start: str, end: str, far: list[str], outcome: str) -> None:
        self._draft.warn(
            f"{start!r} and {end!r} give one node to ends that are over a kilometre apart, as with "
            f"{min(far)!r}, {outcome}. To go by these numbers alone, export the properties as an edge list."
        )

    def _rounded(self, point: Floats) -> Position:
        x, y = point.round(self._decimals).tolist()
        return x, y
