"""The `network.xml` of MATSim: one-way links, in metres and metres per second."""

import re

from ...core.limits import MAX_LINES, MAX_NODES, check_limit
from ...files.spelling.names import node_name
from ..build import Draft, Link
from ..coordinates import locate
from ..lengths import convert_lengths
from .keys import Keys
from .xml_file import XmlFile

# MATSim's own names for coordinate systems. Atlantis is its name for none.
_SYSTEMS = {"Atlantis": "", "DHDN_GK4": "EPSG:31468", "GK4": "EPSG:31468", "WGS84_SVY21": "EPSG:3414"}
_SYSTEMS |= {"CH1903_LV03": "EPSG:21781", "CH1903_LV03_Plus": "EPSG:2056"}


def read_matsim(file: XmlFile, keys: Keys) -> Draft:
    draft = Draft(str(file.path), notes=["MATSim"])
    closed: list[tuple[str, str]] = []
    crs = ""
    for path, element in file.elements({"attributes/attribute", "nodes/node", "links/link"}):
        if path == "nodes/node":
            place = {axis: file.number(element, axis) for axis in "xy"}
            draft.places[node_name(file.text(element, "id"))] = place
            check_limit(f"nodes in {draft.source}", len(draft.places), MAX_NODES)
        elif path == "links/link":
            start, end = (node_name(file.text(element, name)) for name in ("from", "to"))
            if "car" in re.split(r"[,\s]+", element.get("modes", "car")):
                is_timed = element.get("freespeed", "Infinity") != "Infinity"
                speed_kmh = 3.6 * file.number(element, "freespeed", 0) if is_timed else None
                draft.links.append(Link(start, end, file.number(element, "length", 0), speed_kmh or None))
            else:
                closed.append((start, end))
            check_limit(f"links in {draft.source}", len(draft.links) + len(closed), MAX_LINES)
        elif element.get("name") == "coordinateReferenceSystem":
            crs = _system((element.text or "").strip())
    draft.leave_out(closed)
    locate(draft, keys.crs, crs)
    convert_lengths(draft, keys.length_unit, "m")
    return draft


def _system(name: str) -> str:
    if utm := re.fullmatch(r"WGS84_UTM(\d\d?)([NS])", name):
        return f"EPSG:{(32600 if utm[2] == 'N' else 32700) + int(utm[1])}"
    return _SYSTEMS.get(name.removesuffix("_GT"), name)
