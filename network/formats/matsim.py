"""The `network.xml` of MATSim: one-way links, in metres and metres per second."""

import json
import re
from xml.etree.ElementTree import Element

from ...core.errors import InputError
from ...core.limits import MAX_LINES, MAX_NODES, check_limit
from ...core.words import counted
from ...files.spelling.names import node_name
from ...files.xml_file import XmlFile
from ..build import Draft, Link
from ..geometry.coordinates import locate
from ..geometry.lengths import convert_lengths
from ..road_classes import CLOSED, road_class
from .keys import Keys

# MATSim's own names for coordinate systems. Atlantis is its name for none.
_SYSTEMS = {"Atlantis": "", "DHDN_GK4": "EPSG:31468", "GK4": "EPSG:31468", "WGS84_SVY21": "EPSG:3414"}
_SYSTEMS |= {"CH1903_LV03": "EPSG:21781", "CH1903_LV03_Plus": "EPSG:2056"}


def read_matsim(file: XmlFile, keys: Keys) -> Draft:
    draft = Draft(str(file.path), notes=["MATSim"])
    closed: list[tuple[str, str]] = []
    ends: dict[str, tuple[str, str]] = {}
    barred: list[list[str]] = []
    crs = ""
    for path, element in file.elements({"attributes/attribute", "nodes/node", "links/link"}):
        if path == "nodes/node":
            place = {axis: file.number(element, axis) for axis in "xy"}
            draft.places[node_name(file.text(element, "id"))] = place
            check_limit(f"nodes in {draft.source}", len(draft.places), MAX_NODES)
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
