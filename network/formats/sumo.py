"""The `.net.xml` of SUMO: one-way edges made of lanes, in metres and metres per second."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...core.errors import InputError
from ...core.limits import MAX_LINES, MAX_NODES, check_limit
from ...files.spelling.names import node_name
from ...files.xml_file import XmlFile
from ..build import Draft, Link, Shape
from ..geometry.coordinates import locate
from ..geometry.lengths import convert_lengths, drawn_lengths, straight_lines
from ..routing.turns import Turn
from .keys import Keys

_CARS = {"passenger", "all"}
_NOTABLE_SHARE = 0.02


class _Edge(NamedTuple):
    start: str
    end: str
    car_lanes: set[str]


def read_sumo(file: XmlFile, keys: Keys) -> Draft:
    """Read the edges that cars may use. Those inside junctions, and for pedestrians, are left out."""
    draft = Draft(str(file.path), notes=["SUMO"])
    closed: list[tuple[str, str]] = []
    edges: dict[str, _Edge] = {}
    connections: list[dict[str, str]] = []
    has_internal = False
    crs = ""
    east = north = 0.0
    for path, element in file.elements({"location", "edge", "junction", "connection"}):
        if path == "location":
            east, north = _points(file, element.get("netOffset") or "0,0")[0]
            crs = element.get("projParameter", "").strip("!-. ")  # each of these marks stands for none
        elif path == "junction" and element.get("type") != "internal":
            place = {axis: file.number(element, axis) for axis in "xy"}
            draft.places[node_name(file.text(element, "id"))] = place
            check_limit(f"nodes in {draft.source}", len(draft.places), MAX_NODES)
        elif path == "edge" and element.get("function", "normal") == "normal":
            start, end = (node_name(file.text(element, name)) for name in ("from", "to"))
            every = list(element.iterfind("{*}lane"))
            if lanes := [lane for lane in every if _is_for_cars(lane)]:
                numbers = {lane.get("index", str(every.index(lane))) for lane in lanes}
                edges[element.get("id", "")] = _Edge(start, end, numbers)
                length = min(file.number(lane, "length", 0) for lane in lanes)
                speed_kmh = 3.6 * max(file.number(lane, "speed", 0) for lane in lanes)
                shape = _points(file, element.get("shape", ""))
                draft.links.append(Link(start, end, length, speed_kmh or None, shape))
            else:
                closed.append((start, end))
            check_limit(f"links in {draft.source}", len(draft.links) + len(closed), MAX_LINES)
        elif path == "edge":
            has_internal |= element.get("function") == "internal"
        elif path == "connection":
            connections.append(dict(element.attrib) if _is_for_cars(element) else {})
    draft.leave_out(closed)
    if connections:
        draft.allow_turns(_turns(connections, edges).__contains__)
    if has_internal:
        _report_junctions(draft)
    if keys.crs or crs:
        _shift(draft, -east, -north)
        locate(draft, keys.crs, crs)
    convert_lengths(draft, keys.length_unit, "m")
    return draft


def _turns(connections: list[dict[str, str]], edges: dict[str, _Edge]) -> set[Turn]:
    """SUMO drives from one edge to the next only where a connection joins two lanes that allow cars."""
    turns = set()
    for connection in connections:
        first, second = (edges.get(connection.get(side, "")) for side in ("from", "to"))
        from_lane, to_lane = connection.get("fromLane", "0"), connection.get("toLane", "0")
        if first and second and from_lane in first.car_lanes and to_lane in second.car_lanes:
            turns.add((first.start, first.end, second.end))
    return turns


def _is_for_cars(lane: Element) -> bool:
    if allowed := lane.get("allow", "").split():
        return not _CARS.isdisjoint(allowed)
    return _CARS.isdisjoint(lane.get("disallow", "").split())


def _points(file: XmlFile, text: str) -> Shape:
    try:
        points = tuple((float(x), float(y)) for x, y, *_ in (point.split(",") for point in text.split()))
        if all(math.isfinite(x + y) for x, y in points) and (points or not text):
            return points
    except ValueError:
        pass
    raise InputError(f"{file.path}: {text[:40]!r} is not a list of points like '0,0 10.5,20'.")


def _report_junctions(draft: Draft) -> None:
    """Warn if much length is lost, since SUMO's lanes end at a junction's edge and not its centre."""
    lines = [link.shape or ends for link, ends in zip(draft.links, straight_lines(draft), strict=True)]
    drawn = math.fsum(drawn_lengths(lines, geographic=False).tolist())
    share = 1 - math.fsum(link.length_km for link in draft.links) / drawn if drawn else 0
    draft.notes.append("internal edges, which cross junctions, are left out")
    if share > _NOTABLE_SHARE:
        draft.warn(
            f"about {share:.0%} of the roads' length lies inside junctions and is not counted. "
            "netconvert --no-internal-links adds it to the edges."
        )


def _shift(draft: Draft, east: float, north: float) -> None:
    for place in draft.places.values():
        place.update(x=place["x"] + east, y=place["y"] + north)
    draft.links = [
        link._replace(shape=tuple((x + east, y + north) for x, y in link.shape)) for link in draft.links
    ]
