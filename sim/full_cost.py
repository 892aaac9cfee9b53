"""What a run's swaps cost once the stations themselves are paid for, by the scenario's `[costs]`."""

import numpy as np

from ..core.arrays import Columns
from ..scenario.laws.costs import HOURS_PER_YEAR, Usage, restocked, yearly_parts
from ..scenario.scenario import Scenario


def full_costs(
    scenario: Scenario, tables: dict[str, Columns], stations: dict[str, dict[str, float]]
) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """`full_cost` and `cost_per_swap`, in all and by station. The run bears its hours' share of a year."""
    settings, swaps, spells = scenario.settings, tables["swaps"], tables["charging"]
    assert settings.costs is not None
    from_h, capacity_kwh = settings.time.warmup_hours - 1e-9, settings.battery.capacity_kwh
    years = (settings.time.hours - settings.time.warmup_hours) / HOURS_PER_YEAR
    numbers = {node: number for number, node in enumerate(scenario.roads.graph)}
    sold = (swaps["soc_out"] - swaps["soc_in"]) * capacity_kwh * (swaps["arrive_h"] >= from_h)
    charged = spells["power_kw"] * (spells["end_h"] - spells["start_h"]) * (spells["start_h"] >= from_h)
    used_up_kwh = np.bincount(swaps["station"], sold, len(numbers)) - np.bincount(
        spells["station"], charged, len(numbers)
    )
    by_station = {}
    for name, own in stations.items():
        price = float(scenario.supplies[name].price.means([settings.time.warmup_hours, scenario.close_h])[0])
        energy, wear = restocked(settings, scenario.stations[name], price, used_up_kwh[numbers[name]])
        bills = own["energy_cost"] + energy, own["demand_charge"], own["wear_cost"] + wear, own["rewards"]
        usage = Usage(*(float(bill) / years for bill in bills))
        cost = years * sum(
            yearly_parts(settings.costs, scenario.stations[name], capacity_kwh, usage).values()
        )
        by_station[name] = _with_cost_per_swap(cost, own["swaps"] - own["releases"])
    refills = sum(own["swaps"] - own["releases"] for own in stations.values())
    return _with_cost_per_swap(sum(own["full_cost"] for own in by_station.values()), refills), by_station


def _with_cost_per_swap(cost: float, refills: float) -> dict[str, float]:
    return {"full_cost": cost} | ({"cost_per_swap": cost / refills} if refills else {})
