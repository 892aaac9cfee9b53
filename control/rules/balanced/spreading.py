"""Each driver's stops: the chain that adds the least in time, waiting, energy and wear."""

import math
from itertools import islice

from ....network.routing.reach import SLACK_KM, chains, last_in_reach
from ....network.routing.routes import Course, Waypoint
from ....scenario.laws.stops import range_km
from ...common.queues import waiting_cost_per_h
from ...plan import Stop
from ...snapshot import Rules, VehicleState
from ...stops import refill_at
from .bookings import Booking, Bookings
from .equipment import LEVELS, Equipment
from .tolls import Toll

MOST_CHAINS = 12  # compared for one course: evenly from the latest stops to the earliest
MOST_LISTED = 400
MOST_EXTRA_STOPS = 2  # to get round a crowded station

Chain = tuple[Waypoint, ...]


class Spreader:
    def __init__(self, rules: Rules, equipment: Equipment) -> None:
        self._battery, self._per_h = rules.battery, waiting_cost_per_h(rules)
        self._excess = equipment.excess_below
        self._recharge_h = rules.battery.capacity_kwh / float(equipment.slow_kw.mean())
        self._chains: dict[tuple[Course, int, float, int], list[Chain]] = {}
        self.tolls: dict[str, Toll] = {}
        self.sparing: set[str] = set()
        """The stations where a full battery has been seen to spare a stop that a ready one would not."""

    def choose(self, vehicle: VehicleState, bookings: Bookings) -> tuple[tuple[Stop, ...], list[Booking]]:
        """The vehicle's stops, and the bookings that they come to."""
        courses = (vehicle.course, *vehicle.alternatives) if vehicle.follows else ()
        best_cost, best, is_crowded = math.inf, None, False
        known: dict[Booking, tuple[float, bool]] = {}
        for extra_stops in range(MOST_EXTRA_STOPS + 1):
            for course in courses:
                for chain in self._chains_on(course, vehicle, extra_stops):
                    made, end_soc = self._bookings(vehicle, course, chain)
                    cost, waits = self._cost(vehicle, course, made, end_soc, bookings, known)
                    if cost < best_cost:
                        best_cost, best, is_crowded = cost, (chain, made), waits
            if not is_crowded:
                break
        if best is None:
            return vehicle.stops, self.as_it_is(vehicle)
        return tuple([refill_at(point.node) for point in best[0]]), best[1]

    def _cost(
        self,
        vehicle: VehicleState,
        course: Course,
        made: list[Booking],
        end_soc: float,
        bookings: Bookings,
        known: dict[Booking, tuple[float, bool]],
    ) -> tuple[float, bool]:
        """Of one chain, and whether it has a long wait. Chains share the tolls that are `known`."""
        # A battery passes each SOC above its lowest twice: on the road, and on the charger.
        driving_h = course.end.hours / max(course.end.km * vehicle.soc_per_km, SLACK_KM)
        cost, waits = self._per_h * course.end.hours + driving_h * self._wear(end_soc), False
        for booking in made:
            name, arrive_h, soc = booking
            if (toll := known.get(booking)) is None:
                toll = known[booking] = self.tolls[name].cost(bookings.times_h[name], arrive_h, soc)
            cost += toll[0] + (driving_h + self._recharge_h) * self._wear(soc)
            waits |= toll[1]
        return cost, waits

    def as_it_is(self, vehicle: VehicleState) -> list[Booking]:
        """The bookings of the stops that the vehicle has."""
        names = [stop.station for stop in vehicle.stops]
        chain = tuple([point for point in vehicle.course.stations if point.node in names])
        return self._bookings(vehicle, vehicle.course, chain)[0]

    def _wear(self, soc: float) -> float:
        return self._excess[int(soc * LEVELS + 0.5)]

    def _bookings(self, vehicle: VehicleState, course: Course, chain: Chain) -> tuple[list[Booking], float]:
        """A chain's bookings, and the SOC at the trip's end."""
        soc, per_km, clock_h, since_km, made = vehicle.soc, vehicle.soc_per_km, vehicle.at_h, 0.0, []
        end_soc, soc_min = 0.0, self._battery.soc_min
        for name, km, hours in chain:
            toll = self.tolls[name]
            made.append(Booking(name, clock_h + hours, soc - (km - since_km) * per_km))
            soc, since_km, clock_h = toll.top_soc, km, clock_h + toll.swap_h
            if (end_soc := soc - (course.end.km - km) * per_km) >= soc_min:
                break  # a battery that is fuller than it must be may spare the last stop
        return made, end_soc

    def _chains_on(self, course: Course, vehicle: VehicleState, extra_stops: int) -> list[Chain]:
        """Those with so many stops more than the fewest. The SOC only decides which stations are in reach."""
        reach_km = range_km(vehicle.soc, vehicle.soc_per_km, self._battery)
        if reach_km + SLACK_KM >= course.end.km:
            return []
        in_reach = sum([point.km <= reach_km + SLACK_KM for point in course.stations])
        if (found := self._chains.get(key := (course, in_reach, vehicle.soc_per_km, extra_stops))) is None:
            refilled_km = range_km(self._battery.soc_ready, vehicle.soc_per_km, self._battery)
            fewest, enough = last_in_reach(course, reach_km, refilled_km)
            stops = len(fewest) + extra_stops
            listed = islice(chains(course, reach_km, refilled_km, stops), MOST_LISTED * enough)
            listed = [chain for chain in listed if len(chain) == stops]
            found = self._chains[key] = [
                tuple([course.stations[place] for place in chain])
                for chain in listed[:: math.ceil(len(listed) / MOST_CHAINS) or 1]
            ]
            if not extra_stops:
                last_km = course.end.km - range_km(self._battery.soc_max, vehicle.soc_per_km, self._battery)
                self.sparing |= {point.node for chain in found for point in chain[:-1] if point.km >= last_km}
        return found
