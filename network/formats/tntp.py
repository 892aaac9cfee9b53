"""The TNTP format of Transportation Networks for Research: links, nodes and trips."""

import math
import re
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...files.access import read_bytes
from ...files.spelling import units
from ...files.spelling.names import node_name
from ...files.spelling.numerals import is_number, to_number
from ...files.tables.cells import Cells
from ...files.tables.table import Table
from ...files.text import read_text
from ..build import Draft
from .edge_list import set_speeds

# The format fixes the order of the columns; files differ in what they call them.
_COLUMNS = ["init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed"]
_TAG = re.compile(r"^[ \t]*<([^<>\n]+)>(.*)$", re.MULTILINE)


def is_tntp(path: Path) -> bool:
    return (
        path.suffix.lower() == ".tntp"
        or b"<NUMBER OF " in read_bytes(path)[:2000].replace(b"\0", b"").upper()
    )


def link_cells(path: Path) -> Cells:
    text = read_text(path)
    tags = _tags(text)
    names = list(_COLUMNS)
    headers = " ".join(line for line in text.split("\n")[:100] if "~" in line)
    for at, word in ((3, "length"), (7, "speed")):
        if unit := re.search(rf"{word}[ a-z_]{{0,8}}(\([^()]+\))", headers, re.IGNORECASE):
            names[at] += f" {unit[1]}"
    cells = Cells(path, [names], [0], notes=["TNTP"])
    for line, row in _rows(text):
        if cells.rows[1:] or is_number(row[0]):
            if len(row) < 4 or not is_number(row[0]):
                raise InputError(f"{path}, row {line}: a TNTP link needs two nodes, a capacity and a length.")
            cells.rows.append(row[: len(names)])
            cells.lines.append(line)
    if (declared := tags.get("NUMBER OF LINKS", math.nan)) > len(cells.rows) - 1:
        raise InputError(
            f"{path} declares {declared:g} links but has {len(cells.rows) - 1}. Is it cut short?"
        )
    if tags.get("FIRST THRU NODE", 1) > 1:
        cells.warnings.append(f"{path}: routes may pass through zones, although FIRST THRU NODE forbids it.")
    return cells


def node_cells(path: Path) -> Cells:
    rows = [(line, row[:3]) for line, row in _rows(read_text(path)) if is_number(row[0])]
    return Cells(path, [["node", "x", "y"], *(row for _, row in rows)], [0, *(line for line, _ in rows)])


def add_free_flow_speeds(draft: Draft, table: Table) -> None:
    """Speeds from the free-flow times, whose unit shows in the result: an hour is 60 minutes."""
    times = table.numbers(4)
    if not (times > 1e-9).any() or np.array_equal(times, table.numbers(3)):  # a copy of the lengths
        return
    per_unit = np.array([link.length_km for link in draft.links]) / np.where(times > 1e-9, times, np.nan)
    for name, per_hour in (("hours", 1), ("minutes", 60)):
        if 15 <= np.nanmedian(per_unit) * per_hour <= 100 * units.KM_PER["mi"]:
            set_speeds(draft, (per_unit * per_hour).tolist())
            draft.notes.append(f"speeds from the free-flow times, read as {name}")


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
    total, declared = math.fsum(entry[2] for entry in entries), _tags(text).get("TOTAL OD FLOW", math.nan)
    if abs(total - declared) > max(1, 0.001 * declared):
        return entries, [f"{path} declares {declared:,.0f} trips but has {total:,.0f}. Is it cut short?"]
    return entries, []


def _tags(text: str) -> dict[str, float]:
    return {name.upper(): to_number(value.strip()) for name, value in _TAG.findall(text)}


def _rows(text: str) -> list[tuple[int, list[str]]]:
    rows = enumerate((line.replace(";", " ").split() for line in text.split("\n")), 1)
    return [(line, row) for line, row in rows if row and not row[0].startswith(("~", "<", "#"))]
