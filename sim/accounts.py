"""The accounts of a window of time: every sum of money and energy, from a run's tables.

A run's totals, its cost so far, its cost per swap and the months of an appraisal are all read from here.
`audit.py` adds the tables up in its own way, so that it can find a fault in these sums.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..agents.records import SWAP_KINDS, Cause
from ..core.arrays import Columns, Flags, Floats, Ints, pieces
from ..core.tolerances import SAME_TIME_H
from ..scenario.scenario import Scenario

SYSTEM_COSTS = "total_cost", "road_wear", "delay_cost", "stock_adjustment", "lost_cost"
OPERATOR_COSTS = "total_cost", "rewards", "stock_adjustment"
ENERGIES = "import_kwh", "export_kwh", "solar_kwh", "b2b_kwh", "own_kwh"


class Window(NamedTuple):
    """From one hour up to another, by default the end of the run."""

    from_h: float
    to_h: float = math.inf

    def has(self, hours: Floats) -> Flags:
        return (hours >= self.from_h - SAME_TIME_H) & (hours < self.to_h - SAME_TIME_H)

    def hours_of(self, start_h: Floats, end_h: Floats) -> Floats:
        """How much of each span of time lies inside."""
        return np.maximum(np.minimum(end_h, self.to_h) - np.maximum(start_h, self.from_h), 0.0)

    def share_of(self, spans: Columns) -> Floats:
        """The share of each row, from its `start_h` to its `end_h`, that lies inside the window."""
        start_h, end_h = spans["start_h"], spans["end_h"]
        inside = self.hours_of(start_h, end_h) / np.maximum(end_h - start_h, SAME_TIME_H)
        return np.where(end_h - start_h > SAME_TIME_H, inside, self.has(start_h))


@dataclass(frozen=True, eq=False)
class Accounts:
    stations: dict[str, Floats]
    """Each sum by station, in the scenario's order."""
    road: dict[str, float]
    """The sums that belong to no station. Its `delay_cost` and `stock_adjustment` add to the stations'."""
    peaks_kw: Floats
    """The peak demand, by station and billing period."""

    def totals(self) -> dict[str, float]:
        sums: dict[str, float] = {name: values.sum().item() for name, values in self.stations.items()}
        sums |= {name: sums.get(name, 0) + value for name, value in self.road.items()}
        return sums | {
            "system_cost": sum(sums[part] for part in SYSTEM_COSTS),
            "operator_cost": sum(sums[part] for part in OPERATOR_COSTS),
        }


