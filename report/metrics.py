"""What each total of a run is called on a page, its unit, and what it means."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from .words import decimals

_MONEY = "money"


class _Metric(NamedTuple):
    name: str
    unit: str = ""
    meaning: str = ""
    """An explanation, for metrics whose name is not enough."""


_METRICS = {
    "system_cost": ("System cost", _MONEY, "What operator and drivers bear together. It ranks controllers."),
    "total_cost": ("Bills and wear", _MONEY, "The stations' power bills, and the wear of their batteries."),
    "energy_cost": ("Energy", _MONEY, "Power bought, less power sold to the grid."),
    "demand_charge": ("Demand charge", _MONEY, "The charge on each station's peak."),
    "wear_cost": ("Wear in stations", _MONEY),
    "road_wear": ("Wear on the road", _MONEY),
    "delay_cost": ("Drivers' time", _MONEY, "Time lost at stations and on detours, at its value to drivers."),
    "stock_adjustment": ("Stock adjustment", _MONEY, "The cost of putting back what all batteries lost."),
    "brought_energy_cost": (
        "Energy that drivers brought",
        _MONEY,
        "The charge that vehicles came with and used up. It is negative if they leave fuller.",
    ),
    "stock_used_cost": (
        "Stations' stock used up",
        _MONEY,
        "The cost of recharging the stations' batteries to where they began. It is negative if they gained.",
    ),
    "lost_cost": ("Lost trips", _MONEY, "A price for each trip that could not be made."),
    "through_cost": (
        "Through traffic",
        _MONEY,
        "The cost of trips that need no station, or that none can serve. No controller can change it.",
    ),
    "net_cost": ("Net system cost", _MONEY, "The system cost less through traffic: the base of percentages."),
    "operator_cost": ("Operator's cost", _MONEY, "Bills and wear, rewards, and the charge that was used up."),
    "full_cost": ("Cost with the stations", _MONEY, "Includes building and running the stations."),
    "cost_per_swap": ("Cost per swap", _MONEY, "Includes building and running the stations."),
    "cost_per_kwh": ("Cost per kWh", _MONEY, "Includes building and running the stations."),
    "surcharges": ("Surcharges", _MONEY),
    "rewards": ("Rewards", _MONEY, "Paid to drivers for releases."),
    "payments": ("Drivers' payments", _MONEY),
    "predicted_release_saving": ("Predicted saving of releases", _MONEY),
    "predicted_b2b_saving": ("Predicted saving of battery-to-battery energy", _MONEY),
    "import_kwh": ("Energy bought", "kWh"),
    "export_kwh": ("Energy exported", "kWh"),
    "solar_kwh": ("Solar energy", "kWh"),
    "b2b_kwh": ("Battery-to-battery energy", "kWh"),
    "own_kwh": ("Stations' own use", "kWh"),
    "sold_kwh": ("Energy sold in swaps", "kWh"),
    "plug_kwh": ("Energy sold at plugs", "kWh"),
    "stock_used_kwh": ("Energy taken from the stock", "kWh"),
    "peak_kw": ("Peak import", "kW"),
    "releases": ("Releases", "", "Swaps in which a driver leaves a fuller battery, for a reward."),
    "partial_refills": ("Partial refills", "", "Swaps for a battery that was not yet fully charged."),
    "sessions": ("Plug sessions",),
    "mean_wait_min": ("Mean wait", "min"),
    "p95_wait_min": ("P95 wait", "min", "95% of the waits are no longer."),
    "pooled_p95_wait_min": ("Pooled P95 wait", "min"),
    "worst_station_p95_wait_min": ("Pooled P95 wait at the worst station", "min"),
    "max_wait_min": ("Longest wait", "min"),
    "left_queue": ("Drivers who left a queue",),
    "still_waiting": ("Still waiting at the end",),
    "long_waits": ("Waits that cost over half a lost trip",),
    "detours": ("Trips with a detour",),
    "itineraries": ("Itineraries given", "", "Lists of stops that the controller gave to vehicles."),
    "impossible_orders": ("Orders for too much power",),
    "plan_cuts": ("Overrides of the plan", "", "How often a station could not do as the controller planned."),
    "failed_solves": ("Solver failures",),
    "lost": ("Trips lost",),
    "arrived": ("Trips completed",),
    "infeasible": ("Trips that could not set out",),
    "stranded": ("Stranded vehicles",),
    "unfinished": ("Unfinished trips",),
}
UNIT_COSTS = {"cost_per_swap": 2, "cost_per_kwh": 3}
"""The unit costs, with their decimal places. A run with `[costs]` has the second only if it has plugs."""
BILL_PARTS = "energy_cost", "demand_charge", "wear_cost"
"""What adds up to the stations' bills and wear."""


def _described(metric: str) -> _Metric:
    return _Metric(*_METRICS.get(metric, [metric.replace("_", " ").capitalize()]))


def metric_name(metric: str) -> str:
    return _described(metric).name


def metric_meaning(metric: str) -> str:
    return _described(metric).meaning


def metric_unit(metric: str, currency: str) -> str:
    return _described(metric).unit.replace(_MONEY, currency)


def metric_heading(metric: str, currency: str) -> str:
    unit = metric_unit(metric, currency)
    return f"{metric_name(metric)} ({unit})" if unit else metric_name(metric)


def places_for(metric: str, values: Iterable[float]) -> int:
    """As `decimals`, but short waits keep their tenths beside long ones."""
    return 1 if metric.endswith("_min") else UNIT_COSTS.get(metric) or decimals(values)


def unit_of(unit_cost: str) -> str:
    """What one of `UNIT_COSTS` is the cost of."""
    return "a swap" if unit_cost == "cost_per_swap" else "a kWh"


def derived(totals: Any) -> dict[str, Any]:
    """The metrics that follow from a run's totals, or from a table with a column for each total."""
    found = {}
    if "through_cost" in totals:
        found["net_cost"] = totals["system_cost"] - totals["through_cost"]
    if "stock_used_cost" in totals:
        found["brought_energy_cost"] = totals["stock_adjustment"] - totals["stock_used_cost"]
    return found


def cost_parts(recorded: Collection[str]) -> list[str]:
    """What adds up to the system cost. Older results have the stock adjustment only as a whole."""
    is_split = "stock_used_cost" in recorded
    stock = ["brought_energy_cost", "stock_used_cost"] if is_split else ["stock_adjustment"]
    return [*BILL_PARTS, "road_wear", "delay_cost", *stock, "lost_cost"]


def cost_rows(recorded: Collection[str]) -> list[str]:
    """The parts of the system cost, with the two sums after what they add up."""
    return [*BILL_PARTS, "total_cost", *cost_parts(recorded)[len(BILL_PARTS) :], "system_cost"]
