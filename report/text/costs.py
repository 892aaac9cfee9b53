"""The table of costs, which a run and a comparison share."""

from collections.abc import Mapping, Sequence

from ..views.study import Estimate
from ..words import COST_PARTS, COST_ROWS, NET_ROWS, NOT_RECORDED, decimals, metric_name, number
from .content import Cell, Row, TextTable

_NOTE = (
    "The system cost adds to bills and wear what those leave out: wear on the road, drivers' time, "
    "the worth of the charge by which all batteries ended emptier, and trips that were lost. Through "
    "traffic is the part that no controller can change: the trips that need no swap, or that none can serve."
)


def estimate_cell(estimate: Estimate, places: int) -> Cell:
    return Cell(number(estimate.mean, places), estimate.margin(places))


def cost_table(columns: Sequence[Cell], costs: Mapping[str, Sequence[Estimate]], note: str = "") -> TextTable:
    """`costs` has, for each metric that the result recorded, a value for each column after the first."""
    places, rows = decimals(own.mean for part in COST_ROWS for own in costs.get(part, [])), []
    for part in (*COST_ROWS, *NET_ROWS):
        name = Cell("Less through traffic" if part == "through_cost" else metric_name(part))
        values = [estimate_cell(own, places) for own in costs.get(part, [])]
        is_sum = part not in (*COST_PARTS, "through_cost")
        rows.append(Row([name, *(values or [Cell(NOT_RECORDED)] * (len(columns) - 1))], is_sum))
    return TextTable("Costs", f"{_NOTE} {note}".strip(), columns, rows)
