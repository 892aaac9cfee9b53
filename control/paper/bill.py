"""The middle level's bill: the part of a station's cost that depends on its total power (eqs. 9, 12)."""

from collections.abc import Sequence

import numpy as np

from ...scenario.laws.bill import energy_cost
from ..planning.queues import waiting_cost_per_h
from .energy_need import EnergyNeed
from .inputs import Arrival, PlanInputs
from .swarm import SAME_COST

PEAK_HOURS = 4.0
"""Assumed: a higher peak serves about this many hours of a day, so one hour bears its share of the charge."""
BEYOND_LIMIT = 1e3  # per kWh: more than any price, so that no particle wins by breaking a limit
PROBE_KWH = 5.0  # assumed: a draw within so much of a limit or the peak is pressed by it


class Bill:
    """What the batteries' total draw in this interval costs, beyond the import price of each kWh.

    The batteries' own costs count that price. The *net* energy is their draw less the solar energy.
    """

    def __init__(self, inputs: PlanInputs, station: int, arrivals: Sequence[Arrival]) -> None:
        horizon, state = inputs.horizon, inputs.stations[station]
        self._price, self._export_price = horizon.price[station, 0], horizon.export_price[station, 0]
        self._solar_kwh, self._hours = horizon.solar_kwh[station, 0], horizon.hours[0]
        self._most_import_kwh = horizon.most_import_kwh[station, 0]
        self._most_export_kwh = horizon.most_export_kwh[station, 0]
        need = EnergyNeed(inputs, station, arrivals)

        self._charge_per_kw = horizon.charge_per_kw * min(self._hours / PEAK_HOURS, 1.0)
        self._peak_kw = max(state.peak_kw, need.unavoidable_peak_kw())
        # By period after the first:
        self._due_kwh, self._later_h = need.due_kwh, horizon.edges_h[2:] - horizon.edges_h[1]
        most_later_kwh = horizon.most_import_kwh[station, 1:].cumsum()

        # What is short if nothing is bought now. The committed drivers wait through each period in which it
        # is. The last entry is the worst shortage of all drivers, who can go elsewhere at the cost of a stop.
        worst_kwh = (need.due_kwh - most_later_kwh).max(initial=-np.inf)
        self._short_kwh = np.append(need.committed_kwh - most_later_kwh, worst_kwh)
        lost_h = np.append(horizon.hours[1:], state.spec.swap_h)
        self._short_per_kwh = lost_h * waiting_cost_per_h(inputs.rules) / need.swap_kwh
        self._most_short_kwh = float(self._short_kwh.max())

    def beyond_price(self, draw_kwh: float) -> float:
        """Solar power and export + broken limits + the peak + shortage."""
        net_kwh = draw_kwh - self._solar_kwh
        cost = self._solar_and_export(draw_kwh, net_kwh) + self._broken_limits(draw_kwh, net_kwh)
        if self._charge_per_kw:
            cost += self._peak(net_kwh)
        if net_kwh < self._most_short_kwh:
            cost += self._shortage(net_kwh)
        return float(cost)

    def rises_above(self, draw_kwh: float) -> bool:
        """Whether a little more than this draw would cost more than the import price."""
        return self.beyond_price(draw_kwh + PROBE_KWH) > self.beyond_price(draw_kwh) + SAME_COST

    def _solar_and_export(self, draw_kwh: float, net_kwh: float) -> float:
        """The utility's bill for energy, less the import price of the whole draw."""
        bought_kwh, sold_kwh = max(net_kwh, 0.0), min(max(-net_kwh, 0.0), self._most_export_kwh)
        return energy_cost(bought_kwh - draw_kwh, self._price, sold_kwh, self._export_price)

    def _broken_limits(self, draw_kwh: float, net_kwh: float) -> float:
        """The penalty for more import than the connection allows, or more discharge than can be exported."""
        over_import_kwh = max(net_kwh - self._most_import_kwh, 0.0)
        over_export_kwh = max(-self._most_export_kwh - draw_kwh, 0.0)
        return BEYOND_LIMIT * (over_import_kwh + over_export_kwh)

    def _peak(self, net_kwh: float) -> float:
        """The demand charge on the highest power: so far, now, or later to make up what is put off."""
        now_kw = max(net_kwh, 0.0) / self._hours
        later_kw = ((self._due_kwh - net_kwh) / self._later_h).max(initial=0.0)
        return self._charge_per_kw * max(self._peak_kw, now_kw, later_kw)

    def _shortage(self, net_kwh: float) -> float:
        """The drivers' time that is lost if the connection cannot make up later what is put off now."""
        return float(np.maximum(self._short_kwh - net_kwh, 0.0) @ self._short_per_kwh)
