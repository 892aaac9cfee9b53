"""The figures of a run, as plain functions of its tables. They count from the end of the warm-up."""

import numpy as np

from ..agents.records import Cause, Outcome
from ..core.arrays import Columns, Floats, by_pieces, pieces
from ..scenario.scenario import Scenario
from .full_cost import full_costs
from .through_traffic import part_after, through_cost
from .waits import Visits, counted_visits, wait_figures

Figures = dict[str, float]

SYSTEM_COSTS = "total_cost", "road_wear", "delay_cost", "stock_adjustment", "lost_cost"
OPERATOR_COSTS = "total_cost", "rewards", "stock_adjustment"
ENERGIES = "import_kwh", "export_kwh", "solar_kwh", "b2b_kwh", "own_kwh"
_COSTS = "energy_cost", "demand_charge", "wear_cost", "total_cost", "delay_cost"
_VISITS = "swaps", "releases", "left_queue", "still_waiting"
_SUMMED = *_COSTS, *ENERGIES, *_VISITS, "rewards", "payments", "surcharges"

NEAR_LOST_TRIP = 0.5  # a wait that is worth this share of a lost trip comes near it


def keep_books(scenario: Scenario, tables: dict[str, Columns]) -> tuple[Figures, dict[str, Figures]]:
    """The totals, and each station's figures."""
    warmup_h, per_h = scenario.settings.time.warmup_hours, scenario.settings.demand.time_value_per_h
    from_h = warmup_h - 1e-9
    swaps, trips, plans = (tables[name] for name in ("swaps", "trips", "plans"))
    visits = counted_visits(swaps, tables["abandoned"], warmup_h, scenario.close_h)
    stations = _stations(scenario, tables, visits, from_h)
    entered = trips["depart_h"] >= from_h
    swapped = swaps["arrive_h"] >= from_h
    planned = plans["start_h"] >= from_h
    outcomes = trips["outcome"][entered]
    lost = int(trips["lost"][entered].sum())
    detours_min = trips["detour_min"][entered]

    totals = {name: sum(figures[name] for figures in stations.values()) for name in _SUMMED}
    totals["delay_cost"] += float(detours_min.sum()) / 60 * per_h
    totals |= _batteries(scenario, tables, from_h) | {"lost_cost": lost * scenario.lost_trip_cost}
    if scenario.settings.costs:
        in_all, by_station = full_costs(scenario, tables, stations)
        totals, stations = totals | in_all, {name: own | by_station[name] for name, own in stations.items()}
    near_cost = NEAR_LOST_TRIP * scenario.lost_trip_cost
    return {
        "system_cost": sum(totals[part] for part in SYSTEM_COSTS),
        **totals,
        "through_cost": through_cost(scenario, tables),
        "operator_cost": sum(totals[part] for part in OPERATOR_COSTS),
        "trips": len(outcomes),
        **{outcome.name.lower(): int(np.sum(outcomes == outcome)) for outcome in Outcome},
        "lost": lost,
        "detours": int(np.count_nonzero(detours_min)),
        "refused_releases": int(trips["refusals"][entered].sum()),
        **wait_figures(visits.wait_min),
        "long_waits": int(np.sum(visits.wait_min / 60 * per_h > near_cost)) if near_cost else 0,
        "predicted_release_saving": float(np.sum(swaps["saving"][swapped])),
        "predicted_b2b_saving": float(np.sum(plans["b2b_saving"][planned])),
        "plan_cuts": int(np.sum(tables["cuts"]["time_h"] >= from_h)),
        "failed_solves": int(np.sum(plans["failed_solves"][planned])),
    }, stations


def _batteries(scenario: Scenario, tables: dict[str, Columns], from_h: float) -> Figures:
    """Wear on the road, and the worth of what all batteries have lost: driven less charged."""
    legs, spells = tables["legs"], tables["charging"]
    driven = by_pieces(legs, lambda some: part_after(some["start_h"], some["end_h"], from_h))
    driven_kwh = driven @ (legs["soc_start"] - legs["soc_end"]) * scenario.settings.battery.capacity_kwh
    charged_kwh = sum(
        (some["power_kw"] * (some["end_h"] - some["start_h"])) @ (some["start_h"] >= from_h)
        for some in pieces(spells)
    )
    return {
        "road_wear": float(np.sum(driven * legs["wear_cost"])),
        "stock_adjustment": scenario.stock_value * float(driven_kwh - charged_kwh),
    }


def _stations(
    scenario: Scenario, tables: dict[str, Columns], visits: Visits, from_h: float
) -> dict[str, Figures]:
    numbers = {node: number for number, node in enumerate(scenario.roads.graph)}
    grid, spells, swaps, abandoned = (tables[name] for name in ("grid", "charging", "swaps", "abandoned"))

    def summed(table: Columns, values: Floats, time: str = "start_h") -> Floats:
        rows = pieces({"station": table["station"], "values": values, "counted": table[time] >= from_h})
        sums = [np.bincount(some["station"], some["values"] * some["counted"], len(numbers)) for some in rows]
        return np.sum(sums, axis=0, dtype=float)

    def stayed_h(table: Columns) -> Floats:
        return summed(table, table["end_h"] - np.maximum(table["arrive_h"], from_h), "end_h")

    peak_kw, demand_charge = np.zeros((2, len(numbers)))
    for name in scenario.stations:
        billed = (grid["station"] == numbers[name]) & (grid["start_h"] >= from_h)
        peaks_kw = scenario.billing.peaks_kw(grid["start_h"][billed], grid["import_kwh"][billed])
        peak_kw[numbers[name]] = peaks_kw.max()
        demand_charge[numbers[name]] = peaks_kw @ scenario.billing.per_kw
    costs = {
        "energy_cost": summed(grid, grid["cost"]),
        "demand_charge": demand_charge,
        "wear_cost": summed(spells, spells["wear_cost"]),
    }
    columns = costs | {
        "total_cost": np.sum(list(costs.values()), axis=0),
        "delay_cost": (stayed_h(swaps) + stayed_h(abandoned)) * scenario.settings.demand.time_value_per_h,
        **{name: summed(grid, grid[name]) for name in ENERGIES},
        "peak_kw": peak_kw,
        "swaps": summed(swaps, np.ones(len(swaps["kind"])), "arrive_h").astype(int),
        "releases": summed(swaps, swaps["kind"], "arrive_h").astype(int),
        "left_queue": summed(abandoned, abandoned["cause"] == Cause.PATIENCE, "arrive_h").astype(int),
        "still_waiting": summed(abandoned, abandoned["cause"] == Cause.END_OF_RUN, "end_h").astype(int),
        "rewards": summed(swaps, swaps["reward"], "arrive_h"),
        "payments": summed(swaps, swaps["payment"], "arrive_h"),
        "surcharges": summed(swaps, swaps["surcharge"], "arrive_h"),
    }
    return {
        name: {figure: values[numbers[name]].item() for figure, values in columns.items()}
        | wait_figures(visits.wait_min[visits.station == numbers[name]])
        | {"batteries": spec.batteries, "bays": spec.bays, "chargers": spec.chargers}
        for name, spec in scenario.stations.items()
    }
