"""The middle level's bill: the part of a station's cost that depends on its total power (eqs. 9, 12)."""

import math
from collections.abc import Sequence

from ...scenario.laws.bill import energy_cost
from .energy_need import EnergyNeed
from .inputs import Arrival, PlanInputs
from .peak import Peak
from .shortage import Shortage
from .swarm import SAME_COST

BEYOND_LIMIT = 1e3  # per kWh: more than any price, so that no particle wins by breaking a limit
PROBE_KWH = 5.0  # assumed: a draw this close to a limit or to the peak counts as held back by it


class Bill:
    """What the batteries' total draw in this interval costs, beyond the import price of each kWh.

    The batteries' own costs count that price. The *net* energy is their draw and the station's own, less the
    solar energy.
    """

    def __init__(self, inputs: PlanInputs, station: int, arrivals: Sequence[Arrival]) -> None:
        horizon = inputs.horizon
        self._price, self._export_price = horizon.price[station, 0], horizon.export_price[station, 0]
        self._solar_kwh, self._own_kwh = horizon.solar_kwh[station, 0], horizon.own_kwh[station, 0]
        self._most_import_kwh = horizon.most_import_kwh[station, 0]
        self._most_export_kwh = horizon.most_export_kwh[station, 0]
        need = EnergyNeed(inputs, station, arrivals)
        self._shortage = Shortage(inputs, station, need)
        self._peak = Peak(inputs, station, need) if horizon.charge_per_kw else None
        self.paid_peak_kw = self._peak.paid_kw if self._peak else math.inf
        """The import up to which the demand charge does not rise."""

    def beyond_price(self, draw_kwh: float, to_ready_kwh: float) -> float:
        """Add up the effects of solar power and export, broken limits, the peak and a later shortage."""
        net_kwh = draw_kwh + self._own_kwh - self._solar_kwh
        cost = self._solar_and_export(draw_kwh, net_kwh) + self._broken_limits(draw_kwh, net_kwh)
        if self._peak:
            cost += self._peak.cost(net_kwh)
        return float(cost + self._shortage.cost(to_ready_kwh))

    def rises_above(self, draw_kwh: float, to_ready_kwh: float) -> bool:
        """Whether a little more than this draw would cost more than the import price."""
        more = self.beyond_price(draw_kwh + PROBE_KWH, to_ready_kwh + PROBE_KWH)
        return more > self.beyond_price(draw_kwh, to_ready_kwh) + SAME_COST

    def _solar_and_export(self, draw_kwh: float, net_kwh: float) -> float:
        """The utility's bill for energy, less the import price of the whole draw."""
        bought_kwh, sold_kwh = max(net_kwh, 0.0), min(max(-net_kwh, 0.0), self._most_export_kwh)
        return energy_cost(bought_kwh - draw_kwh, self._price, sold_kwh, self._export_price)

    def _broken_limits(self, draw_kwh: float, net_kwh: float) -> float:
        """The penalty for more import than the connection allows, or more discharge than can be exported."""
        over_import_kwh = max(net_kwh - self._most_import_kwh, 0.0)
        over_export_kwh = max(-self._most_export_kwh - self._own_kwh - draw_kwh, 0.0)
        return BEYOND_LIMIT * (over_import_kwh + over_export_kwh)
