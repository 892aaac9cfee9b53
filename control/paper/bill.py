"""What a station pays for its total power, which is the middle level's decision."""

from collections.abc import Sequence

import numpy as np

from .setting import Arrival, Setting

PEAK_HOURS = 4.0
"""Assumed: a higher peak serves about this many hours of a day, so one hour bears its share of the charge."""
BEYOND_LIMIT = 1e3  # per kWh: more than any price, so that no particle wins by breaking a limit


class Bill:
    """What a station's net energy in this interval costs beyond the import price (eqs. 9, 12).

    That is its solar power, export and grid limit, and the highest power that it draws: now, or later to
    make up what it has put off.
    """

    def __init__(self, setting: Setting, station: int, arrivals: Sequence[Arrival]) -> None:
        horizon, state, rules = setting.horizon, setting.stations[station], setting.snapshot.rules
        self._price, self._export_price = horizon.price[station, 0], horizon.export_price[station, 0]
        self._solar_kwh, self._hours = horizon.solar_kwh[station, 0], horizon.hours[0]
        self._most_kwh = horizon.most_import_kwh[station, 0]
        self._least_kwh = -horizon.most_export_kwh[station, 0]
        self._charge_per_kw = horizon.charge_per_kw * min(self._hours / PEAK_HOURS, 1.0)

        # By each edge: the energy that the swaps will have taken, less what the batteries can give up.
        kwh_per_soc = rules.battery.capacity_kwh / rules.battery.efficiency
        target_soc, usual_soc = setting.levels.soc[setting.targets[station]], setting.usual_soc[station]
        socs = {battery.id: battery.soc for battery in state.batteries}
        taken = np.array([socs.get(arrival.takes, target_soc) - arrival.soc for arrival in arrivals], float)
        period = horizon.period_at([arrival.at_h for arrival in arrivals])
        known_kwh = np.bincount(period, taken, minlength=horizon.periods + 1)[:-1] * kwh_per_soc
        edges = [horizon.edge_slot(edge) for edge in range(horizon.periods + 1)]
        swap_kwh = max(target_soc - usual_soc, 0.01) * kwh_per_soc
        used_kwh = known_kwh + np.diff(setting.expected[station, edges]) * swap_kwh
        stock_kwh = sum(soc - usual_soc for soc in socs.values()) * kwh_per_soc
        room_kwh = len(socs) * (rules.battery.soc_max - usual_soc) * kwh_per_soc
        bare_kwh = (used_kwh - horizon.solar_kwh[station]).cumsum()
        # Batteries on their way to being ready hold energy that no driver can have yet (Little's law).
        net_kwh = bare_kwh + np.minimum(
            used_kwh / horizon.hours * swap_kwh / state.spec.fast_kw, room_kwh / 2
        )
        self._due_kwh, self._later_h = (net_kwh - stock_kwh)[1:], horizon.edges_h[2:] - horizon.edges_h[1]
        spans_h = horizon.edges_h[None, 1:] - horizon.edges_h[1:, None]
        needed_kw = (net_kwh[None, :] - net_kwh[:, None] - room_kwh)[spans_h > 0] / spans_h[spans_h > 0]
        self._peak_kw = max(state.peak_kw, float(needed_kw.max(initial=0.0)))

        # Energy that is short makes drivers wait: those announced, and those of the next period.
        # Later ones can be sent elsewhere, at the cost of a stop.
        most_later_kwh, time_value = (
            horizon.most_import_kwh[station, 1:].cumsum(),
            max(rules.time_value_per_h, 1.0),
        )
        bound_kwh = np.where(np.arange(horizon.periods) < 2, used_kwh, known_kwh) - horizon.solar_kwh[station]
        self._short_kwh = np.append(
            (bound_kwh.cumsum() - stock_kwh)[1:] - most_later_kwh,
            (self._due_kwh - most_later_kwh).max(initial=-np.inf),
        )
        self._short_per_kwh = np.append(horizon.hours[1:], state.spec.swap_h) * time_value / swap_kwh
        self._most_short_kwh = float(self._short_kwh.max())

    def beyond_price(self, draw_kwh: float) -> float:
        net_kwh = draw_kwh - self._solar_kwh
        bought_kwh, sold_kwh = max(net_kwh, 0.0), min(max(-net_kwh, 0.0), -self._least_kwh)
        cost = self._price * (bought_kwh - draw_kwh) - self._export_price * sold_kwh
        cost += BEYOND_LIMIT * (max(net_kwh - self._most_kwh, 0.0) + max(self._least_kwh - draw_kwh, 0.0))
        if self._charge_per_kw:
            later_kw = ((self._due_kwh - net_kwh) / self._later_h).max(initial=0.0)
            cost += self._charge_per_kw * max(self._peak_kw, bought_kwh / self._hours, later_kw)
        if net_kwh < self._most_short_kwh:
            cost += np.maximum(self._short_kwh - net_kwh, 0.0) @ self._short_per_kwh
        return float(cost)

    def presses(self, draw_kwh: float) -> bool:
        return self.beyond_price(draw_kwh + 5.0) > self.beyond_price(draw_kwh) + 1e-9
