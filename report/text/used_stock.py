"""The warning that a ranking depends on the stock that was used up."""

from collections.abc import Mapping
from typing import Any

from ...experiments.used_stock import StockWarning, stock_warnings
from ..views.study import Estimates, point_text
from ..words import counted, number, percent, printable

CAVEAT = "That ranking depends on the stock that was used up."
"""The sentence that follows a ranking by cost when there is such a warning."""


def warning(data: Estimates) -> list[str]:
    """A list of one alert or none. In a sweep, the first point with a warning stands for all."""
    if not (found := stock_warnings(data.study)):
        return []
    others = f" The same holds at {counted(len(found) - 1, 'other point')}." * (len(found) > 1)
    if command := data.study.longer_run:
        remedy = f"A longer run will tell:\n{printable(command)}"
    else:
        remedy = "A longer run would tell, but the scenario's files, its listed trips or its size allow none."
    return [
        f"The ranking by cost cannot be trusted over so short a run. {_why(data, found[0])}{others} {remedy}"
    ]


def _why(data: Estimates, stock_warning: StockWarning) -> str:
    reason, best, rival = stock_warning

    def where(row: Mapping[str, Any]) -> str:
        return point_text({key: row[key] for key in data.keys})

    name, other = printable(best["controller"]), printable(rival["controller"])
    if name == other:
        other += f" at {where(rival)}"
    start = f"At {where(best)}, {name}" if data.keys else name
    if reason == "lives on stock":
        share = percent(min(best["stock_used_kwh"] / best["sold_kwh"], 1))
        return f"{start} took {share} of the energy that it sold from stock that it did not put back."
    if reason == "runs short":
        return f"{start} used up more stock than {other}, and its drivers already waited longer."
    lead, stock = (abs(best[cost] - rival[cost]) for cost in ("system_cost", "stock_used_cost"))
    return (
        f"{start} leads {other} by {number(lead)} {data.currency}, but the stock that they used up differs "
        f"by {number(stock)} {data.currency}, and that value is an estimate."
    )
