"""A station's spare batteries as a buffer for its plugs.

A buffer serves three ends. It gives the plugs more power than the connection has, so that drivers leave
sooner. It keeps the import below a peak that would be charged for. And in a dear hour it gives energy that
was stored in a cheap one. The plugs' load is random, so the plan only sets a limit on import and says how
far each battery may be emptied. The station then covers the excess from moment to moment.

Arrays go by station and then interval, and energy is at the meter.
"""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.worth import charging_wear_per_kwh
from ..plan import Plan
from ..snapshot import Snapshot
from .demand_charge import peak_price
from .horizon import by_station, connected_hours
from .plug_load import PlugLoad
from .queues import waiting_cost_per_h
from .site_load import RackUse

# All assumed:
SPARE_SHARE = 0.5  # the share of a rack that counts as a buffer, if the rack also serves swaps
HIGH_SIGMAS = 2.0  # the load's peak is taken as so many standard deviations above its mean
BURST_H = 0.5  # how long a peak lasts: about one session
KEPT_H, KEPT_SIGMAS = (
    2.0,
    2.0,
)  # the fullest batteries are kept for the swaps of these hours, with this margin
LIMITS = 8  # how many limits on import are tried
TINY = 1e-9


def above(mean_kw: Floats, sigma_kw: Floats, limit_kw: Floats) -> Floats:
    """The mean excess of a random load over a limit. It is taken as logistic, which is close to normal."""
    scale_kw = np.maximum(sigma_kw * np.sqrt(3) / np.pi, TINY)
    return scale_kw * np.logaddexp(0.0, (mean_kw - limit_kw) / scale_kw)


