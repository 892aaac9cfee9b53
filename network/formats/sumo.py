"""The `.net.xml` of SUMO: one-way edges made of lanes, in metres and metres per second."""

import math
from xml.etree.ElementTree import Element

from ...core.errors import InputError
from ...core.limits import MAX_LINES, MAX_NODES, check_limit
from ...files.spelling.names import node_name
from ..build import Draft, Link, Shape
from ..coordinates import locate
from ..lengths import convert_lengths, drawn_lengths, straight_lines
from .keys import Keys
from .xml_file import XmlFile

_CARS = {"passenger", "all"}
_NOTABLE_SHARE = 0.02


def read_sumo(file: XmlFile, keys: Keys) -> Draft:
    """Internal edges, which cross a junction, and those of pedestrians and districts are no links."""
    draft = Draft(str(file.path), notes=["SUMO"])
    closed: list[tuple[str, str]] = []
    has_internal = False
    crs = ""
    east = north = 0.0
    for path, element in file.elements({"location", "edge", "junction"}):
        if path == "location":
            east, north = _points(file, element.get("netOffset") or "0,0")[0]
            crs = element.get("projParameter", "").strip("!-. ")  # each of these marks stands for none
        elif path == "junction" and element.get("type") != "internal":
            place = {axis: file.number(element, axis) for axis in "xy"}
            draft.places[node_name(file.text(element, "id"))] = place
            check_limit(f"nodes in {draft.source}", len(draft.places), MAX_NODES)
        elif path == "edge" and element.get("function", "normal") == "normal":
            start, end = (node_name(file.text(element, name)) for name in ("from", "to"))
            if lanes := [lane for lane in element.iterfind("{*}lane") if _is_for_cars(lane)]:
                length = min(file.number(lane, "length", 0) for lane in lanes)
                speed_kmh = 3.6 * max(file.number(lane, "speed", 0) for lane in lanes)
                shape = _points(file, element.get("shape", ""))
                draft.links.append(Link(start, end, length, speed_kmh or None, shape))
            else:
                closed.append((start, end))
            check_limit(f"links in {draft.source}", len(draft.links) + len(closed), MAX_LINES)
        elif path == "edge":
            has_internal |= element.get("function") == "internal"
    draft.leave_out(closed)
    if has_internal:
        _tell_of_junctions(draft)
    if keys.crs or crs:
        _shift(draft, -east, -north)
        locate(draft, keys.crs, crs)
    convert_lengths(draft, keys.length_unit, "m")
    return draft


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


def _tell_of_junctions(draft: Draft) -> None:
    """Lanes end where a junction begins, so they are shorter than the line from centre to centre."""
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
