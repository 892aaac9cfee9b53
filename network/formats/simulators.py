"""The XML networks of the traffic simulators MATSim and SUMO, which are in metres and metres per second."""

import json
import math
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...core.errors import InputError
from ...core.limits import MAX_LINES, MAX_NODES, check_limit
from ...core.words import counted
from ...files.spelling.names import node_name
from ...files.xml_file import XmlFile
from ..build import Draft, Link, Shape
from ..geometry.coordinates import locate
from ..geometry.lengths import convert_lengths, drawn_lengths, straight_lines
from ..road_classes import CLOSED, road_class
from ..routing.turns import Turn
from .keys import Keys

# MATSim's own names for coordinate systems. Atlantis is its name for none.
_SYSTEMS = {"Atlantis": "", "DHDN_GK4": "EPSG:31468", "GK4": "EPSG:31468", "WGS84_SVY21": "EPSG:3414"}
_SYSTEMS |= {"CH1903_LV03": "EPSG:21781", "CH1903_LV03_Plus": "EPSG:2056"}

_CARS = {"passenger", "all"}
_NOTABLE_SHARE = 0.02


def read_matsim(file: XmlFile, keys: Keys) -> Draft:
    """The `network.xml` of MATSim has one-way links, with the modes that may use each."""
    draft = Draft(str(file.path), notes=["MATSim"])
    closed: list[tuple[str, str]] = []
    ends: dict[str, tuple[str, str]] = {}
    barred: list[list[str]] = []
    crs = ""
    for path, element in file.elements({"attributes/attribute", "nodes/node", "links/link"}):
        if path == "nodes/node":
            _add_node(draft, file, element)
        elif path == "links/link":
            start, end = (node_name(file.text(element, name)) for name in ("from", "to"))
            if "car" in map(str.strip, element.get("modes", "car").split(",")):
                is_timed = element.get("freespeed", "Infinity") != "Infinity"
                speed_kmh = 3.6 * file.number(element, "freespeed", 0) if is_timed else None
                kind = road_class(_attribute(element, "osm:way:highway") or _attribute(element, "type"))
                link = Link(start, end, file.number(element, "length", 0), speed_kmh or None)
                draft.links.append(link._replace(road_class="" if kind == CLOSED else kind))
                ends[name := element.get("id", "")] = start, end
                barred += [[name, *onward] for onward in _disallowed(file, element)]
            else:
                closed.append((start, end))
            check_limit(f"links in {draft.source}", len(draft.links) + len(closed), MAX_LINES)
        elif element.get("name") in ("coordinateReferenceSystem", "crs"):  # the second is GeNet's
            crs = crs or _system((element.text or "").strip())
    draft.leave_out(closed)
    _bar_turns(draft, barred, ends)
    locate(draft, keys.crs, crs)
    convert_lengths(draft, keys.length_unit, "m")
    return draft


def _add_node(draft: Draft, file: XmlFile, node: Element) -> None:
    draft.places[node_name(file.text(node, "id"))] = {axis: file.number(node, axis) for axis in "xy"}
    check_limit(f"nodes in {draft.source}", len(draft.places), MAX_NODES)


def _attribute(link: Element, name: str) -> str:
    texts = (own.text for own in link.iterfind("{*}attributes/{*}attribute") if own.get("name") == name)
    return (next(texts, "") or "").strip()


def _disallowed(file: XmlFile, link: Element) -> list[list[str]]:
    """The sequences of links that a car may not drive after this one."""
    try:
        by_mode = json.loads(_attribute(link, "disallowedNextLinks") or "{}")
        return [[str(name) for name in sequence] for sequence in by_mode.get("car", ())]
    except (AttributeError, RecursionError, TypeError, ValueError):
        raise InputError(
            f"{file.path}: disallowedNextLinks of the link {link.get('id', '')!r} is not like "
            '{"car":[["7"]]}.'
        ) from None


def _bar_turns(draft: Draft, barred: list[list[str]], ends: dict[str, tuple[str, str]]) -> None:
    driven = [[ends[name] for name in names] for names in barred if all(name in ends for name in names)]
    if turns := {(*links[0], links[1][1]) for links in driven if len(links) == 2}:
        draft.allow_turns(lambda turn: turn not in turns)
    if longer := sum(len(links) > 2 for links in driven):
        restrictions = counted(longer, "turn restriction")
        draft.warn(f"{restrictions} over several junctions cannot be obeyed.")


def _system(name: str) -> str:
    if utm := re.fullmatch(r"WGS84_UTM(\d\d?)([NS])", name):
        return f"EPSG:{(32600 if utm[2] == 'N' else 32700) + int(utm[1])}"
    return _SYSTEMS.get(name.removesuffix("_GT"), name)


class _Edge(NamedTuple):
    start: str
    end: str
    car_lanes: set[str]


def read_sumo(file: XmlFile, keys: Keys) -> Draft:
    """SUMO's `.net.xml` has edges made of lanes. Those inside junctions, and closed to cars, are left out."""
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
            _add_node(draft, file, element)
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
