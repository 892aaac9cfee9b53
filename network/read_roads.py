"""A road network from a user's files: an edge list, TNTP, GMNS or GraphML."""

import io
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

import networkx as nx

from ..core.errors import InputError
from ..files.access import read_bytes
from ..files.spelling import units
from ..files.tables.cells import Cells, read_cells
from ..files.tables.table import table_with
from ..files.text import decode, doubts
from ..files.xml_guard import refuse_entities
from .build import Draft, checked_unit, draft_of
from .formats import edge_list, tntp
from .formats.node_table import add_node_table

_LINK_SHEETS = ("links", "link", "edges", "arcs", "roads")


def read_network(
    file: Path,
    *,
    nodes: Path | None = None,
    two_way: bool | None = None,
    length_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    nodes_sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> nx.DiGraph:
    """The graph, with what was understood in its `notes` and `warnings`, and the `files` that were read."""
    stated_unit = checked_unit(length_unit, str(file))
    if file.is_dir():
        if not (link_file := _sibling(file / "link.csv")):
            raise InputError(f"{file} is a folder without the link.csv of GMNS. Name the file of links.")
        file = link_file
    if _is_graphml(file):
        draft = _read_graphml(file, stated_unit, encoding)
        if nodes:
            add_node_table(draft, _node_cells(nodes, nodes_sheet, decimal, encoding))
        if two_way:
            draft.add_reverse_links()
            draft.notes.append("two_way adds the way back to each")
        return draft.graph()

    is_tntp = tntp.is_tntp(file)
    cells = (
        tntp.link_cells(file)
        if is_tntp
        else read_cells(file, sheet, decimal=decimal, encoding=encoding, usual_sheets=_LINK_SHEETS)
    )
    table, found = edge_list.link_table(cells, columns or {})
    draft = edge_list.draft_of_table(table, found)
    is_gmns = None not in (table.known(["from_node_id"]), table.known(["link_id"]))
    config = _gmns_config(file, draft) if is_gmns else {}
    if is_gmns:
        nodes = nodes or _sibling(file.with_name("node.csv"))
    elif is_tntp and "_net" in file.name:
        nodes = nodes or _sibling(file.with_name(file.name.replace("_net", "_node")))
    if nodes:
        add_node_table(draft, _node_cells(nodes, nodes_sheet, decimal, encoding))

    declared = units.length_unit(table.names[found["length"]]) or units.length_unit(
        config.get("long_length", "")
    )
    unit = edge_list.convert_lengths(draft, stated_unit, declared)
    if "speed" in found:
        edge_list.add_speeds(draft, table, found["speed"], config.get("speed", ""), unit)
    if is_tntp and not any(link.speed_kmh for link in draft.links):
        tntp.add_free_flow_speeds(draft, table)
    edge_list.add_directions(draft, table, two_way, directed_format=is_tntp or is_gmns)
    return draft.graph()


def _node_cells(path: Path, sheet: str | None, decimal: str | None, encoding: str | None) -> Cells:
    if path.suffix.lower() == ".tntp":
        return tntp.node_cells(path)
    try:
        return read_cells(path, sheet, decimal=decimal, encoding=encoding, usual_sheets=("nodes", "node"))
    except InputError as error:
        raise InputError(str(error).replace("Set sheet,", "Set nodes_sheet,")) from None


def _sibling(path: Path) -> Path | None:
    """The file of this name in any letter case, as on the Windows machine that it came from."""
    try:
        return min(
            (other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()),
            default=None,
        )
    except OSError:
        return None


def _gmns_config(link_file: Path, draft: Draft) -> dict[str, str]:
    draft.notes.insert(0, "GMNS")
    if not (path := _sibling(link_file.with_name("config.csv"))):
        return {}
    draft.files.append(path)
    names = ["long_length", "speed"]
    table = table_with(read_cells(path), names)
    return {
        name: table.rows[0][at] for name in names if table.rows and (at := table.known([name])) is not None
    }


def _is_graphml(path: Path) -> bool:
    return path.suffix.lower() == ".graphml" or b"<graphml" in read_bytes(path)[:2000].replace(b"\0", b"")


def _read_graphml(path: Path, length_unit: str | None, encoding: str | None) -> Draft:
    # An editor that saves in another encoding leaves the declaration as it was, so the bytes decide.
    text, used = decode(read_bytes(path), path, encoding)
    data = re.sub(r"^\s*<\?xml[^>]*\?>", "", text).encode()
    refuse_entities(io.BytesIO(data), path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and untyped keys
            graph = nx.read_graphml(io.BytesIO(data), force_multigraph=True)
    except Exception as error:  # networkx passes on whatever XML and its own conversions raise
        raise InputError(f"{path} is not readable GraphML ({error}). Save it again.") from None
    draft = draft_of(graph, str(path), length_unit)
    draft.notes.insert(0, "GraphML")
    draft.warnings += [] if encoding else doubts(path, used, "set encoding")
    draft.files.append(path)
    return draft
