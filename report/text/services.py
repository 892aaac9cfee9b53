"""Who swapped, who plugged in, and how long each stayed, in words and a table."""

from collections.abc import Mapping, Sequence

from ..views.services import Served
from ..words import decimals, number, printable
from .content import Cell, Row, TextTable, cells
from .costs import estimate_cell

_COLUMNS = {
    "visits": Cell("Visits"),
    "left": Cell("Not served"),
    "kwh": Cell("Energy", "kWh"),
    "mean_wait_min": Cell("Mean wait", "min"),
    "p95_wait_min": Cell("P95 wait", "min"),
    "mean_stay_min": Cell("Mean stay", "min"),
    "mean_delay_min": Cell("Mean delay", "min"),
}
_NOTE = (
    "A stay lasts from the arrival to the end of the swap or the charging. Its delay is the part that was "
    "not the driver's break. Time that a plug loses for lack of power counts in the stay, not in the wait."
)
_OF_A_STUDY = " All are means over the replications. For times, each replication is weighted by its visits."


def table(rows: Sequence[Served], colours: Mapping[str, str] | None = None, brief: bool = False) -> TextTable:
    """The table by class and service. A comparison passes `colours`, and a terminal `brief`."""
    metrics = [name for name in _COLUMNS if not (brief and name in ("kwh", "p95_wait_min"))]
    if not any(row.metrics["left"].mean for row in rows):
        metrics.remove("left")
    counts = decimals(row.metrics["visits"].mean for row in rows) if colours else 0
    lines = []
    for row in rows:
        names = cells(row.class_name, row.service)
        names += [Cell(printable(row.controller), colour=colours[row.controller])] if colours else []
        values = [
            estimate_cell(row.metrics[name], 1 if name.endswith("_min") else 0 if name == "kwh" else counts)
            for name in metrics
        ]
        lines.append(Row([*names, *(Cell(value.text) if brief else value for value in values)]))
    columns = cells("Class", "Service", *["Controller"] * bool(colours))
    note = _NOTE + _OF_A_STUDY * bool(colours)
    headings = [*columns, *(_COLUMNS[name] for name in metrics)]
    return TextTable("Waits and delay by class and service", note, headings, lines, len(columns))


def sentence(rows: Sequence[Served], controller: str) -> str:
    """How the stops under one controller divide between swaps and plugs. Empty if nobody plugged in."""
    parts, own = [], [row for row in rows if row.controller == controller and row.metrics["visits"].mean]
    if not any(row.service == "plug" for row in own):
        return ""
    all_visits = sum(row.metrics["visits"].mean for row in own)
    for service, what in ("swap", "to swap"), ("plug", "to plug in"):
        metrics = [row.metrics for row in own if row.service == service]
        if visits := sum(each["visits"].mean for each in metrics):
            stay_min = sum(each["visits"].mean * each["mean_stay_min"].mean for each in metrics) / visits
            parts.append(
                f"{visits / all_visits:.0%} were {what}, with a mean stay of {number(stay_min, 0)} min"
            )
    return f"Of the stops under {printable(controller)}, {', and '.join(parts)}."