def accounts(
    scenario: Scenario,
    tables: dict[str, Columns],
    window: Window,
    swaps_by: Literal["depart_h", "arrive_h", "start_h"] = "arrive_h",
) -> Accounts:
    """Add up the accounts of a window.

    Energy, wear and time at the stations are cut at the window's edges. Trips count by their departure.

    A swap or a session counts by when its driver reached the station. With `swaps_by="depart_h"`, a day has
    the swaps of that day's trips, though the road was empty when the first set out. With `"start_h"`, it has
    the swaps that took its stock.

    The stock adjustment values the energy that batteries have lost. A station's stock is valued at that
    station's cost of recharging, and the energy in vehicles at the mean of those costs.
    """
    grid, charging, swaps, left = (tables[name] for name in ("grid", "charging", "swaps", "abandoned"))
    places, count = station_places(scenario), len(scenario.stations)
    sessions, plugging, per_h = (
        tables["sessions"],
        tables["plugging"],
        scenario.settings.demand.time_value_per_h,
    )

    def summed(table: Columns, values: Floats | Flags) -> Floats:
        return np.bincount(places[table["station"]], values, count).astype(float)

    def counted(visits: Columns) -> Flags:
        if swaps_by == "depart_h":
            return window.has(tables["trips"]["depart_h"][visits["vehicle"]])
        return window.has(visits.get(swaps_by, visits["arrive_h"]))

    metered, swapped = window.share_of(grid), counted(swaps)
    wear_cost, charged_kwh = np.zeros((2, count))
    for segments in pieces(charging):
        share = window.share_of(segments)
        wear_cost += summed(segments, share * segments["wear_cost"])
        charged_kwh += summed(
            segments, share * segments["power_kw"] * (segments["end_h"] - segments["start_h"])
        )
    capacity_kwh, plugged = scenario.by_pack("capacity_kwh", swaps["pack"]), counted(sessions)
    sold_kwh = summed(swaps, swapped * (swaps["soc_out"] - swaps["soc_in"]) * capacity_kwh)
    plug_kwh, plugs_share = summed(sessions, plugged * sessions["kwh"]), window.share_of(plugging)
    # What the window's sessions got after its end is still to be bought, as is the stock that swaps took.
    charged_kwh += summed(
        plugging, plugs_share * plugging["power_kw"] * (plugging["end_h"] - plugging["start_h"])
    )
    used_kwh = sold_kwh + plug_kwh - charged_kwh
    stayed_h = sum(
        summed(stays, window.hours_of(stays["arrive_h"] + stays.get("break_h", 0.0), stays["end_h"]))
        for stays in (swaps, left, sessions)
    )
    peaks_kw = metered_peaks_kw(scenario, grid, window)
    bills = {
        "energy_cost": summed(grid, metered * grid["cost"]),
        "demand_charge": peaks_kw @ scenario.billing.per_kw,
        "wear_cost": wear_cost,
    }
    visits = {
        "swaps": summed(swaps, swapped),
        "releases": summed(swaps, swapped & (swaps["kind"] == SWAP_KINDS.index("release"))),
        "partial_refills": summed(swaps, swapped & (swaps["kind"] == SWAP_KINDS.index("partial"))),
        "sessions": summed(sessions, plugged),
        "left_queue": summed(left, counted(left) & (left["cause"] == Cause.PATIENCE)),
        "still_waiting": summed(left, window.has(left["end_h"]) & (left["cause"] == Cause.END_OF_RUN)),
    }
    stations = {
        **bills,
        "total_cost": np.sum(list(bills.values()), axis=0),
        "delay_cost": stayed_h * per_h,
        **{name: summed(grid, metered * grid[name]) for name in ENERGIES},
        **{name: counts.astype(int) for name, counts in visits.items()},
        **{f"{name}s": summed(swaps, swapped * swaps[name]) for name in ("reward", "payment", "surcharge")},
        "sold_kwh": sold_kwh,
        "plug_kwh": plug_kwh,
        "stock_used_kwh": used_kwh,
        "stock_used_cost": used_kwh * list(scenario.stock_values.values()),
    }
    stations["payments"] += summed(sessions, plugged * sessions["payment"])

    trips = tables["trips"]
    entered, (road_wear, driven_kwh) = (
        window.has(trips["depart_h"]),
        driving(scenario, tables["legs"], tables["vehicles"]["pack"], window),
    )
    from_vehicles = scenario.stock_value * (driven_kwh - sold_kwh.sum() - plug_kwh.sum())
    road = {
        "road_wear": road_wear + float(plugs_share @ plugging["wear_cost"]),
        "delay_cost": float(trips["detour_min"] @ entered) / 60 * per_h,
        "stock_adjustment": float(stations["stock_used_cost"].sum() + from_vehicles),
        "lost_cost": int(trips["lost"][entered].sum()) * scenario.lost_trip_cost,
    }
    return Accounts(stations, road, peaks_kw)


def driving(scenario: Scenario, legs: Columns, packs: Ints, window: Window) -> tuple[float, float]:
    """The wear cost and the kWh of these legs within the window. `packs` has each vehicle's pack index."""
    wear = kwh = 0.0
    for some in pieces(legs):
        share, capacity_kwh = window.share_of(some), scenario.by_pack("capacity_kwh", packs[some["vehicle"]])
        wear += float(share @ some["wear_cost"])
        kwh += float(share @ ((some["soc_start"] - some["soc_end"]) * capacity_kwh))
    return wear, kwh


def metered_peaks_kw(scenario: Scenario, grid: Columns, window: Window) -> Floats:
    """By station and billing period: the highest mean import over one of the meter's windows."""
    billing, count = scenario.billing, len(scenario.stations)
    peaks_kw = np.zeros((count, len(billing.per_kw)))
    if not (inside := window.has(grid["start_h"])).any():
        return peaks_kw
    used, slot = np.unique(billing.window_at(grid["start_h"][inside]), return_inverse=True)
    cell = slot * count + station_places(scenario)[grid["station"][inside]]
    kwh = np.bincount(cell, grid["import_kwh"][inside], len(used) * count).reshape(-1, count)
    np.maximum.at(peaks_kw.T, billing.period_at(billing.window_edges_h[used]), kwh / billing.window_h)
    return peaks_kw


def station_places(scenario: Scenario) -> Ints:
    """An array that maps a node number, as in the tables, to the station's index in the scenario."""
    numbers = scenario.station_numbers
    places = np.zeros(max(numbers) + 1, int)
    places[numbers] = np.arange(len(numbers))
    return places
