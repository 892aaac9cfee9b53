"""From the charge levels that the middle level has chosen to orders in kW (eq. 16)."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Ints
from ...scenario.laws.power import allowed_kw, greatest_kw
from ..plan import Charge
from ..planning.b2b_timing import in_step
from ..planning.horizon import TINY_H
from .batteries import Batteries
from .inputs import UNNAMED, PlanInputs


class Orders(NamedTuple):
    """One station's orders for the interval."""

    in_stock: dict[int, Charge]
    """By battery id."""
    left_by_vehicles: dict[int, Charge]
    """By vehicle id: the order to the battery that it leaves."""
    incoming: Charge
    """To any other battery that comes in."""


def orders_for(inputs: PlanInputs, station: int, batteries: Batteries, start: Ints, end: Ints) -> Orders:
    """The orders that take each battery from its level `start` to its level `end`."""
    charges = list(zip(batteries.source, _charges(inputs, station, batteries, start, end), strict=True))
    in_stock = {number: charge for (kind, number), charge in charges if kind == "stock"}
    brought = [(number, charge) for (kind, number), charge in charges if kind == "vehicle"]
    # An unforeseen battery charges like those of the unnamed vehicles, or else like those of all.
    unnamed_kw = [charge.power_kw for vehicle, charge in brought if vehicle == UNNAMED]
    like_kw = unnamed_kw or [charge.power_kw for _, charge in brought] or [0.0]
    incoming = Charge(max(float(np.mean(like_kw)), 0.0), float(inputs.target_soc[station]))
    return Orders(in_stock, dict(brought), incoming)


def _charges(inputs: PlanInputs, station: int, batteries: Batteries, start: Ints, end: Ints) -> list[Charge]:
    """Each battery's order: an even power over the time that it has."""
    spec, horizon = inputs.stations[station].spec, inputs.horizon
    next_h, most_kw = horizon.edges_h[1], greatest_kw(spec)
    hours, until_soc = batteries.hours_until(next_h), inputs.levels.soc[end]
    kw = (until_soc - batteries.soc) * inputs.rules.battery.capacity_kwh / np.maximum(hours, TINY_H)
    kw = np.where(end == start, 0.0, [allowed_kw(spec, wished) for wished in kw.tolist()])
    # A battery that cannot be ready in time goes on charging until it is, if the grid can feed it.
    if horizon.most_import_kwh[station, 0] >= most_kw * horizon.hours[0]:
        late = (batteries.due_h < next_h) & (end < inputs.targets[station])
        kw = np.where(late, most_kw, kw)
        until_soc = np.where(late, inputs.target_soc[station], until_soc)
    kw = in_step(kw, batteries.start_h, batteries.start_h + hours, inputs.snapshot, spec.name)
    return list(map(Charge, kw.tolist(), until_soc.tolist()))
