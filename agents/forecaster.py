"""What the control center expects: prices, sunshine, and the traffic that is not yet announced."""

from collections import deque
from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from ..control.snapshot import Forecast, Traffic, VehicleState
from ..control.stops import own_stops
from ..core.arrays import Floats
from ..core.steps import Steps
from ..scenario.demand import Flow, Trip
from ..scenario.scenario import Scenario

ERROR_MEMORY_H = 3.0  # forecast errors this far apart have a correlation of 1/e
RECENT_H = 3.0  # a list of trips has no stated rate, so the last hours' announcements stand in for one

_typical: WeakKeyDictionary[Flow, tuple[tuple[VehicleState, ...], Floats]] = WeakKeyDictionary()


def departing(scenario: Scenario, number: int, trip: Trip) -> VehicleState | None:
    """A vehicle as it will enter, or None if no chain of stations makes its trip possible."""
    if (route := scenario.roads.route(trip.origin, trip.destination)) is None:
        return None
    battery, course = scenario.settings.battery, route.course()
    rate = trip.kwh_per_km / battery.capacity_kwh
    stops, enough = own_stops(course, trip.soc, rate, battery)
    if not enough:
        return None
    hour = trip.depart_h
    return VehicleState(number, trip.flow, hour, hour, trip.soc, rate, course, trip.may_release, 0.0, stops)


class Forecaster:
    def __init__(self, scenario: Scenario, rng: np.random.Generator, foresight: bool) -> None:
        self.scenario, self._foresight = scenario, foresight
        control, edges_h = scenario.settings.control, scenario.edges_h
        supplies = scenario.supplies.values()
        self._price = np.array([supply.price.means(edges_h) for supply in supplies])
        self._export_price = np.array([supply.export_price.means(edges_h) for supply in supplies])
        self._solar_kw = np.array([supply.solar_kw.means(edges_h) for supply in supplies])
        self._price_error = np.zeros(len(edges_h) - 1)
        if control.price_error and not foresight:
            self._price_error = control.price_error * np.abs(self._price).mean() * self._noise(rng)
        self._stock_value = float(
            np.average(self._price.mean(axis=0) + self._price_error, weights=np.diff(edges_h))
        )
        self._rates = [self._expected_rate(flow, rng) for flow in scenario.flows]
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

    def note(self, announced: Iterable[VehicleState]) -> None:
        if not self.scenario.flows and not self._foresight:
            self._recent.extend(vehicle for vehicle in announced if vehicle.stops)

    def forecast(self, first: int, last: int, announced_h: float) -> Forecast:
        """For the intervals from `first` up to `last`. No array in it is the scenario's own."""
        error = self._price_error[first:last].copy()
        error[0] = 0.0

        def by_station(values: Floats) -> dict[str, Floats]:
            return {name: values[row] for row, name in enumerate(self.scenario.stations)}

        return Forecast(
            edges_h=self.scenario.edges_h[first : last + 1].copy(),
            price=by_station(self._price[:, first:last] + error),
            export_price=by_station(self._export_price[:, first:last] + error),
            solar_kw=by_station(self._solar_kw[:, first:last].copy()),
            traffic=self._traffic(announced_h),
            stock_value=self._stock_value,
        )

    def _traffic(self, announced_h: float) -> tuple[Traffic, ...]:
        if self._foresight:
            return ()
        if self.scenario.flows:
            pairs = zip(self.scenario.flows, self._rates, strict=True)
            return tuple(Traffic(flow.name, *self._typical(flow), rate, announced_h) for flow, rate in pairs)
        while self._recent and self._recent[0].depart_h < announced_h - RECENT_H:
            self._recent.popleft()
        if not (count := len(self._recent)):
            return ()
        typical = tuple(
            vehicle._replace(depart_h=0.0, at_h=0.0, may_release=False) for vehicle in self._recent
        )
        window_h = min(RECENT_H, max(announced_h, self.scenario.interval_h))
        rate = Steps.constant(count / window_h, self.scenario.settings.time.hours)
        return (Traffic(typical[0].flow, typical, np.full(count, 1 / count), rate, announced_h),)

    def _typical(self, flow: Flow) -> tuple[tuple[VehicleState, ...], Floats]:
        if flow not in _typical:
            states = ((departing(self.scenario, -1, trip), share) for trip, share in flow.typical.items())
            needy = [(state, share) for state, share in states if state and state.stops]
            _typical[flow] = tuple(state for state, _ in needy), np.array([share for _, share in needy])
        typical, shares = _typical[flow]
        return typical, shares.copy()
