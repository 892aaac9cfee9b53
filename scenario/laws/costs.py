"""What it costs to own a station: capital cost, annualised cost, and the replacement of worn batteries."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..schema.battery import Battery
from ..schema.costs import Costs
from ..schema.fields import DEFAULT_PACK
from ..stations import StationSpec

DAYS_PER_YEAR = 365
HOURS_PER_YEAR = 24 * DAYS_PER_YEAR


class Usage(NamedTuple):
    """A station's variable costs in a year, all in money. `rewards` are paid to drivers for releases."""

    energy: float
    demand_charge: float
    wear: float
    rewards: float


def connection_kw(spec: StationSpec) -> float:
    """The size of the grid connection. Without a grid limit, it is all that the station can draw."""
    if spec.grid_kw < math.inf:
        return spec.grid_kw
    return (
        sum(rack.chargers * rack.fast_kw for rack in spec.by_pack.values())
        + spec.plugs * spec.plug_kw
        + spec.own_kw
    )


def equipment(spec: StationSpec) -> dict[str, float]:
    """What a station is built of, by item. The batteries of a pack such as `truck` are `batteries:truck`."""
    return {
        "site": 1,
        "bays": spec.bays,
        "chargers": spec.chargers,
        **{_batteries_of(pack): rack.batteries for pack, rack in spec.by_pack.items()},
        "plugs": spec.plugs,
        "plug_power": spec.plugs * spec.plug_kw,
        "connection": connection_kw(spec),
        "solar": spec.solar_kwp,
    }


def unit_prices(costs: Costs, packs: Mapping[str, Battery]) -> dict[str, float]:
    """The unit price of each item of `equipment`."""
    return {
        "site": costs.station,
        "bays": costs.bay,
        "chargers": costs.charger,
        **{
            _batteries_of(name): costs.battery_price(name) * pack.capacity_kwh for name, pack in packs.items()
        },
        "plugs": costs.plug,
        "plug_power": costs.plug_per_kw,
        "connection": costs.connection_per_kw,
        "solar": costs.solar_per_kwp,
    }


def _batteries_of(pack: str) -> str:
    return "batteries" if pack == DEFAULT_PACK else f"batteries:{pack}"


def pack_of_item(item: str) -> str:
    return item.partition(":")[2] or DEFAULT_PACK


def capital(costs: Costs, spec: StationSpec, packs: Mapping[str, Battery]) -> float:
    prices = unit_prices(costs, packs)
    return sum(quantity * prices[item] for item, quantity in equipment(spec).items())


def battery_value(costs: Costs, spec: StationSpec, packs: Mapping[str, Battery]) -> float:
    """What all of a station's batteries cost."""
    racks = spec.by_pack.items()
    return sum(costs.battery_price(name) * packs[name].capacity_kwh * rack.batteries for name, rack in racks)


def annuity_factor(costs: Costs) -> float:
    """The present value of 1 paid at the end of each year of the life: (1 - (1 + rate)^-life) / rate."""
    rate, life = costs.discount_rate, costs.life_years
    return -math.expm1(-life * math.log1p(rate)) / rate if rate else life


def yearly_fixed(costs: Costs, spec: StationSpec, packs: Mapping[str, Battery]) -> float:
    """A station's fixed cost per year: the annualised capital cost plus the running cost."""
    return capital(costs, spec, packs) / annuity_factor(costs) + costs.running_per_year


def yearly_parts(
    costs: Costs, spec: StationSpec, packs: Mapping[str, Battery], usage: Usage
) -> dict[str, float]:
    """A station's yearly cost, part by part.

    Capital already covers one set of batteries. Only wear beyond that counts as replacement.
    """
    paid_wear = battery_value(costs, spec, packs) / costs.life_years
    return {
        "repayment": capital(costs, spec, packs) / annuity_factor(costs),
        "running": costs.running_per_year,
        "energy": usage.energy,
        "demand_charge": usage.demand_charge,
        "replacement": max(usage.wear - paid_wear, 0.0),
        "rewards": usage.rewards,
    }
