"""How much stock and power pay for themselves where charging follows the prices: a small linear program.

Queueing theory gives the least that a station needs. Each battery beyond that can be filled in a cheap hour
for a driver who comes in a dear one. The stock counts as one tank here, and the traffic as its mean.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from ...runtime.steady_state.repeating import DAY_H, period_h
from ...scenario.laws.costs import HOURS_PER_YEAR, battery_value
from ...scenario.schema.costs import Costs
from ..sizing.sizes import Sizes
from ..sizing.theory import ExpectedVisits, StationModel
from ..sizing.trials import Trials
from ..year import Kind
from .estimates import yearly_kwh

MOST_STEPS = 168  # of an hour each, or longer ones for more than a week
NO_LIMIT_KW = 1e6  # stands for a connection that has none
CHOSEN = "batteries", "chargers", "grid_kw"


def shifting_sizes(
    lean: Sizes, models: Sequence[StationModel], kinds: Sequence[Kind], trials: Trials
) -> Sizes:
    """The sizes, from `lean` upwards, with the least yearly cost for these stations, which all get them."""
    program: Any = highspy.Highs()
    program.silent()
    least, most = lean._replace(grid_kw=min(lean.grid_kw, NO_LIMIT_KW)), models[0].allowed.most
    variables = {size: program.addVariable(getattr(least, size), getattr(most, size)) for size in CHOSEN}
    sizes = lean._replace(**variables)
    cost, some = 0.0, Sizes(batteries=2, bays=1, chargers=1, grid_kw=lean.grid_kw)
    for model in models:
        for size in CHOSEN:  # the price is linear in each
            one_more = some._replace(**{size: getattr(some, size) + 1})
            cost += (model.price(one_more) - model.price(some)) * variables[size]
        cost += _replacement_cost(program, sizes, model, yearly_kwh(model, kinds))
        for kind, demand in zip(kinds, model.demands, strict=True):
            if not demand.days.after:
                cost += kind.per_year * _daily_energy_cost(program, sizes, model, demand, trials)
    program.minimize(cost)
    if program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return lean
    found = models[0].nearest(lean._replace(**{size: program.val(variables[size]) for size in CHOSEN}))
    return lean if found.batteries == lean.batteries else found


def _replacement_cost(program: Any, sizes: Sizes, model: StationModel, sold_kwh: float) -> Any:
    """The year's wear that the batteries' purchase has not paid for."""
    settings, spec = model.scenario.settings, model.scenario.stations[model.node]
    costs, battery = settings.costs or Costs(), settings.battery
    ready, capacity_kwh = battery.soc_ready, battery.capacity_kwh
    cycling = sold_kwh * float(model.scenario.restocking[model.node].wear)
    resting = float(settings.wear.rate(0.0, ready, ready, capacity_kwh, spec.slow_kw)) * HOURS_PER_YEAR
    paid = battery_value(costs, spec, model.scenario.packs) / spec.batteries / costs.life_years
    replacement = program.addVariable()
    program.addConstr(replacement >= cycling + (resting - paid) * sizes.batteries)
    return replacement


def _daily_energy_cost(
    program: Any, sizes: Sizes, model: StationModel, demand: ExpectedVisits, trials: Trials
) -> Any:
    """Over days that end as they began. Only the batteries beyond the safety stock can shift energy."""
    safety_stock = replace(model, demands=[demand]).batteries(Sizes(bays=sizes.bays))
    world, hours = trials.world(demand.days), period_h(demand.days.scenario)
    supply, spec = world.supplies[model.node], world.stations[model.node]
    steps = min(math.ceil(hours), MOST_STEPS)
    edges_h = demand.counted_h[0] + np.linspace(0, hours, steps + 1)
    step_h, swap_kwh = hours / steps, float(demand.kwh.mean())
    taken_kwh = np.diff(demand.arrived_by(edges_h)) * swap_kwh
    on_site_kwh = (supply.solar_kw.means(edges_h) - spec.own_kw) * step_h

    bought, charged, held = (program.addVariables(steps) for _ in range(3))
    program.addConstrs(held == np.roll(held, 1) + charged - taken_kwh)
    program.addConstrs(held <= (sizes.batteries - safety_stock) * swap_kwh)
    program.addConstrs(charged <= sizes.chargers * (model.charger_kw * step_h))
    program.addConstrs(charged * (1 / world.settings.battery.efficiency) <= bought + on_site_kwh)
    program.addConstrs(bought <= sizes.grid_kw * step_h)
    program.addConstrs(bought <= supply.grid_kw.limits(edges_h).clip(0, NO_LIMIT_KW) * step_h)
    # Energy at a negative price could be bought here only to be thrown away, which no station can do.
    return (bought * supply.price.means(edges_h).clip(0.0)).sum() * (DAY_H / hours)
