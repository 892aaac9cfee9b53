"""Advice for drivers who can both swap and plug in: the mix of the two that costs the system least."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...network.routing.routes import Course
from ...scenario.laws.choice import Fuelling, Offer, cheapest_stops
from ...scenario.laws.power import plugged_h
from ...scenario.packs import Pack
from ...scenario.stations import StationSpec
from ..plan import Stop
from ..snapshot import Snapshot, Traffic, VehicleState
from ..stops import as_stops
from .buffer import Buffers, above
from .horizon import by_station
from .plug_load import PlugLoad
from .queues import marginal_wait_h, waiting_cost_per_h
from .swap_queues import USUAL_SOC, SwapQueues

# All assumed:
SESSION_VARIANCE = 0.2  # the variance of a session's length, over the square of its mean
REMEMBERED = 30  # how many advised drivers represent a flow
RENEWED_AFTER = 10  # after how many new ones that sample is renewed

SwapCosts = Callable[[VehicleState, Sequence[tuple[str, float, float]]], list[float]]
"""Gives the marginal cost of a refill at each (station, time, SOC), apart from the swap's own time."""


def has_choice(vehicle: VehicleState) -> bool:
    """Whether the driver can both swap and plug in, takes advice, and is not involved in a release."""
    is_free = (
        vehicle.follows and not vehicle.owed_soc and all(stop.kind != "release" for stop in vehicle.stops)
    )
    return bool(vehicle.plug_at and vehicle.may_swap and vehicle.stops and is_free)


