"""What a run's swaps cost once the stations themselves are paid for, by the scenario's `[costs]`."""

import numpy as np

from ..core.arrays import Columns
from ..scenario.laws.costs import HOURS_PER_YEAR, Usage, yearly_parts
from ..scenario.scenario import Scenario
from .accounts import Window, accounts, station_places


def full_costs(
    scenario: Scenario, tables: dict[str, Columns]
) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """Return `full_cost` and `cost_per_swap`, in all and by station. With plugs, it is `cost_per_kwh`.

    They are for the hours in which vehicles enter: those hours' bills and share of a year, the swaps of the
    trips that began in them, and recharging the stock that those swaps used. So the length of the tail does
    not matter. A swap that a driver was still heading for when the run ended counts as one of the mean size.
    """
    settings, due = scenario.settings, tables["swaps_due"]
    assert settings.costs is not None
    has_unit_swap = not any(spec.plugs for spec in scenario.stations.values())
    window = Window(settings.time.warmup_hours, settings.time.hours)
    years = (window.to_h - window.from_h) / HOURS_PER_YEAR
    sums = accounts(scenario, tables, window, swaps_by="depart_h").stations
    is_counted = window.has(tables["trips"]["depart_h"][due["vehicle"]])
    to_come = np.bincount(station_places(scenario)[due["station"][is_counted]], minlength=len(sums["swaps"]))
    refills = sums["swaps"] - sums["releases"]
    used_kwh = sums["stock_used_kwh"] + to_come * sums["sold_kwh"].sum() / max(refills.sum(), 1)
    refills, by_station = (refills + to_come).tolist(), {}
    kwh = (sums["sold_kwh"] + sums["plug_kwh"] + used_kwh - sums["stock_used_kwh"]).tolist()

    def with_unit_cost(cost: float, refills: float, kwh: float) -> dict[str, float]:
        name, count = ("cost_per_swap", refills) if has_unit_swap else ("cost_per_kwh", kwh)
        return {"full_cost": cost} | ({name: cost / count} if count > 0 else {})

    for place, (name, spec) in enumerate(scenario.stations.items()):
        bills = np.array([sums[each][place] for each in ("energy_cost", "demand_charge", "wear_cost")])
        bills += used_kwh[place] * np.array(scenario.restocking[name])
        usage = Usage(*(np.append(bills, sums["rewards"][place]) / years).tolist())
        parts = yearly_parts(settings.costs, spec, scenario.packs, usage)
        by_station[name] = with_unit_cost(years * sum(parts.values()), refills[place], kwh[place])
    return with_unit_cost(
        sum(station["full_cost"] for station in by_station.values()), sum(refills), sum(kwh)
    ), by_station
