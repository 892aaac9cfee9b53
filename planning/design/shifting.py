"""How much stock and power pay for themselves where charging follows the prices: a small linear program.

Queueing theory gives the least that a station needs. Each battery beyond that can be filled in a cheap hour
for a driver who comes in a dear one. Each rack counts as one tank here, and the traffic as its mean.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from ...scenario.laws.costs import HOURS_PER_YEAR
from ...scenario.schema.costs import Costs
from ...scenario.year_series import DAY_H, period_h
from ..sizing.expected import ExpectedVisits
from ..sizing.sizes import OF_RACKS, Sizes, key_of, of_pack
from ..sizing.theory import StationModel
from ..sizing.trials import Trials
from ..year import Kind
from .estimates import yearly_kwh

MOST_STEPS = 168  # time steps: an hour each, or longer if the period is more than a week
NO_LIMIT_KW = 1e6  # stands for a connection that has none


def shifting_sizes(
    lean: Sizes, models: Sequence[StationModel], kinds: Sequence[Kind], trials: Trials
) -> Sizes:
    """The sizes, from `lean` upwards, with the least yearly cost for these stations, which all get them."""
    program: Any = highspy.Highs()
    program.silent()
    least, most = lean | {"grid_kw": min(lean["grid_kw"], NO_LIMIT_KW)}, models[0].allowed.most
    chosen = [*(of_pack(key, who.pack) for key in OF_RACKS for who in models[0].swapping), "grid_kw"]
    variables = {size: program.addVariable(least[size], most[size]) for size in chosen}
    sizes, cost = lean | variables, 0.0
    some = lean | {size: 2 if key_of(size) == "batteries" else 1 for size in chosen[:-1]}
    for model in models:
        for size in chosen:  # the price is linear in each
            cost += (model.price(some | {size: some[size] + 1}) - model.price(some)) * variables[size]
        cost += _replacement_cost(program, sizes, model, yearly_kwh(model, kinds, model.swapping))
        for kind, demand in zip(kinds, model.demands, strict=True):
            if not demand.days.after:
                cost += kind.per_year * _daily_energy_cost(program, sizes, model, demand, trials)
    program.minimize(cost)
    if program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return lean
    found = models[0].nearest(lean | {size: program.val(variables[size]) for size in chosen})
    return lean if found.total("batteries") == lean.total("batteries") else found


def _replacement_cost(program: Any, sizes: Sizes, model: StationModel, sold_kwh: float) -> Any:
    """The yearly cost of wear beyond the one set of batteries that capital already covers."""
    costs = model.scenario.settings.costs or Costs()
    unpaid = sold_kwh * float(model.scenario.restocking[model.node].wear)
    for _, name in model.swapping:
        pack, slow_kw = model.scenario.packs[name], model.spec.by_pack[name].slow_kw
        resting = float(pack.wear.rate(0.0, pack.soc_ready, pack.soc_ready, pack.capacity_kwh, slow_kw))
        paid = costs.battery_price(name) * pack.capacity_kwh / costs.life_years
        unpaid += (resting * HOURS_PER_YEAR - paid) * sizes[of_pack("batteries", name)]
    replacement = program.addVariable()
    program.addConstr(replacement >= unpaid)
    return replacement


def _daily_energy_cost(
    program: Any, sizes: Sizes, model: StationModel, demand: ExpectedVisits, trials: Trials
) -> Any:
    """A day's energy cost, if days end as they began. Only batteries beyond safety stock shift energy."""
    ample = model.allowed.least.unlimited("chargers", "grid_kw") | {"bays": sizes["bays"]}
    safety_stock = replace(model, demands=[demand]).batteries(ample)
    world, hours = trials.world(demand.days), period_h(demand.days.scenario)
    supply, spec = world.supplies[model.node], world.stations[model.node]
    steps = min(math.ceil(hours), MOST_STEPS)
    edges_h, step_h = demand.counted_h[0] + np.linspace(0, hours, steps + 1), hours / steps
    bought, drawn = program.addVariables(steps), (spec.own_kw - supply.solar_kw.means(edges_h)) * step_h
    for who, stream in demand.streams.items():
        visit_kwh, rack = float(stream.kwh.mean()), of_pack("batteries", who.pack)
        charged = taken_kwh = np.diff(demand.arrived_by(who, edges_h)) * visit_kwh
        if who.service == "swap":
            charged, held = program.addVariables(steps), program.addVariables(steps)
            program.addConstrs(held == np.roll(held, 1) + charged - taken_kwh)
            program.addConstrs(held <= (sizes[rack] - safety_stock[rack]) * visit_kwh)
            program.addConstrs(
                charged <= sizes[of_pack("chargers", who.pack)] * (model.charger_kw(who) * step_h)
            )
        drawn = charged * (1 / model.efficiency(who)) + drawn
    program.addConstrs(drawn <= bought)
    program.addConstrs(bought <= sizes["grid_kw"] * step_h)
    program.addConstrs(bought <= supply.grid_kw.limits(edges_h).clip(0, NO_LIMIT_KW) * step_h)
    # Energy at a negative price could be bought here only to be thrown away, which no station can do.
    return (bought * supply.price.means(edges_h).clip(0.0)).sum() * (DAY_H / hours)
