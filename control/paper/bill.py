"""What a station pays for its total power, which is the middle level's decision."""

from collections.abc import Sequence

import numpy as np

from .setting import Arrival, Setting

WORKING_STOCK = 0.5  # batteries that are being charged are half way, on average


class Bill:
    """What a station's net energy in this interval costs beyond the import price (eqs. 9, 12).

    That is its solar power, export and grid limit, and the highest power that it draws: now, or later to
    make up what it has put off.
    """

    def __init__(self, setting: Setting, station: int, arrivals: Sequence[Arrival]) -> None:
        horizon, state, rules = setting.horizon, setting.stations[station], setting.snapshot.rules
        self._price, self._export_price = horizon.price[station, 0], horizon.export_price[station, 0]
        self._solar_kwh, self._hours = horizon.solar_kwh[station, 0], horizon.hours[0]
        self._most_kwh, self._least_kwh = (
            horizon.most_import_kwh[station, 0],
            -horizon.most_export_kwh[station, 0],
        )
        self._charge_per_kw = horizon.charge_per_kw

        # By each edge: the energy that the swaps will have taken, less what the batteries can give up.
        capacity_kwh, efficiency = rules.battery.capacity_kwh, rules.battery.efficiency
        target_soc, usual_soc = setting.levels.soc[setting.targets[station]], setting.usual_soc[station]
        socs = {battery.id: battery.soc for battery in state.batteries}
        taken = [socs.get(arrival.takes, target_soc) - arrival.soc for arrival in arrivals]
        period = horizon.period_at([arrival.at_h for arrival in arrivals])
        known = np.bincount(period, np.array(taken, dtype=float), minlength=horizon.periods + 1)[:-1].cumsum()
        edges = [horizon.edge_slot(edge) for edge in range(1, horizon.periods + 1)]
        swap_kwh = max(target_soc - usual_soc, 0.01) * capacity_kwh / efficiency
        used_kwh = known * capacity_kwh / efficiency + setting.expected[station, edges] * swap_kwh
        # Batteries that are on their way to being ready hold energy that no driver can have yet.
        floor_soc = usual_soc + WORKING_STOCK * (target_soc - usual_soc)
        stock_kwh = sum(soc - floor_soc for soc in socs.values()) * capacity_kwh / efficiency
        room_kwh = len(socs) * (rules.battery.soc_max - floor_soc) * capacity_kwh / efficiency
        net_kwh = used_kwh - horizon.solar_kwh[station].cumsum()
        self._due_kwh = (net_kwh - stock_kwh)[1:]
        self._later_h = horizon.edges_h[2:] - horizon.edges_h[1]
        self._beyond_kwh = self._due_kwh - horizon.most_import_kwh[station, 1:].cumsum()
        self._wait_per_kwh = max(rules.time_value_per_h, 1.0) * horizon.hours[1:] / swap_kwh
        spans_h = horizon.edges_h[None, 1:] - horizon.edges_h[1:, None]
        needed_kw = (net_kwh[None, :] - net_kwh[:, None] - room_kwh)[spans_h > 0] / spans_h[spans_h > 0]
        self._peak_kw = max(state.peak_kw, float(needed_kw.max(initial=0.0)))
        self._weighs_later = bool(self._charge_per_kw) or (self._beyond_kwh > self._least_kwh).any()

    def beyond_price(self, draw_kwh: float) -> float:
        net_kwh = draw_kwh - self._solar_kwh
        bought_kwh, sold_kwh = max(net_kwh, 0.0), min(max(-net_kwh, 0.0), -self._least_kwh)
        cost = self._price * (bought_kwh - draw_kwh) - self._export_price * sold_kwh
        cost += 1e3 * (max(net_kwh - self._most_kwh, 0.0) + max(self._least_kwh - draw_kwh, 0.0))
        if self._weighs_later:
            later_kw = ((self._due_kwh - net_kwh) / self._later_h).max(initial=0.0)
            cost += self._charge_per_kw * max(self._peak_kw, bought_kwh / self._hours, later_kw)
            cost += np.maximum(self._beyond_kwh - net_kwh, 0.0) @ self._wait_per_kwh
        return float(cost)

    def presses(self, draw_kwh: float) -> bool:
        return self.beyond_price(draw_kwh + 5.0) > self.beyond_price(draw_kwh) + 1e-9
