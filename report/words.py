"""Numbers and names as people read them. Users' text stays text wherever it is shown."""

import math
import re
from collections.abc import Iterable

from ..core.words import counted as counted, listed as listed

# Control codes steer terminals, and the direction overrides reorder the text that follows them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Plotly reads tags and entities, fills in %{...}, and hands $...$ to MathJax.
_PLOTLY_MARKUP = {ord(sign): f"&#{ord(sign)};" for sign in "&<>%$"}
_MONEY = "money"
_METRICS = {
    "system_cost": ("System cost", _MONEY),
    "total_cost": ("Bills and wear", _MONEY),
    "energy_cost": ("Energy", _MONEY),
    "demand_charge": ("Demand charge", _MONEY),
    "wear_cost": ("Wear in stations", _MONEY),
    "road_wear": ("Wear on the road", _MONEY),
    "delay_cost": ("Drivers' time", _MONEY),
    "stock_adjustment": ("Stock adjustment", _MONEY),
    "stock_used_cost": ("Stations' stock used up", _MONEY),
    "lost_cost": ("Lost trips", _MONEY),
    "through_cost": ("Through traffic", _MONEY),
    "net_cost": ("Net system cost", _MONEY),
    "operator_cost": ("Operator's cost", _MONEY),
    "full_cost": ("Cost with the stations", _MONEY),
    "cost_per_swap": ("Cost per swap", _MONEY),
    "surcharges": ("Surcharges", _MONEY),
    "rewards": ("Rewards", _MONEY),
    "payments": ("Drivers' payments", _MONEY),
    "predicted_release_saving": ("Predicted saving of releases", _MONEY),
    "predicted_b2b_saving": ("Predicted saving of B2B", _MONEY),
    "import_kwh": ("Energy bought", "kWh"),
    "export_kwh": ("Energy exported", "kWh"),
    "solar_kwh": ("Solar energy", "kWh"),
    "b2b_kwh": ("B2B energy", "kWh"),
    "own_kwh": ("Stations' own use", "kWh"),
    "sold_kwh": ("Energy sold", "kWh"),
    "stock_used_kwh": ("Energy taken from the stock", "kWh"),
    "peak_kw": ("Peak import", "kW"),
    "mean_wait_min": ("Mean wait", "min"),
    "p95_wait_min": ("P95 wait", "min"),
    "pooled_p95_wait_min": ("Pooled P95 wait", "min"),
    "worst_station_p95_wait_min": ("Pooled P95 wait at the worst station", "min"),
    "max_wait_min": ("Longest wait", "min"),
    "left_queue": ("Drivers who left a queue", ""),
    "still_waiting": ("Still waiting at the end", ""),
    "long_waits": ("Waits near the cost of a lost trip", ""),
    "detours": ("Trips with a detour", ""),
    "itineraries": ("Itineraries given", ""),
    "lost": ("Trips lost", ""),
    "arrived": ("Trips completed", ""),
    "infeasible": ("Infeasible trips", ""),
    "stranded": ("Stranded vehicles", ""),
    "unfinished": ("Unfinished trips", ""),
}
BILL_PARTS = "energy_cost", "demand_charge", "wear_cost"
"""What adds up to the stations' bills and wear."""
COST_PARTS: tuple[str, ...] = (*BILL_PARTS, "road_wear", "delay_cost", "stock_adjustment", "lost_cost")
"""What adds up to the system cost."""
COST_ROWS = (*BILL_PARTS, "total_cost", *COST_PARTS[len(BILL_PARTS) :], "system_cost")
NET_ROWS = "through_cost", "net_cost"
"""What no controller can change, and the system cost without it, of which percentages are taken."""
NOT_RECORDED = "not recorded"
"""Stands for a metric that a stored result is too old to have."""


def printable(text: object) -> str:
    return _UNPRINTABLE.sub(" ", str(text))


def shortened(text: object, most: int = 22) -> str:
    """Cut out the middle of a long name, because long names often differ only at their end."""
    whole = printable(text)
    return whole if len(whole) <= most else f"{whole[: most - 7]}…{whole[-6:]}"


def literal(text: object) -> str:
    """Text that plotly shows as it is."""
    return printable(text).translate(_PLOTLY_MARKUP)


def label(text: object) -> str:
    """A name for an axis or a legend."""
    return literal(shortened(text))


def metric_name(metric: str) -> str:
    return _METRICS.get(metric, (metric.replace("_", " ").capitalize(), ""))[0]


def metric_unit(metric: str, currency: str) -> str:
    unit = _METRICS.get(metric, ("", ""))[1]
    return currency if unit == _MONEY else unit


def metric_heading(metric: str, currency: str) -> str:
    unit = metric_unit(metric, currency)
    return f"{metric_name(metric)} ({unit})" if unit else metric_name(metric)


def decimals(values: Iterable[float]) -> int:
    """How many places a column needs for about three digits in its largest value."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    return 0 if largest >= 100 or not largest else 1 if largest >= 10 else 2


def places_for(metric: str, values: Iterable[float]) -> int:
    """As `decimals`, but short waits keep their tenths beside long ones."""
    return 1 if metric.endswith("_min") else 2 if metric == "cost_per_swap" else decimals(values)


def number(value: float, places: int | None = None) -> str:
    if not math.isfinite(value):
        return "–"
    return f"{value:z,.{decimals([value]) if places is None else places}f}".replace("-", "−")


def percent(share: float) -> str:
    return f"{number(share * 100, 2 if 0 < abs(share) < 0.01 else 1)}%"
