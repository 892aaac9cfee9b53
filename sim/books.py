"""The figures of a run, as plain functions of its tables. They count from the end of the warm-up."""

import numpy as np

from ..agents.records import Outcome
from ..core.arrays import Floats
from ..scenario.laws.bill import HOURS_PER_MONTH
from ..scenario.scenario import Scenario
from .tables import Columns

Figures = dict[str, float]

SYSTEM_COSTS = "total_cost", "road_wear", "delay_cost", "stock_adjustment"
_COSTS = "energy_cost", "demand_charge", "wear_cost", "total_cost", "delay_cost"
ENERGIES = "import_kwh", "export_kwh", "solar_kwh", "b2b_kwh"
_SUMMED = *_COSTS, *ENERGIES, "swaps", "releases", "rewards", "payments"


def stock_value(scenario: Scenario) -> float:
    """What the books give for a kWh in a battery: the import price, averaged over time and stations."""
    span_h = [scenario.settings.time.warmup_hours, scenario.close_h]
    return float(np.mean([supply.price.means(span_h) for supply in scenario.supplies.values()]))


def keep_books(scenario: Scenario, tables: dict[str, Columns]) -> tuple[Figures, dict[str, Figures]]:
    """The totals, and each station's figures."""
    from_h = scenario.settings.time.warmup_hours - 1e-9
    spells, legs, swaps, trips, plans = (
        tables[name] for name in ("charging", "legs", "swaps", "trips", "plans")
    )
    stations = _stations(scenario, tables, from_h)
    totals = {name: sum(figures[name] for figures in stations.values()) for name in _SUMMED}

    # What all batteries have lost is what was driven, less what was charged.
    driven = _part_after(legs["start_h"], legs["end_h"], from_h)
    driven_kwh = (
        np.sum(driven * (legs["soc_start"] - legs["soc_end"])) * scenario.settings.battery.capacity_kwh
    )
    charged_kwh = np.sum(
        (spells["power_kw"] * (spells["end_h"] - spells["start_h"]))[spells["start_h"] >= from_h]
    )
    totals["road_wear"] = float(np.sum(driven * legs["wear_cost"]))
    totals["stock_adjustment"] = stock_value(scenario) * float(driven_kwh - charged_kwh)
    outcomes = trips["outcome"][trips["depart_h"] >= from_h]
    swapped, planned = swaps["arrive_h"] >= from_h, plans["start_h"] >= from_h
    return {
        "system_cost": sum(totals[part] for part in SYSTEM_COSTS),
        **totals,
        "trips": len(outcomes),
        **{outcome.name.lower(): int(np.sum(outcomes == outcome)) for outcome in Outcome},
        **_waits((swaps["start_h"] - swaps["arrive_h"])[swapped]),
        "predicted_release_saving": float(np.sum(swaps["saving"][swapped])),
        "predicted_b2b_saving": float(np.sum(plans["b2b_saving"][planned])),
        "plan_cuts": int(np.sum(tables["cuts"]["time_h"] >= from_h)),
        "failed_solves": int(np.sum(plans["failed_solves"][planned])),
    }, stations


def _part_after(start_h: Floats, end_h: Floats, from_h: float) -> Floats:
    return np.where(
        start_h >= from_h, 1.0, np.clip((end_h - from_h) / np.maximum(end_h - start_h, 1e-12), 0, 1)
    )


def _waits(waits_h: Floats) -> Figures:
    waits_min = waits_h * 60 if len(waits_h) else np.zeros(1)
    return {"mean_wait_min": float(waits_min.mean()), "p95_wait_min": float(np.percentile(waits_min, 95))}


def _stations(scenario: Scenario, tables: dict[str, Columns], from_h: float) -> dict[str, Figures]:
    settings, edges_h, nodes = scenario.settings, scenario.edges_h, list(scenario.roads.graph)
    grid, spells, swaps, abandoned = (tables[name] for name in ("grid", "charging", "swaps", "abandoned"))

    def summed(table: Columns, values: Floats, time: str = "start_h") -> Floats:
        return np.bincount(table["station"], values * (table[time] >= from_h), len(nodes)).astype(float)

    def stayed_h(table: Columns) -> Floats:
        return summed(table, table["end_h"] - np.maximum(table["arrive_h"], from_h), "end_h")

    interval = np.searchsorted(edges_h, grid["start_h"], side="right") - 1
    cells, cell = np.unique(grid["station"] * len(edges_h) + interval, return_inverse=True)
    mean_kw = np.bincount(cell, grid["import_kwh"] * (grid["start_h"] >= from_h) / np.diff(edges_h)[interval])
    peak_kw = np.zeros(len(nodes))
    np.maximum.at(peak_kw, cells // len(edges_h), mean_kw)
    months = (scenario.close_h - settings.time.warmup_hours) / HOURS_PER_MONTH
    costs = {
        "energy_cost": summed(grid, grid["cost"]),
        "demand_charge": peak_kw * settings.grid.demand_charge_per_kw * months,
        "wear_cost": summed(spells, spells["wear_cost"]),
    }
    columns = costs | {
        "total_cost": np.sum(list(costs.values()), axis=0),
        "delay_cost": (stayed_h(swaps) + stayed_h(abandoned)) * settings.demand.time_value_per_h,
        **{name: summed(grid, grid[name]) for name in ENERGIES},
        "peak_kw": peak_kw,
        "swaps": summed(swaps, np.ones(len(swaps["kind"])), "arrive_h").astype(int),
        "releases": summed(swaps, swaps["kind"], "arrive_h").astype(int),
        "rewards": summed(swaps, swaps["reward"], "arrive_h"),
        "payments": summed(swaps, swaps["payment"], "arrive_h"),
    }
    waits_h, counted = swaps["start_h"] - swaps["arrive_h"], swaps["arrive_h"] >= from_h
    numbers = {node: number for number, node in enumerate(nodes)}
    return {
        name: {figure: values[numbers[name]].item() for figure, values in columns.items()}
        | _waits(waits_h[counted & (swaps["station"] == numbers[name])])
        | {"batteries": spec.batteries, "bays": spec.bays}
        for name, spec in scenario.stations.items()
    }
