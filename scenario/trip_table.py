"""A table of trips, one vehicle to a row."""

from typing import NamedTuple

import networkx as nx

from ..core.errors import InputError, suggestion
from ..core.limits import MAX_VEHICLES, check_limit
from ..files.spelling.names import truth
from ..files.tables.cells import read_cells
from ..files.tables.records import Records
from ..network.geometry.points import END_COLUMNS, END_NAMES, Place, read_ends
from .inputs import Inputs, at_key
from .packs import known_packs, vehicle_classes, widest_range
from .places import Mentions
from .schema.file_keys import TableFile
from .schema.settings import Settings
from .stations import require_socs

_TEXT = {**END_NAMES, "may_release": ["release"], "vehicle_class": ["class"]}
_NUMBERS = {"depart_h": ["departure_h"], "soc": ["soc_start", "start_soc", "initial_soc"]}

_FOR_A_LOG = "A log of dates and times goes into a flow, as per_hour = { file = ... } with replay = true."


class TripRow(NamedTuple):
    """A trip as it is listed. Its class is blank if the row names none."""

    origin: Place
    destination: Place
    depart_h: float
    soc: float
    vehicle_class: str
    may_release: bool


def read_trip_rows(
    table: TableFile, settings: Settings, graph: nx.DiGraph, inputs: Inputs
) -> tuple[list[TripRow], Mentions]:
    """The rows, and for each of their places the first row that has it."""
    demand, file = settings.demand, table.file
    cells = read_cells(inputs.path(file), **table.reading, usual_sheets=("trips",))
    records = Records(cells, text={**_TEXT, **END_COLUMNS}, numbers=_NUMBERS, named=table.columns)
    check_limit("vehicles", len(records.table.rows), MAX_VEHICLES)
    if "depart_h" not in records.at:
        raise InputError(f"{records.lacks('depart_h')} {_FOR_A_LOG}")
    columns = zip(
        read_ends(records, "origin", graph),
        read_ends(records, "destination", graph),
        records.numbers("depart_h", required=True),
        records.numbers("soc", required=True),
        records.texts("vehicle_class"),
        records.texts("may_release"),
        strict=True,
    )
    records.require_rows()
    records.report_columns()
    inputs.note(file)
    inputs.understood("demand.trips", [file, *cells.notes], cells.warnings)

    packs = known_packs(settings)
    widest = widest_range([packs[kind.pack] for kind in vehicle_classes(settings).values()])
    rows: list[TripRow] = []
    mentions: Mentions = {}
    for line, (origin, destination, depart_h, soc, name, flag) in zip(
        records.table.lines, columns, strict=True
    ):
        with at_key(f"{file}, row {line}"):
            if not 0 <= depart_h <= settings.time.hours:
                raise InputError(
                    f"depart_h {depart_h:g} is outside 0 to time.hours ({settings.time.hours:g})."
                )
            require_socs("soc", [soc], widest)
            if name and name not in demand.classes:
                raise InputError(f"{name!r} is none of demand.classes. {suggestion(name, demand.classes)}")
            if (may_release := truth(flag or "no")) is None:
                raise InputError(f"may_release should be yes or no, not {flag!r}.")
        rows.append(TripRow(origin, destination, depart_h, soc, name, may_release))
        for place in (origin, destination):
            if place not in mentions:
                mentions[place] = f"demand.trips: {file}, row {line}"
    return rows, mentions
