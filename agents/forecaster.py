"""What the control center expects: prices, sunshine, and the traffic that is not yet announced."""

from collections import deque
from collections.abc import Sequence
from functools import partial
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np

from ..control.snapshot import Forecast, Outage, Traffic, VehicleState
from ..core.arrays import Floats
from ..core.steps import Steps
from ..scenario.access import usual_plug_soc
from ..scenario.demand import SOC_CLASSES, TRIP_ROW, Flow
from ..scenario.scenario import Scenario
from ..scenario.usual_stops import usual_offer
from .driver import Traits
from .population import Population, fastest_routes, who_stops

ERROR_MEMORY_H = 3.0  # forecast errors this far apart have a correlation of 1/e
RECENT_H = 3.0  # a list of trips has no stated rate, so it is estimated from so many hours of announcements

Typical = tuple[tuple[VehicleState, ...], Floats]
_typical: WeakKeyDictionary[Flow, dict[float, list[Typical]]] = WeakKeyDictionary()
"""A cache by flow and consumption factor: the typical vehicles that can only plug in, then the others."""


class Forecaster:
    def __init__(
        self, scenario: Scenario, rng: np.random.Generator, foresight: bool, outages: Sequence[Outage]
    ) -> None:
        self.scenario, self._foresight, self._outages = scenario, foresight, outages if foresight else ()
        control, edges_h = scenario.settings.control, scenario.edges_h
        supplies, efficiency = scenario.supplies.values(), next(iter(scenario.packs.values())).efficiency
        of_flows = rng.spawn(
            len(scenario.flows)
        )  # a stream for each flow, so that a longer tail does not change the errors
        self._price = np.array([supply.price.means(edges_h) for supply in supplies])
        self._export_price = np.array([supply.export_price.means(edges_h) for supply in supplies])
        self._solar_kw = np.array([supply.solar_kw.means(edges_h) for supply in supplies])
        self._grid_kw = np.array([supply.grid_kw.limits(edges_h) for supply in supplies])
        self._price_error = np.zeros(len(edges_h) - 1)
        if control.price_error and not foresight:
            self._price_error = control.price_error * scenario.mean_price_size * self._noise(rng)
        time = scenario.settings.time
        mean_error = float(Steps(edges_h, self._price_error).means([time.warmup_hours, time.hours])[0])
        self._mean_price, value_error = scenario.mean_price + mean_error, mean_error / efficiency
        self._stock_value = scenario.stock_value + value_error
        self._stock_values = {name: value + value_error for name, value in scenario.stock_values.items()}
        self._rates = list(map(self._expected_rate, scenario.flows, of_flows))
        self._has_plugs = any(access.plug_at for access in scenario.access.values())
        self._recent: deque[VehicleState] = deque()

    def _noise(self, rng: np.random.Generator) -> Floats:
        """One standard normal error per interval, each correlated with its neighbours."""
        noise = rng.standard_normal(len(self.scenario.edges_h) - 1)
        memory = np.exp(-self.scenario.interval_h / ERROR_MEMORY_H)
        for step in range(1, len(noise)):
            noise[step] = memory * noise[step - 1] + np.sqrt(1 - memory**2) * noise[step]
        return noise

    def _expected_rate(self, flow: Flow, rng: np.random.Generator) -> Steps:
        if not (error := self.scenario.settings.control.demand_error):
            return Steps(flow.per_hour.edges_h.copy(), flow.per_hour.values.copy())
        sigma = np.sqrt(np.log1p(error**2))
        factors = Steps(self.scenario.edges_h, np.exp(sigma * self._noise(rng) - sigma**2 / 2))
        edges_h = np.union1d(flow.per_hour.edges_h, np.minimum(factors.edges_h, flow.per_hour.edges_h[-1]))
        return Steps(edges_h, flow.per_hour.at(edges_h[:-1]) * factors.at(edges_h[:-1]))

    def note(self, announced: VehicleState) -> None:
        if announced.stops and not self.scenario.flows and not self._foresight:
            self._recent.append(announced)

    def forecast(self, first: int, last: int, now_h: float, announced_h: float) -> Forecast:
        """The forecast for the intervals from `first` up to `last`. It shares no array with the scenario."""
        error = self._price_error[first:last].copy()
        error[0] = 0.0

        def by_station(values: Floats) -> dict[str, Floats]:
            return {name: values[row] for row, name in enumerate(self.scenario.stations)}

        return Forecast(
            edges_h=self.scenario.edges_h[first : last + 1].copy(),
            price=by_station(self._price[:, first:last] + error),
            export_price=by_station(self._export_price[:, first:last] + error),
            solar_kw=by_station(self._solar_kw[:, first:last].copy()),
            grid_kw=by_station(self._grid_kw[:, first:last].copy()),
            traffic=self._traffic(announced_h, may_swap=True),
            plug_traffic=self._traffic(announced_h, may_swap=False) if self._has_plugs else (),
            stock_value=self._stock_value,
            mean_price=self._mean_price,
            stock_values=dict(self._stock_values),
            outages=tuple(outage for outage in self._outages if outage.start_h > now_h),
        )

    def _traffic(self, announced_h: float, *, may_swap: bool) -> tuple[Traffic, ...]:
        if self._foresight:
            return ()
        if self.scenario.flows:
            pairs = zip(self.scenario.flows, self._rates, strict=True)
            return tuple(
                Traffic(flow.name, *self._typical(flow, announced_h, may_swap), rate, announced_h)
                for flow, rate in pairs
            )
        while self._recent and self._recent[0].depart_h < announced_h - RECENT_H:
            self._recent.popleft()
        recent = [vehicle for vehicle in self._recent if vehicle.may_swap is may_swap]
        if not (count := len(recent)):
            return ()
        typical = tuple(vehicle._replace(depart_h=0.0, at_h=0.0, may_release=False) for vehicle in recent)
        window_h = min(RECENT_H, max(announced_h, self.scenario.interval_h))
        rate = Steps.constant(count / window_h, self.scenario.settings.time.hours)
        return (Traffic(typical[0].flow, typical, np.full(count, 1 / count), rate, announced_h),)

    def _typical(self, flow: Flow, from_h: float, may_swap: bool) -> Typical:
        """A flow's representative vehicles and their shares, at the horizon's rounded mean consumption."""
        factor = next(iter(flow.consumption_factors))
        to_h = min(from_h + self.scenario.settings.control.horizon_hours, flow.consumption_factor.edges_h[-1])
        if len(flow.consumption_factors) > 1 and from_h < to_h:
            factor = round(float(flow.consumption_factor.means([from_h, to_h])[0]) * 20) / 20 or factor
        by_factor = _typical.setdefault(flow, {})
        if factor not in by_factor:
            vehicles, shares = _typical_vehicles(self.scenario, flow, factor)
            swaps = np.array([vehicle.may_swap for vehicle in vehicles], bool)
            by_factor[factor] = [(tuple(compress(vehicles, some)), shares[some]) for some in (~swaps, swaps)]
        typical, shares = by_factor[factor][may_swap]
        return typical, shares.copy()


