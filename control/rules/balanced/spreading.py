"""Each driver's stops: the chain that adds the least in time, waiting and energy."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from heapq import heapreplace
from itertools import islice

import numpy as np

from ....network.reach import SLACK_KM, chains, last_in_reach
from ....network.routes import Course, Waypoint
from ....scenario.laws.stops import range_km
from ...plan import Stop
from ...snapshot import Rules, Snapshot, VehicleState
from ...stops import refill_at
from .bookings import Booking, Bookings
from .outlook import STEPS, Outlook
from .thresholds import Pace

MOST_CHAINS = 12  # compared for one course: evenly from the latest stops to the earliest
MOST_LISTED = 400
NEAR_SWAPS = 4  # a driver is taken to delay those who come within so many swaps' time
PRICE = 1.0
EXTRA = 0
BAY = 1.0

Chain = tuple[Waypoint, ...]


class Tolls:
    """What a refill at one station costs, given the drivers who are booked there."""

    def __init__(self, snapshot: Snapshot, outlook: Outlook, pace: Pace, row: int, top_soc: float) -> None:
        rules, station, forecast = snapshot.rules, outlook.station, snapshot.forecast
        spec, battery, edges_h = station.spec, rules.battery, forecast.edges_h
        self.swap_h, self.top_soc, self._bays = spec.swap_h, top_soc, spec.bays
        self._per_h, self._ends_h = rules.time_value_per_h, edges_h[1:-1].tolist()
        self._per_soc = (
            PRICE * (pace.threshold[:, row] - forecast.stock_value) * battery.capacity_kwh
        ).tolist()
        # The unannounced drivers' part in the waits for a bay, by Sakasegawa's formula.
        come, unannounced = (np.diff(count[::STEPS]) for count in (outlook.come, outlook.unannounced))
        load = np.minimum(come / np.diff(edges_h) * spec.swap_h / spec.bays, 0.9)
        power = np.sqrt(2 * (spec.bays + 1))
        added_h = (
            spec.swap_h / spec.bays / 2 * load ** (power - 1) * (power / (1 - load) + load / (1 - load) ** 2)
        )
        self._fixed_h = (spec.swap_h + BAY * added_h * unannounced / np.maximum(come, 1e-9)).tolist()
        # When each of the next batteries can be ready at full power.
        supply_kw = (spec.grid_kw + forecast.solar_kw[spec.name][0] - spec.own_kw) * battery.efficiency
        usual_kwh = max(battery.soc_ready - outlook.usual_soc, 1e-3) * battery.capacity_kwh
        self._cycle_h = outlook.recharge_h + spec.swap_h
        supply_kw = max(min(supply_kw, min(spec.chargers, spec.batteries) * usual_kwh / self._cycle_h), 1e-3)
        lacking = np.maximum(battery.soc_ready - np.array([state.soc for state in station.batteries]), 0.0)
        lacking_kwh, start_h = lacking * battery.capacity_kwh, max(snapshot.now_h, station.grid_off_until_h)
        ready_h = start_h + np.maximum(lacking_kwh.cumsum() / supply_kw, lacking_kwh / spec.fast_kw)
        self._ready_h = np.where(lacking > 1e-9, ready_h, snapshot.now_h).tolist()
        self._each_h, self._queue = usual_kwh / supply_kw, len(station.queue)
        self._bays_free_h = snapshot.now_h + self._queue * spec.swap_h / spec.bays

    def cost(self, booked_h: list[float], arrive_h: float, soc: float) -> float:
        step, place = bisect_right(self._ends_h, arrive_h), bisect_right(booked_h, arrive_h)
        wait_h = max(
            self._for_bay_h(booked_h, place, arrive_h), self._for_battery_h(booked_h, place, arrive_h)
        )
        return self._per_h * (self._fixed_h[step] + wait_h) + self._per_soc[step] * (self.top_soc - soc)

    def _for_bay_h(self, booked_h: list[float], place: int, arrive_h: float) -> float:
        """The driver's own wait, and what it adds to the waits of those just behind."""
        swap_h, bays = self.swap_h, self._bays
        first = bisect_left(booked_h, arrive_h - NEAR_SWAPS * swap_h, 0, place)
        last = bisect_left(booked_h, arrive_h + NEAR_SWAPS * swap_h, place)
        behind_h = self._bays_free_h + place * swap_h / bays - arrive_h if self._queue else 0.0
        if last - first < bays:
            return max(behind_h, 0.0)
        without = [0.0] * bays
        for time_h in booked_h[first:place]:
            heapreplace(without, max(without[0], time_h) + swap_h)
        start_h, with_it = max(without[0], arrive_h), without.copy()
        heapreplace(with_it, start_h + swap_h)
        added_h = max(start_h - arrive_h, behind_h)
        for time_h in booked_h[place:last]:
            early_h, late_h = max(without[0], time_h), max(with_it[0], time_h)
            heapreplace(without, early_h + swap_h)
            heapreplace(with_it, late_h + swap_h)
            added_h += late_h - early_h
        return added_h

    def _for_battery_h(self, booked_h: list[float], place: int, arrive_h: float) -> float:
        rank, ready_h = place + self._queue, self._ready_h
        if rank < len(ready_h):
            own_h = ready_h[rank]
        else:
            own_h = ready_h[-1] + (rank + 1 - len(ready_h)) * self._each_h
            if place >= len(ready_h):
                own_h = max(own_h, booked_h[place - len(ready_h)] + self._cycle_h)
        if own_h <= arrive_h:
            return 0.0
        return own_h - arrive_h + (len(booked_h) - place) * self._each_h


