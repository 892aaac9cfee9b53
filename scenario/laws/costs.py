"""What it costs to own a station: its price, that price by the year, and the batteries that it wears out."""

import math
from typing import NamedTuple

from ..schema.costs import Costs
from ..stations import StationSpec

DAYS_PER_YEAR = 365
HOURS_PER_YEAR = 24 * DAYS_PER_YEAR


class Usage(NamedTuple):
    """What running a station comes to in a year."""

    energy: float
    demand_charge: float
    wear: float
    rewards: float


def connection_kw(spec: StationSpec) -> float:
    """A station with no limit needs a connection for all that it can draw."""
    return spec.grid_kw if spec.grid_kw < math.inf else spec.chargers * spec.fast_kw + spec.own_kw


def capital_parts(costs: Costs, spec: StationSpec, capacity_kwh: float) -> dict[str, float]:
    return {
        "site": costs.station,
        "bays": costs.bay * spec.bays,
        "chargers": costs.charger * spec.chargers,
        "batteries": costs.battery_per_kwh * capacity_kwh * spec.batteries,
        "connection": costs.connection_per_kw * connection_kw(spec),
        "solar": costs.solar_per_kwp * spec.solar_kwp,
    }


def capital(costs: Costs, spec: StationSpec, capacity_kwh: float) -> float:
    return sum(capital_parts(costs, spec, capacity_kwh).values())


def annuity_factor(costs: Costs) -> float:
    """What 1 at the end of each year of the life is worth today: (1 - (1 + rate)^-life) / rate."""
    rate, life = costs.discount_rate, costs.life_years
    return -math.expm1(-life * math.log1p(rate)) / rate if rate else life


def yearly_fixed(costs: Costs, spec: StationSpec, capacity_kwh: float) -> float:
    """The payment that repays the capital with interest, and the running cost."""
    return capital(costs, spec, capacity_kwh) / annuity_factor(costs) + costs.running_per_year


def yearly_parts(costs: Costs, spec: StationSpec, capacity_kwh: float, usage: Usage) -> dict[str, float]:
    """What adds up to a station's yearly cost.

    Buying the batteries pays for using them up once in the station's life, so only faster wear is a cost.
    """
    paid_wear = capital_parts(costs, spec, capacity_kwh)["batteries"] / costs.life_years
    return {
        "repayment": capital(costs, spec, capacity_kwh) / annuity_factor(costs),
        "running": costs.running_per_year,
        "energy": usage.energy,
        "demand_charge": usage.demand_charge,
        "replacement": max(usage.wear - paid_wear, 0.0),
        "rewards": usage.rewards,
    }
