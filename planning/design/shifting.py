"""How much stock and power pay for themselves where charging follows the prices: a small linear program.

Queueing theory gives the least that a station needs. Each battery beyond that can be filled in a cheap hour
for a driver who comes in a dear one. The stock counts as one tank here, and the traffic as its mean.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import highspy
import numpy as np

from ...runtime.steady_state.repeating import DAY_H
from ...runtime.steady_state.timeline import Spliced
from ...scenario.laws.costs import HOURS_PER_YEAR, capital_parts
from ...scenario.schema.costs import Costs
from ..sizing.sizes import Sizes
from ..sizing.theory import Demand, Queue
from ..year import Kind

MOST_STEPS = 168  # of an hour each, or longer ones for more than a week
NO_LIMIT_KW = 1e6  # for a station that is kept with a connection that has none


class Season(NamedTuple):
    """Days of one kind, as they are simulated."""

    keys: Kind
    world: Spliced
    period_h: float
    """After this they repeat."""


class _Chosen(NamedTuple):
    """The program's variables for the sizes."""

    batteries: Any
    chargers: Any
    grid_kw: Any


def shifting_sizes(lean: Sizes, queues: Sequence[Queue], seasons: Sequence[Season]) -> Sizes:
    """The sizes, from `lean` upwards, with the least yearly cost for these stations, which all get them."""
    model, most = highspy.Highs(), queues[0].allowed.most
    model.silent()
    least = lean._replace(grid_kw=min(lean.grid_kw, NO_LIMIT_KW))
    chosen = _Chosen(
        *(model.addVariable(getattr(least, size), getattr(most, size)) for size in _Chosen._fields)
    )
    cost = 0.0
    for queue in queues:
        for size, variable in chosen._asdict().items():
            cost += _price_of_one(queue, size, lean.grid_kw) * variable
        cost += _running_cost(model, chosen, queue, lean.bays, seasons)
    model.minimize(cost)
    if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return lean
    found = {size: model.val(variable) for size, variable in chosen._asdict().items()}
    sizes = queues[0].nearest(lean._replace(**found))
    return lean if sizes.batteries == lean.batteries else sizes


def _price_of_one(queue: Queue, size: str, grid_kw: float) -> float:
    """A year's, which is the same for each more. With no limit on the connection, chargers set its price."""
    some = Sizes(batteries=2, bays=1, chargers=1, grid_kw=grid_kw)
    return queue.price(some._replace(**{size: getattr(some, size) + 1})) - queue.price(some)


def _running_cost(model: Any, chosen: _Chosen, queue: Queue, bays: float, seasons: Sequence[Season]) -> Any:
    """A year's energy on the ordinary days, and the wear that the batteries' purchase has not paid for."""
    spec, battery, settings = queue.spec, queue.battery, seasons[0].world.settings
    cost, sold_kwh = 0.0, 0.0
    for season, demand in zip(seasons, queue.demands, strict=True):
        sold_kwh += season.keys.per_year * DAY_H * demand.per_hour * demand.kwh.mean()
        if demand.lasts:
            reserve = replace(queue, demands=[demand]).batteries(Sizes(0, bays, math.inf, math.inf))
            periods = season.keys.per_year * DAY_H / season.period_h
            cost += periods * _energy_cost(model, chosen, queue, reserve, season, demand)

    costs, ready = settings.costs or Costs(), battery.soc_ready
    cycling = sold_kwh * seasons[0].world.restocking[spec.name].wear
    resting = (
        float(settings.wear.rate(0.0, ready, ready, battery.capacity_kwh, spec.slow_kw)) * HOURS_PER_YEAR
    )
    paid = capital_parts(costs, spec, battery.capacity_kwh)["batteries"] / spec.batteries / costs.life_years
    replacement = model.addVariable()
    model.addConstr(replacement >= float(cycling) + (resting - paid) * chosen.batteries)
    return cost + replacement


def _energy_cost(
    model: Any, chosen: _Chosen, queue: Queue, reserve: float, season: Season, demand: Demand
) -> Any:
    """Of one period that ends as it began. The tank is what the batteries beyond the `reserve` can hold."""
    steps, supply = min(math.ceil(season.period_h), MOST_STEPS), season.world.supplies[queue.spec.name]
    edges_h = demand.counted_h[0] + np.linspace(0, season.period_h, steps + 1)
    step_h, swap_kwh = season.period_h / steps, float(demand.kwh.mean())
    taken_kwh = np.diff(demand.come_by(edges_h)) * swap_kwh
    on_site_kwh = (supply.solar_kw.means(edges_h) - queue.spec.own_kw) * step_h

    bought, charged, held = (model.addVariables(steps) for _ in range(3))
    model.addConstrs(held == np.roll(held, 1) + charged - taken_kwh)
    model.addConstrs(held <= (chosen.batteries - reserve) * swap_kwh)
    model.addConstrs(charged <= chosen.chargers * (queue.charger_kw * step_h))
    model.addConstrs(charged * (1 / queue.battery.efficiency) <= bought + on_site_kwh)
    model.addConstrs(bought <= chosen.grid_kw * step_h)
    # Energy at a negative price could be bought here only to be thrown away, which no station can do.
    return (bought * supply.price.means(edges_h).clip(0.0)).sum()
