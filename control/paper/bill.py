"""The middle level's bill, which depends on a station's total power (Zeng et al. 2023, eqs. 9, 12)."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.bill import energy_cost
from ...scenario.laws.power import greatest_kw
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
        horizon, spec = inputs.horizon, inputs.stations[station].spec
        self._hours, self._chargers = horizon.hours[0], spec.chargers
        self._charger_kwh = greatest_kw(spec) * self._hours
        self._price, self._export_price = horizon.price[station, 0], horizon.export_price[station, 0]
        self._solar_kwh, self._own_kwh = horizon.solar_kwh[station, 0], horizon.own_kwh[station, 0]
        self._most_import_kwh = horizon.most_import_kwh[station, 0]
        self._most_export_kwh = horizon.most_export_kwh[station, 0]
        need = EnergyNeed(inputs, station, arrivals)
        self._shortage = Shortage(inputs, station, need)
        self._peak = Peak(inputs, station, need) if horizon.charge_per_kw else None
        self.paid_peak_kw = self._peak.paid_kw if self._peak else math.inf
        """The import up to which the demand charge does not rise."""

    def of_sums(self, sums: Floats) -> Floats:
        """The bill for each row of `sums`, with a penalty if the chargers are too few.

        A row has the energy drawn, the part of it that goes into unready batteries, the least hours on a
        charger that this takes, and the numbers of batteries that charge and that discharge.
        """
        draw_kwh, to_ready_kwh, charging_h, charging, discharging = sums.T
        # Batteries can take turns to charge. One that discharges is served last, so it needs a free charger.
        needed = np.maximum(charging_h / self._hours, (charging + discharging) * (discharging > 0))
        beyond_chargers_kwh = np.maximum(needed - self._chargers, 0.0) * self._charger_kwh
        return self.beyond_price(draw_kwh, to_ready_kwh) + BEYOND_LIMIT * beyond_chargers_kwh

    def beyond_price(self, draw_kwh: Floats, to_ready_kwh: Floats) -> Floats:
        """For each draw: the effects of solar power, export, broken limits, the peak and a shortage."""
        net_kwh = draw_kwh + (self._own_kwh - self._solar_kwh)
        bought_kwh = np.maximum(net_kwh, 0.0)
        sold_kwh = np.minimum(bought_kwh - net_kwh, self._most_export_kwh)
        # The batteries' own costs have already paid the import price for the whole draw.
        cost = energy_cost(bought_kwh - draw_kwh, self._price, sold_kwh, self._export_price)
        over_import_kwh = net_kwh - self._most_import_kwh
        over_export_kwh = -self._most_export_kwh - self._own_kwh - draw_kwh
        cost += BEYOND_LIMIT * np.maximum(np.maximum(over_import_kwh, over_export_kwh), 0.0)
        if self._peak:
            cost += self._peak.cost(net_kwh)
        return cost + self._shortage.cost(to_ready_kwh)

    def rises_above(self, draw_kwh: float, to_ready_kwh: float) -> bool:
        """Whether a little more than this draw would cost more than the import price."""
        more_kwh = np.array([0.0, PROBE_KWH])
        now, with_more = self.beyond_price(draw_kwh + more_kwh, to_ready_kwh + more_kwh)
        return with_more > now + SAME_COST
