"""What it costs to own a station: its price, that price by the year, and the batteries that it wears out."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..schema.battery import Battery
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
    if spec.grid_kw < math.inf:
        return spec.grid_kw
    return (
        sum(rack.chargers * rack.fast_kw for rack in spec.by_pack.values())
        + spec.plugs * spec.plug_kw
        + spec.own_kw
    )


def capital_parts(costs: Costs, spec: StationSpec, packs: Mapping[str, Battery]) -> dict[str, float]:
    racks = spec.by_pack.items()
    return {
        "site": costs.station,
        "bays": costs.bay * spec.bays,
        "chargers": costs.charger * spec.chargers,
        "batteries": sum(
            costs.battery_price(name) * packs[name].capacity_kwh * rack.batteries for name, rack in racks
        ),
        "connection": costs.connection_per_kw * connection_kw(spec),
        "solar": costs.solar_per_kwp * spec.solar_kwp,
    } | ({"plugs": (costs.plug + costs.plug_per_kw * spec.plug_kw) * spec.plugs} if spec.plugs else {})


def capital(costs: Costs, spec: StationSpec, packs: Mapping[str, Battery]) -> float:
    return sum(capital_parts(costs, spec, packs).values())


def annuity_factor(costs: Costs) -> float:
    """What 1 at the end of each year of the life is worth today: (1 - (1 + rate)^-life) / rate."""
    rate, life = costs.discount_rate, costs.life_years
    return -math.expm1(-life * math.log1p(rate)) / rate if rate else life


def yearly_fixed(costs: Costs, spec: StationSpec, packs: Mapping[str, Battery]) -> float:
    """The payment that repays the capital with interest, and the running cost."""
    return capital(costs, spec, packs) / annuity_factor(costs) + costs.running_per_year


def yearly_parts(
    costs: Costs, spec: StationSpec, packs: Mapping[str, Battery], usage: Usage
) -> dict[str, float]:
    """What adds up to a station's yearly cost.

    Buying the batteries pays for using them up once in the station's life, so only faster wear is a cost.
    """
    paid_wear = capital_parts(costs, spec, packs)["batteries"] / costs.life_years
    return {
        "repayment": capital(costs, spec, packs) / annuity_factor(costs),
        "running": costs.running_per_year,
        "energy": usage.energy,
        "demand_charge": usage.demand_charge,
        "replacement": max(usage.wear - paid_wear, 0.0),
        "rewards": usage.rewards,
    }