class Adviser:
    """Chooses as a driver with an app would, but by marginal costs in place of the posted prices.

    The accounts credit a vehicle's energy at the stock value, so a kWh counts by what it costs above that.
    """

    def __init__(self, swap_costs: SwapCosts) -> None:
        self._swap_costs = swap_costs
        self._sessions: dict[tuple[str, str], tuple[float, float, float]] = {}
        self._advised: dict[str, deque[VehicleState]] = defaultdict(lambda: deque(maxlen=REMEMBERED))
        """By flow: the last drivers who were advised before they set out, as if they departed at hour 0."""
        self._unused: dict[str, int] = defaultdict(int)
        """By flow: how many drivers have been advised since its typical vehicles were last renewed."""
        self._typical: dict[str, tuple[tuple[VehicleState, ...], tuple[VehicleState, ...], Floats]] = {}

    def update(self, snapshot: Snapshot, plugs: PlugLoad, buffers: Buffers, premium: Floats) -> None:
        """Take a new forecast. `premium`, by station and interval, is the racks' cost of a kWh less."""
        self._snapshot, self._plugs, self._buffers = snapshot, plugs, buffers
        self._price = by_station(snapshot.forecast.price) + premium
        self._session_kw = plugs.session_kw()
        self._offers: dict[tuple[str, str, int, float], Offer] = {}

    def stops(self, vehicle: VehicleState, queues: SwapQueues) -> tuple[Stop, ...]:
        """The vehicle's cheapest stops on any of its routes."""
        rules, per_h = self._snapshot.rules, waiting_cost_per_h(self._snapshot.rules)
        breaks = vehicle.break_h, vehicle.break_at
        fuelling = Fuelling(
            rules.packs[vehicle.pack], vehicle.soc_per_km, per_h, 0.0, vehicle.plug_to_soc, *breaks
        )
        ways = []
        for route in (vehicle.course, *vehicle.alternatives):
            if way := cheapest_stops(
                route, vehicle.soc, fuelling, self._offers_on(route, vehicle, queues).__getitem__
            ):
                ways.append((way[0] + per_h * route.end.hours, way[1]))
        return (as_stops(min(ways)[1]) if ways else ()) or vehicle.stops

    def note(self, vehicle: VehicleState) -> None:
        """Remember the stops that a driver was given, to forecast those of later drivers."""
        if vehicle.at_h == vehicle.depart_h:
            self._advised[vehicle.flow].append(vehicle._replace(depart_h=0.0, at_h=0.0, may_release=False))
            self._unused[vehicle.flow] += 1

    def as_advised(self, traffic: Traffic) -> Traffic:
        """The flow with recently advised drivers in place of the typical ones that have a choice."""
        flow, kept = traffic.flow, self._typical.get(traffic.flow)
        if self._unused[flow] >= RENEWED_AFTER or (kept and kept[0] is not traffic.typical):
            chooses, advised = np.array(list(map(has_choice, traffic.typical)), bool), self._advised[flow]
            others = [each for each, is_one in zip(traffic.typical, chooses, strict=True) if not is_one]
            shares = np.full(len(advised), traffic.shares[chooses].sum() / len(advised))
            kept = traffic.typical, (*others, *advised), np.append(traffic.shares[~chooses], shares)
            self._typical[flow], self._unused[flow] = kept, 0
        return replace(traffic, typical=kept[1], shares=kept[2]) if kept else traffic

    def _offers_on(self, route: Course, vehicle: VehicleState, queues: SwapQueues) -> dict[str, Offer]:
        stations, usual_soc = (
            self._snapshot.stations,
            self._snapshot.rules.packs[vehicle.pack].soc_min + USUAL_SOC,
        )
        swaps = [
            (name, vehicle.at_h + hours, max(vehicle.soc - km * vehicle.soc_per_km, usual_soc))
            for name, km, hours in route.stations
            if name not in vehicle.no_swap_at
        ]
        offers = {
            name: self._plug_offer(name, vehicle.at_h + hours, vehicle)
            for name, _, hours in route.stations
            if name in vehicle.plug_at
        }
        for (name, at_h, _), cost in zip(swaps, self._swap_costs(vehicle, swaps), strict=True):
            # The planner's cost has the waits that it foresaw, so the larger of the two counts.
            if wait_h := queues.of[name, vehicle.pack].added_wait_h(at_h):
                cost = max(cost, waiting_cost_per_h(self._snapshot.rules) * wait_h)
            swap_h = stations[name].spec.by_pack[vehicle.pack].swap_h
            offers[name] = Offer(0.0, swap_h, 0.0, cost, plug=offers.get(name))
        return offers

    def _plug_offer(self, name: str, at_h: float, vehicle: VehicleState) -> Offer:
        """The plugs' offer. Most of it is cached until another session is planned for that place and time."""
        plugs = self._plugs
        at = plugs.number[name], int(plugs.edges_h[1:-1].searchsorted(at_h, "right"))
        key = name, vehicle.pack, at[1], plugs.busy.item(at)
        if key not in self._offers:
            spec, pack = self._snapshot.stations[name].spec, self._snapshot.rules.packs[vehicle.pack]
            self._offers[key] = self._priced(spec, pack, at)
        known_h = plugs.added_wait_h(at[0], at_h, self._sessions[name, vehicle.pack][0])
        offer, per_h = self._offers[key], waiting_cost_per_h(self._snapshot.rules)
        return offer._replace(fee=max(offer.fee, per_h * known_h)) if known_h else offer

    def _priced(self, spec: StationSpec, pack: Pack, at: tuple[int, int]) -> Offer:
        """Price a session at `at`, a station's row and an interval. The fee is the waiting that it adds."""
        plugs, buffers, per_h = self._plugs, self._buffers, waiting_cost_per_h(self._snapshot.rules)
        if (spec.name, pack.name) not in self._sessions:
            self._sessions[spec.name, pack.name] = _usual_session(spec, pack)
        hours, kw, wear = self._sessions[spec.name, pack.name]
        load = plugs.busy[at] / spec.plugs
        wait_h = marginal_wait_h(load, spec.plugs, hours, SESSION_VARIANCE, plugs.hours[at[1]])
        # Waits among known sessions are no matter of chance, and `_plug_offer` counts them one by one.
        wait_h = float(wait_h * plugs.unannounced[at] / (plugs.busy[at] or 1.0)) + plugs.queued_h(*at)
        # Each kWh that takes the draw above the limit is priced as if it slowed a session of the usual power.
        excess_kw = above(
            buffers.mean_kw[at] + np.array([0.0, kw]), buffers.sigma_kw[at], buffers.limit_kw[at]
        )
        slowing = (excess_kw[1] - excess_kw[0]) / kw * per_h / (self._session_kw.item(at[0]) or kw)
        price = (self._price[at] + slowing) / pack.efficiency + wear - self._snapshot.forecast.stock_value
        return Offer(0.0, spec.plug_h, float(price), per_h * wait_h, "plug", spec.plug_kw_for(pack.name))


def _usual_session(spec: StationSpec, pack: Pack) -> tuple[float, float, float]:
    """The hours, mean power and wear per kWh of charging from the usual SOC until ready."""
    soc = pack.soc_min + min(USUAL_SOC, (pack.soc_ready - pack.soc_min) / 2)
    hours = plugged_h(pack, spec.plug_kw_for(pack.name), soc, pack.soc_ready)
    kw, slow_kw = (
        (pack.soc_ready - soc) * pack.capacity_kwh / hours,
        spec.by_pack.get(pack.name, spec).slow_kw,
    )
    resting, charging = pack.wear.rate(np.array([0.0, kw]), soc, pack.soc_ready, pack.capacity_kwh, slow_kw)
    return hours, kw, float(charging - resting) / kw
