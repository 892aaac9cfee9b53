"""The TNTP format of Transportation Networks for Research: links, nodes and trips."""

import math
import re
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.words import counted
from ...files.access import read_bytes
from ...files.spelling.names import node_name
from ...files.spelling.numerals import is_number, to_number
from ...files.tables.cells import Cells
from ...files.tables.table import Table
from ...files.text import decode, read_text
from ..build import FASTEST_KMH, SLOWEST_KMH, Draft
from ..geometry.coordinates import locate
from ..geometry.lengths import convert_lengths
from . import directions, edge_list, speeds
from .keys import Keys
from .node_table import add_node_table, tntp_rows
from .packing import sibling

# The format fixes the order of the columns; files differ in what they call them.
_COLUMNS = ["init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed"]
_LENGTH, _TIME, _SPEED = map(_COLUMNS.index, ("length", "free_flow_time", "speed"))
_TAG = re.compile(r"^[ \t]*<([^<>\n]+)>(.*)$", re.MULTILINE)


def is_tntp(path: Path) -> bool:
    return (
        path.suffix.lower() == ".tntp"
        or b"<NUMBER OF " in read_bytes(path)[:2000].replace(b"\0", b"").upper()
    )


def read_tntp(path: Path, keys: Keys) -> Draft:
    """The links of `NAME_net.tntp`, with the nodes of `NAME_node.tntp` if that lies beside it."""
    text = decode(read_bytes(path), path, keys.encoding)[0]
    table, found = edge_list.link_table(_link_cells(text, path), keys)
    draft = edge_list.draft_of_table(table, found)
    stem, net, ending = path.name.lower().rpartition("_net")
    beside = net and (sibling(path, f"{stem}_node{ending}") or sibling(path, f"{stem}_nodes{ending}"))
    if nodes := keys.nodes or beside:
        add_node_table(draft, nodes, keys)
    locate(draft, keys.crs)
    unit = convert_lengths(draft, keys.length_unit, edge_list.length_unit_of(table, found, keys))
    if "speed" in keys.columns or not _add_free_flow_speeds(draft, table):
        _add_posted_speeds(draft, table, found["speed"], unit)
    if (first := _tags(text).get("FIRST THRU NODE", 1)) > 1:
        draft.zones = {node for link in draft.links for node in link[:2] if to_number(node) < first}
        draft.notes.append(
            f"no route passes the {len(draft.zones)} zones, which are the nodes below {first:g}"
        )
    directions.add_unflagged(draft, bool(keys.two_way))
    return draft


def _link_cells(text: str, path: Path) -> Cells:
    names = list(_COLUMNS)
    headers = " ".join(line for line in text.split("\n", 100)[:100] if "~" in line)
    for at, word in ((_LENGTH, "length"), (_TIME, "time|fftt"), (_SPEED, "speed")):
        in_brackets = rf"(?:{word})[ a-z_]{{0,8}}[(\[]([^()\[\]]+)[)\]]"
        appended = rf"(?:{word})_(?!limit\b)(\w+)"
        if unit := re.search(in_brackets, headers, re.I) or re.search(appended, headers, re.I):
            names[at] += f" ({unit[1]})"
    cells = Cells(path, [names], [0], notes=["TNTP"])
    for line, row in tntp_rows(text):
        if cells.rows[1:] or is_number(row[0]):
            if len(row) < 4 or not is_number(row[0]):
                raise InputError(f"{path}, row {line}: a TNTP link needs two nodes, a capacity and a length.")
            cells.rows.append(row[: len(names)])
            cells.lines.append(line)
    if (declared := _tags(text).get("NUMBER OF LINKS", math.nan)) > len(cells.rows) - 1:
        raise InputError(
            f"{path} declares {declared:g} links but has {len(cells.rows) - 1}. Is it cut short?"
        )
    return cells


def _add_free_flow_speeds(draft: Draft, table: Table) -> bool:
    """Set speeds from the free-flow times, in hours or minutes, whichever fits. False if neither does."""
    per_unit = speeds.lengths_per_time(draft, table, _TIME)
    if np.isnan(per_unit).all():
        return False
    declared = speeds.time_unit(table, _TIME)
    for unit in [declared] if declared else ["hours", "minutes"]:
        speeds_kmh = per_unit * speeds.PER_HOUR[unit]
        if declared or SLOWEST_KMH <= np.nanmedian(speeds_kmh) <= FASTEST_KMH:
            speeds.set_speeds(draft, speeds_kmh.tolist())
            draft.notes.append(f"speeds from the free-flow times, read as {unit}")
            if untimed := int(np.isnan(per_unit).sum()):
                links = counted(untimed, "link")
                draft.notes.append(f"{links} without a time or a length will get speed_kmh")
            return True
    draft.warn(
        "the free-flow times are not used, as they fit the lengths neither in minutes nor in hours. "
        "Check length_unit, or write their unit in the header, as free_flow_time (s)."
    )
    return False


def _add_posted_speeds(draft: Draft, table: Table, at: int, length_unit: str) -> None:
    """Set speeds from the column `speed`, if they are plausible. TNTP gives it no fixed meaning."""
    speeds.add_speeds(draft, table, at, "", length_unit)
    posted = [link.speed_kmh for link in draft.links if link.speed_kmh]
    if posted and not SLOWEST_KMH <= np.median(posted) <= FASTEST_KMH:
        speeds.set_speeds(draft, [0.0] * len(draft.links))
        draft.warn(f"{table.names[at]!r} holds no speeds of traffic, so every link gets speed_kmh.")


def read_trips(path: Path) -> tuple[list[tuple[str, str, float]], list[str]]:
    """Origin, destination and trips of each entry, and any warnings."""
    text = read_text(path)
    entries, origin = [], None
    for line, content in enumerate(text.split("\n"), 1):
        content = content.strip()
        if heading := re.match(r"origin\s+(\d+)", content, re.IGNORECASE):
            origin, content = node_name(heading[1]), content[heading.end() :]
        if origin is None or content.startswith(("~", "<", "#")):
            continue
        for entry in filter(str.strip, content.split(";")):
            destination, _, count = entry.partition(":")
            if not (trips := to_number(count.strip())) >= 0:
                raise InputError(f"{path}, row {line}: {entry.strip()[:40]!r} is not like '2 : 100.0;'.")
            entries.append((origin, node_name(destination), trips))
    total = math.fsum(trips for _, _, trips in entries)
    declared = _tags(text).get("TOTAL OD FLOW", math.nan)
    if abs(total - declared) > max(1, 0.001 * declared):
        return entries, [f"{path} declares {declared:,.0f} trips but has {total:,.0f}. Is it cut short?"]
    return entries, []


def _tags(text: str) -> dict[str, float]:
    return {name.upper(): to_number(value.strip()) for name, value in _TAG.findall(text)}
