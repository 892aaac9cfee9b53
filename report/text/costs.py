"""The table of costs, which a run and a comparison share."""

from collections.abc import Mapping, Sequence

from ..metrics import cost_parts, cost_rows, metric_meaning, metric_name
from ..views.study import Estimate
from ..words import NOT_RECORDED, decimals, number
from .content import Cell, Row, TextTable


def estimate_cell(estimate: Estimate, places: int) -> Cell:
    return Cell(number(estimate.mean, places), estimate.margin(places))


def cost_table(columns: Sequence[Cell], costs: Mapping[str, Sequence[Estimate]], note: str = "") -> TextTable:
    """The table of costs. `costs` has, for each recorded metric, a value for each column but the first."""
    places, rows = decimals(own.mean for part in cost_rows(costs) for own in costs.get(part, [])), []
    for part in *cost_rows(costs), "through_cost", "net_cost":
        name = "Less through traffic" if part == "through_cost" else metric_name(part)
        values = [estimate_cell(own, places) for own in costs.get(part, [])]
        values = values or [Cell(NOT_RECORDED)] * (len(columns) - 1)
        is_sum = part not in (*cost_parts(costs), "through_cost")
        rows.append(Row([Cell(name, note=metric_meaning(part)), *values], is_sum))
    return TextTable("Costs", note, columns, rows)