class Spreader:
    def __init__(self, rules: Rules) -> None:
        self._battery, self._per_h = rules.battery, rules.time_value_per_h
        self._chains: dict[tuple[Course, int, float], list[Chain]] = {}
        self.tolls: dict[str, Tolls] = {}

    def choose(self, vehicle: VehicleState, bookings: Bookings) -> tuple[tuple[Stop, ...], Sequence[Booking]]:
        """The vehicle's stops, and the bookings that they come to."""
        ways = [
            (course, chain)
            for course in ((vehicle.course, *vehicle.alternatives) if vehicle.follows else ())
            for chain in self._chains_on(course, vehicle)
        ]
        if len(ways) < 2:
            return vehicle.stops, self.as_it_is(vehicle)
        best_cost, best, known = np.inf, ways[0], {}
        for way in ways:
            course, chain = way
            cost = self._per_h * course.end.hours
            for booking in self._bookings(vehicle, course, chain):
                if (toll := known.get(booking)) is None:
                    name, arrive_h, soc = booking
                    toll = known[booking] = self.tolls[name].cost(bookings.times_h[name], arrive_h, soc)
                cost += toll
            if cost < best_cost:
                best_cost, best = cost, way
        return tuple([refill_at(point.node) for point in best[1]]), self._bookings(vehicle, *best)

    def as_it_is(self, vehicle: VehicleState) -> list[Booking]:
        names = [stop.station for stop in vehicle.stops]
        chain = tuple([point for point in vehicle.course.stations if point.node in names])
        return self._bookings(vehicle, vehicle.course, chain)

    def _bookings(self, vehicle: VehicleState, course: Course, chain: Chain) -> list[Booking]:
        soc, per_km, clock_h, since_km, made = vehicle.soc, vehicle.soc_per_km, vehicle.at_h, 0.0, []
        for name, km, hours in chain:
            tolls = self.tolls[name]
            made.append(Booking(name, clock_h + hours, soc - (km - since_km) * per_km))
            soc, since_km, clock_h = tolls.top_soc, km, clock_h + tolls.swap_h
            if soc - (course.end.km - km) * per_km >= self._battery.soc_min:
                break  # a battery that is fuller than it must be spares the last stop
        return made

    def _chains_on(self, course: Course, vehicle: VehicleState) -> list[Chain]:
        reach_km = range_km(vehicle.soc, vehicle.soc_per_km, self._battery)
        if reach_km + SLACK_KM >= course.end.km:
            return []
        key = course, sum([point.km <= reach_km + SLACK_KM for point in course.stations]), vehicle.soc_per_km
        if (found := self._chains.get(key)) is None:
            refilled_km = range_km(self._battery.soc_ready, vehicle.soc_per_km, self._battery)
            fewest, enough = last_in_reach(course, reach_km, refilled_km)
            found = self._chains[key] = []
            for stops in range(len(fewest), len(fewest) + 1 + EXTRA) if enough else ():
                listed = islice(chains(course, reach_km, refilled_km, stops), MOST_LISTED)
                listed = [chain for chain in listed if len(chain) == stops]
                for chain in listed[:: -(-len(listed) // MOST_CHAINS) or 1]:
                    found.append(tuple([course.stations[place] for place in chain]))
        return found
