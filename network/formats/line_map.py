"""Roads from the lines of a map: the nodes where they meet, and the links between those."""

import math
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
from . import directions
from .keys import Keys
from .layer import Layer, RoadLines
from .node_numbers import NodeNumbers

_GRID_DECIMALS = 2  # of a metre or a foot
_PAIRED_SHARE = 1 / 3  # on a map, a ring or a road that was drawn twice looks like a pair of directions
_POINT_NAMES = ("nodeid", "node", "name", "label")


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
    numbers = NodeNumbers(roads, draft, keys, decimals)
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
        way = directions.FORWARD if ways is None else _overruled(ways[road], keys.two_way)
        if way != directions.BACKWARD:
            draft.links.append(link)
        if way != directions.FORWARD:
            draft.links.append(link.reverse()._replace(speed_kmh=back_kmh))
    if ways is None:
        directions.add_unflagged(draft, keys.two_way, paired_share=_PAIRED_SHARE)
    elif keys.two_way is not None:  # each way back is there already, at its own speed
        directions.note_ways(draft, keys.two_way)
    _drop_copies(draft)
    _tell_of_parts(draft)
    return draft


def _overruled(way: int, two_way: bool | None) -> int:
    """A line's direction once `two_way` has had its say. False leaves a two-way line as it is drawn."""
    if two_way is None:
        return way
    if two_way:
        return directions.BOTH
    return directions.FORWARD if way == directions.BOTH else way


def _located(vertices: Floats, layer: Layer, draft: Draft, keys: Keys) -> Floats:
    """The vertices in degrees, or as they are on a plan whose unit the user has given."""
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
    """A stated length is shared among a road's pieces. Unless the user named it, it must fit the line."""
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
    """A node without a name is called by its coordinates, which stay the same when the map grows."""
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


def _tell_of_parts(draft: Draft) -> None:
    parts = list(nx.connected_components(nx.Graph(link[:2] for link in draft.links)))
    if len(parts) > 1:
        share = math.floor(100 * max(map(len, parts)) / len(draft.places))
        draft.warn(
            f"the roads fall into {len(parts)} parts that do not meet, the largest with {share}% of the "
            "nodes. Lines that only cross do not meet. Motorways need their ramps (motorway_link) too."
        )
