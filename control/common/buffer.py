"""A station's spare batteries as a buffer for its plugs.

A buffer serves three ends. It gives the plugs more power than the connection has, so that drivers leave
sooner. It keeps the import below a peak that would be charged for. And in a dear hour it gives energy that
was stored in a cheap one. The plugs' load is random, so the plan only sets a limit on import and says how
far each battery may be emptied. The station then covers the excess from moment to moment.

Arrays go by station and then interval, and energy is at the meter.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.worth import charging_wear_per_kwh
from ...scenario.stations import StationSpec
from ..plan import Plan
from ..snapshot import BatteryState, Rules, Snapshot
from .demand_charge import peak_price
from .horizon import by_station, connected_hours
from .plug_load import PlugLoad
from .queues import waiting_cost_per_h
from .site_load import RackUse, site_load

# All assumed:
SPARE_SHARE = 0.5  # the share of a rack that counts as a buffer, if the rack also serves swaps
HIGH_SIGMAS = 2.0  # the load's peak is taken as so many standard deviations above its mean
BURST_H = 0.5  # how long a peak lasts: about one session
KEPT_H, KEPT_SIGMAS = 2.0, 2.0  # batteries are kept for the swaps of these hours, with this margin
CHEAP_SHARE = 0.2  # the buffer can be refilled within this share of the hours ahead, the cheapest
LIMITS = 8  # how many limits on import are tried
TINY = 1e-9


def above(mean_kw: Floats, sigma_kw: Floats, limit_kw: Floats) -> Floats:
    """The mean excess of a random load over a limit. It is taken as logistic, which is close to normal."""
    scale_kw = np.maximum(sigma_kw * np.sqrt(3) / np.pi, TINY)
    return scale_kw * np.logaddexp(0.0, (mean_kw - limit_kw) / scale_kw)


class Size(NamedTuple):
    """The part of a station's racks that is counted on as a buffer."""

    kw: float
    charging_kw: float
    kwh: float
    """In the batteries."""
    efficiency: float
    wear_per_kwh: float


NONE = Size(0.0, 0.0, 0.0, 1.0, 0.0)


def _size(spec: StationSpec, rules: Rules) -> Size:
    """Powers and energies are sums over its racks. Efficiency and wear are means, weighted by energy."""
    sizes = []
    for name, rack in spec.by_pack.items():
        pack, spare = rules.packs[name], rack.batteries * (SPARE_SHARE if spec.bays else 1.0)
        if rack.discharge_kw:
            working, wear = min(spare, rack.chargers), charging_wear_per_kwh(pack.wear, pack, rack.slow_kw)
            kwh = spare * (pack.soc_ready - pack.soc_min) * pack.capacity_kwh
            giving_kw = working * rack.discharge_kw * pack.efficiency
            sizes.append(Size(giving_kw, working * rack.fast_kw, kwh, pack.efficiency, wear))
    if not sizes:
        return NONE
    table = np.array(sizes)
    return Size(*table[:, :3].sum(axis=0), *np.average(table[:, 3:], axis=0, weights=table[:, 2]))


class Buffers:
    """Plans all stations' buffers. Call `look_ahead` before the racks are planned, and `offer` afterwards."""

    def __init__(self, snapshot: Snapshot, discharges: bool) -> None:
        specs = [state.spec for state in snapshot.stations.values()]
        sizes = np.array(
            [_size(spec, snapshot.rules) if spec.plugs and discharges else NONE for spec in specs]
        )
        self._kw, self._charging_kw, self._kwh, self._efficiency, self._wear = sizes.T[..., None]
        self._own_kw = site_load(snapshot).kw
        self._is_park = np.array([[not spec.bays] for spec in specs])
        self._most_kw = np.array([[spec.plugs * spec.plug_kw] for spec in specs])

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
        self.grid_kw *= connected_hours(snapshot, forecast.edges_h, snapshot.stations) / hours
        price, stock_value = by_station(forecast.price), np.array([[*forecast.stock_values.values()]]).T
        self._recharge_cost = (price / self._efficiency + 2 * self._wear) / self._efficiency
        """The cost of a kWh from the buffer, if it is put back in that interval."""
        cheap = np.sort(self._recharge_cost)[:, [int(CHEAP_SHARE * len(hours))]]
        self._cost = np.minimum((stock_value + self._wear) / self._efficiency, cheap) - price
        """The extra cost of a kWh from the buffer in that interval, over one from the grid."""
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
        # A planner may fill one battery after another, but a burst needs the power of several. Where
        # batteries are also swapped, most of them hold some energy anyway.
        working = np.maximum(self._high_kw - self.limit_kw, 0.0) / np.maximum(self._kw, TINY) * self._is_park
        held_kwh = np.maximum(held_kwh / self._efficiency, working * self._kwh)
        self.reserve_kwh = np.minimum(held_kwh, self._kwh) * self._pays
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
        _, swapped_kwh, drawn_kwh = np.sum([use[1:] for use in uses.values()], axis=0)
        planned_kw = np.array([[plan.import_kw.get(name, np.inf)] for name in snapshot.stations])
        limit_kw = np.minimum(np.maximum(planned_kw, self.limit_kw), self.grid_kw)
        supply_kwh = np.maximum(limit_kw - self.mean_kw, 0.0) * np.diff(snapshot.forecast.edges_h)
        # By station: what later swaps need of the present stock, if the racks charge at any price, and if
        # they only charge in hours that are cheap enough to make up for a discharge now.
        is_cheap = self._recharge_cost < by_station(snapshot.forecast.price)[:, :1]
        needed_kwh, needed_if_cheap_kwh = (
            np.cumsum(swapped_kwh - kwh, axis=1).max(axis=1, initial=0.0)
            for kwh in (supply_kwh, supply_kwh * is_cheap)
        )
        # With no import the racks cannot charge, and an empty buffer would let a burst raise the peak.
        is_idle = np.maximum(drawn_kwh[:, 0], self.reserve_kwh[:, 0]) < TINY
        may_sell = sells & is_idle & (self._kwh[:, 0] > 0) & (self._cost[:, 0] < 0)
        for row, name in enumerate(snapshot.stations):
            if not (self._pays.item(row) or may_sell[row]):
                continue
            spare = _spare(snapshot, name, {pack: use.swaps[row] for pack, use in uses.items()})
            spare_kwh = sum(soc * snapshot.rules.packs[battery.pack].capacity_kwh for battery, soc in spare)
            free_kwh = spare_kwh - needed_if_cheap_kwh[row] - self.reserve_kwh[row].max()
            if may_sell[row] and free_kwh > TINY:
                plan.import_kw[name] = 0.0
            else:
                free_kwh = (spare_kwh - needed_kwh[row]) * self._pays.item(row)
            if free_kwh > TINY:
                plan.buffer |= {each.id: each.soc - soc * free_kwh / spare_kwh for each, soc in spare}


def _spare(snapshot: Snapshot, station: str, swaps: Mapping[str, Floats]) -> list[tuple[BatteryState, float]]:
    """The batteries that the next `swaps` (by pack and interval) will not take, and the SOC each can give."""
    state, spare = snapshot.stations[station], []
    is_soon = snapshot.forecast.edges_h[:-1] < snapshot.now_h + KEPT_H
    for pack in state.spec.by_pack:
        count, soc_min = float(swaps[pack] @ is_soon), snapshot.rules.packs[pack].soc_min
        kept = round(count + KEPT_SIGMAS * count**0.5)
        others = [each for each in state.batteries if each.pack == pack][kept:]
        spare += [(each, each.soc - soc_min) for each in others if each.free_h <= snapshot.now_h]
    return spare