class Buffers:
    """Plans all stations' buffers. Call `look_ahead` before the racks are planned, and `offer` afterwards."""

    def __init__(self, snapshot: Snapshot, discharges: bool) -> None:
        rules, rows = snapshot.rules, []
        for state in snapshot.stations.values():
            spec, sums = state.spec, np.zeros(5)
            for name, rack in spec.by_pack.items() if spec.plugs and discharges else ():
                pack, spare = rules.packs[name], rack.batteries * (SPARE_SHARE if spec.bays else 1.0)
                kwh = spare * (pack.soc_ready - pack.soc_min) * pack.capacity_kwh * (rack.discharge_kw > 0)
                working, wear = (
                    min(spare, rack.chargers),
                    charging_wear_per_kwh(pack.wear, pack, rack.slow_kw),
                )
                giving_kw = working * rack.discharge_kw * pack.efficiency
                sums += giving_kw, working * rack.fast_kw, kwh, kwh * pack.efficiency, kwh * wear
            rows.append([*sums[:3], *(sums[3:] / sums[2] if sums[2] else (1.0, 0.0)), spec.own_kw])
        self._kw, self._charging_kw, self._kwh, self._efficiency, self._wear, self._own_kw = np.array(rows).T[
            ..., None
        ]
        self._most_kw = np.array(
            [[state.spec.plugs * state.spec.plug_kw] for state in snapshot.stations.values()]
        )

    def look_ahead(self, snapshot: Snapshot, plugs: PlugLoad, swapping_kw: Floats) -> None:
        """Choose each station's limit on import, and the energy to hold for keeping to it.

        `swapping_kw` is the mean power that the swaps take.
        """
        forecast, hours = snapshot.forecast, plugs.hours
        steady_kw, plugs_kw = self._own_kw - by_station(forecast.solar_kw), plugs.served_kw()
        self.mean_kw, self.sigma_kw = steady_kw + plugs_kw, np.sqrt(np.maximum(plugs.variance, 0.0))
        """The mean and standard deviation of the station's draw without the racks."""
        self._high_kw = np.maximum(
            steady_kw + np.minimum(plugs_kw + HIGH_SIGMAS * self.sigma_kw, self._most_kw), self.mean_kw
        )
        # A connection without a limit gets one that is never reached, so that all sums stay finite.
        ample_kw = 2 * (self._high_kw.max() + self._charging_kw.max() + swapping_kw.max())
        self.grid_kw = np.minimum(by_station(forecast.grid_kw), ample_kw)
        self.grid_kw *= connected_hours(snapshot, forecast.edges_h) / hours
        stock_value = np.array([[value] for value in forecast.stock_values.values()])
        self._cost = (stock_value + self._wear) / self._efficiency - by_station(forecast.price)
        """The extra cost of a kWh from the buffer, over that of one from the grid."""
        time_per_kwh = waiting_cost_per_h(snapshot.rules) / np.maximum(plugs.session_kw(), TINY)
        self._pays = (self._kwh > 0) & (time_per_kwh > self._cost.mean(axis=1, keepdims=True))
        """Whether the drivers' time that a kWh from the buffer saves is worth more than it costs."""

        self.peak_kw = np.array([[state.peak_kw] for state in snapshot.stations.values()])
        """The import that is paid for already, or that the plugs will reach anyway."""
        self.limit_kw = self.grid_kw
        if per_kw := peak_price(snapshot):
            unshaved_kw = np.minimum(self._high_kw, self.grid_kw).max(axis=1, keepdims=True)
            lowest_kw = np.minimum(self._high_kw.max(axis=1, keepdims=True) - self._kw, unshaved_kw)
            tried_kw = np.maximum(np.linspace(unshaved_kw, lowest_kw, LIMITS), self.peak_kw)
            given_kw, held_kwh = self._keeping_to(np.minimum(tried_kw, self.grid_kw), swapping_kw, hours)
            costs = per_kw * tried_kw[..., 0] + (given_kw * np.maximum(self._cost, 0.0)) @ hours
            costs[1:][held_kwh[1:].max(axis=2) > self._kwh[:, 0] * self._efficiency[:, 0]] = np.inf
            best = costs.argmin(axis=0)
            self.peak_kw = tried_kw[best, np.arange(len(best))]
            self._pays |= (self._kwh > 0) & (self.peak_kw < unshaved_kw)
            self.limit_kw = np.minimum(self.peak_kw, self.grid_kw)
        held_kwh = self._keeping_to(self.limit_kw, swapping_kw, hours)[1]
        self.reserve_kwh = np.minimum(held_kwh / self._efficiency, self._kwh) * self._pays
        """What the racks should hold for the plugs at each interval's start, in the batteries."""

    def _keeping_to(self, limit_kw: Floats, swapping_kw: Floats, hours: Floats) -> tuple[Floats, Floats]:
        """The buffer's mean power under these limits, and the energy that it needs at each interval's start.

        That energy is the deepest that it will be drained from then on, plus a burst of load.
        """
        given_kw = np.minimum(above(self.mean_kw, self.sigma_kw, limit_kw), self._kw)
        room_kw = np.maximum(limit_kw - self.mean_kw + given_kw - swapping_kw, 0.0)
        net_kwh = (given_kw - np.minimum(room_kw, self._charging_kw) * self._efficiency**2) * hours
        burst_kwh = np.minimum(np.maximum(self._high_kw - limit_kw, 0.0), self._kw) * BURST_H
        before_kwh = np.cumsum(net_kwh, axis=-1) - net_kwh
        deepest_kwh = before_kwh + np.maximum(net_kwh, 0.0) + burst_kwh
        return given_kw, np.maximum.accumulate(deepest_kwh[..., ::-1], axis=-1)[..., ::-1] - before_kwh

    def offer(self, plan: Plan, snapshot: Snapshot, uses: Mapping[str, RackUse], sells: bool) -> None:
        """Make the batteries that the swaps can spare a buffer. `uses` has each pack's plan for all stations.

        With `sells`, the buffer also takes the whole load in an hour in which it is cheaper than the grid.
        """
        edges_h, packs = snapshot.forecast.edges_h, snapshot.rules.packs
        hours, soon = np.diff(edges_h), edges_h[:-1] < snapshot.now_h + KEPT_H
        _, swapped_kwh, drawn_kwh = np.sum([use[1:] for use in uses.values()], axis=0)
        swaps = {pack: use.swaps @ soon for pack, use in uses.items()}
        limit_kw = np.array([[plan.import_kw.get(name, np.inf)] for name in snapshot.stations])
        supply_kwh = (np.minimum(np.maximum(limit_kw, self.limit_kw), self.grid_kw) - self.mean_kw).clip(
            0
        ) * hours
        short_kwh = np.cumsum(swapped_kwh - supply_kwh, axis=1).max(axis=1, initial=0.0)
        for row, (name, state) in enumerate(snapshot.stations.items()):
            is_dear = sells and self._kwh.item(row) and self._cost.item(row, 0) < 0
            if not (self._pays.item(row) or is_dear):
                continue
            spare = []
            for pack in state.spec.by_pack:
                kept = round(swaps[pack][row] + KEPT_SIGMAS * np.sqrt(swaps[pack][row]))
                own = [battery for battery in state.batteries if battery.pack == pack][kept:]
                spare += [
                    (each, each.soc - packs[pack].soc_min) for each in own if each.free_h <= snapshot.now_h
                ]
            spare_kwh = sum(soc * packs[battery.pack].capacity_kwh for battery, soc in spare)
            free_kwh = spare_kwh - short_kwh.item(row)  # the energy that later swaps will not need
            # With no import the racks cannot charge, and an empty buffer would let a burst raise the peak.
            is_idle = drawn_kwh[row, 0] < TINY and self.reserve_kwh.item(row, 0) < TINY
            if is_dear and is_idle and free_kwh > self.reserve_kwh[row].max():
                free_kwh, plan.import_kw[name] = free_kwh - self.reserve_kwh[row].max(), 0.0
            elif not self._pays.item(row):
                continue
            if free_kwh > TINY:
                plan.buffer |= {
                    battery.id: battery.soc - soc * free_kwh / spare_kwh for battery, soc in spare
                }