def _typical_vehicles(scenario: Scenario, flow: Flow, factor: float) -> Typical:
    """A flow's representative vehicles that need a stop, with their shares of the flow.

    Drivers who choose see mean prices and no queues. A custom driver class is not asked about these vehicles.
    """
    population = Population(scenario, {}, partial(usual_offer, scenario))
    follow_share = scenario.drivers[flow.name].follow_share
    following = 1.0 if follow_share is None else follow_share
    typical = flow.typical if flow.consumption_factors == {factor: 1} else flow.sample(SOC_CLASSES, factor)
    vehicles, shares, trips = [], [], np.array(list(typical), TRIP_ROW)
    needs_swap, _ = who_stops(scenario, trips, fastest_routes(scenario, trips))
    stopping = list(compress(typical.items(), needs_swap))
    for follows, part in ((True, following), (False, 1 - following)):
        for trip, share in stopping if part else ():
            plug_to_soc = usual_plug_soc(scenario.classes[trip.vehicle_class], 1.0)
            driver = population.driver(-1, trip, Traits(follows=follows, plug_to_soc=plug_to_soc))
            if driver and driver.stops and (state := driver.report(driver.at_entry)):
                vehicles.append(state)
                shares.append(share * part)
    return tuple(vehicles), np.array(shares)
