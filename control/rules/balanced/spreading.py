"""Choosing each driver's stops: the chain that adds the least in time, waiting, energy and wear."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from operator import itemgetter

from ....network.routing.reach import SLACK_KM
from ....network.routing.routes import Course, Waypoint
from ....scenario.laws.stops import range_km
from ...common.queues import waiting_cost_per_h
from ...common.refill_chains import Chain, furthest_stop_km, refill_stops, safe_chains
from ...plan import Stop
from ...snapshot import Rules, VehicleState
from .equipment import LEVELS, Equipment
from .stop_costs import StopCost

MOST_CHAINS = 12  # the most chains that are compared for one route
MOST_EXTRA_STOPS = 2  # to get round a crowded station
LONG_WAIT_H = 0.5  # an extra stop is tried if a driver would add more waiting than this at one stop

PlannedStop = tuple[int, float, float]
"""A stop as the station's number, and the time and SOC on arrival."""
Option = tuple[float, Course, Chain, list[PlannedStop]]
"""A chain's cost without any waiting, its route, the chain, and the stops that it comes to."""


class Spreader:
    """Spreads the drivers over the stations, one driver at a time, by the last plan's `costs`."""

    def __init__(self, rules: Rules, equipment: Equipment) -> None:
        self._battery, self._per_h = rules.battery, waiting_cost_per_h(rules)
        self._low_soc_wear = equipment.excess_below
        self._recharge_h = rules.battery.capacity_kwh / float(equipment.slow_kw.mean())
        self._number = {spec.name: number for number, spec in enumerate(equipment.specs)}
        self.costs: list[StopCost] = []
        """The marginal cost of a stop, by station."""
        self.sparing: set[str] = set()
        """The stations where a full battery has been seen to spare a stop that a ready one would not."""
        self.planned: dict[int, list[PlannedStop]] = {}
        """The planned stops, by vehicle id."""
        self.due_h: list[list[float]] = [[] for _ in equipment.specs]
        """By station: the times of the planned stops, in order."""

    def retime(self, vehicles: Iterable[VehicleState]) -> None:
        """Time the known vehicles' stops anew, so that swaps that are done drop out, and delays count."""
        self.planned = {each.id: self._present_stops(each) for each in vehicles if each.id in self.planned}
        self.due_h = [[] for _ in self.due_h]
        for station, arrive_h, _ in sorted(stop for stops in self.planned.values() for stop in stops):
            self.due_h[station].append(arrive_h)

    def send(self, vehicle: VehicleState) -> tuple[Stop, ...]:
        """Choose the vehicle's stops, and count them in place of any that it had."""
        for station, arrive_h, _ in self.planned.get(vehicle.id, ()):
            del self.due_h[station][bisect_left(self.due_h[station], arrive_h)]
        best = self._cheapest(vehicle) if vehicle.follows else None
        stops = self.planned[vehicle.id] = best[3] if best else self._present_stops(vehicle)
        for station, arrive_h, _ in stops:
            insort(self.due_h[station], arrive_h)
        return refill_stops(best[1], best[2]) if best else vehicle.stops

    def _cheapest(self, vehicle: VehicleState) -> Option | None:
        best_cost, best, is_crowded = math.inf, None, False
        seen: set[tuple[int, Chain]] = set()
        for extra_stops in range(MOST_EXTRA_STOPS + 1):
            # Waits take longest to work out, so that is left undone for chains that lose without them.
            for option in sorted(self._options(vehicle, extra_stops, seen), key=itemgetter(0)):
                if option[0] >= best_cost:
                    break
                waits_h = [self.costs[at].wait_h(self.due_h[at], arrive_h) for at, arrive_h, _ in option[3]]
                if (cost := option[0] + self._per_h * sum(waits_h)) < best_cost:
                    best_cost, best, is_crowded = cost, option, max(waits_h) > LONG_WAIT_H
            if not is_crowded:
                break
        return best

    def _present_stops(self, vehicle: VehicleState) -> list[PlannedStop]:
        names, route = [stop.station for stop in vehicle.stops], vehicle.course
        return self._timed(vehicle, route, [point for point in route.stations if point.node in names])[0]

    def _options(
        self, vehicle: VehicleState, extra_stops: int, seen: set[tuple[int, Chain]]
    ) -> Iterator[Option]:
        """Yield the chains that are not yet in `seen`, a set of (route's id, chain)."""
        per_km, battery, wear = vehicle.soc_per_km, self._battery, self._low_soc_wear
        reach_km = range_km(vehicle.soc, per_km, battery)
        refilled_km = range_km(battery.soc_ready, per_km, battery)
        known: dict[PlannedStop, float] = {}  # chains share many of their stops
        for route in (vehicle.course, *vehicle.alternatives):
            if reach_km + SLACK_KM >= route.end.km:
                continue
            # A battery passes each SOC above its lowest twice: on the road, and on the charger.
            driving_h = route.end.hours / max(route.end.km * per_km, SLACK_KM)
            last_km = route.end.km - range_km(battery.soc_max, per_km, battery)
            furthest_km = furthest_stop_km(route, reach_km)
            for chain in safe_chains(route, furthest_km, refilled_km, extra_stops, MOST_CHAINS):
                if (id(route), chain) in seen:
                    continue
                seen.add((id(route), chain))
                points = [route.stations[index] for index in chain]
                if not extra_stops and len(points) > 1 and points[-2].km >= last_km:
                    self.sparing.add(points[-2].node)
                stops, end_soc = self._timed(vehicle, route, points)
                cost = self._per_h * route.end.hours + driving_h * wear[int(end_soc * LEVELS + 0.5)]
                for stop in stops:
                    if stop not in known:
                        station, arrive_h, soc = stop
                        known[stop] = self.costs[station].without_wait(self.due_h[station], arrive_h, soc)
                    cost += known[stop] + (driving_h + self._recharge_h) * wear[int(stop[2] * LEVELS + 0.5)]
                yield cost, route, chain, stops

    def _timed(
        self, vehicle: VehicleState, route: Course, points: Iterable[Waypoint]
    ) -> tuple[list[PlannedStop], float]:
        """The stops at these points if nobody waits, and the SOC at the trip's end."""
        soc, per_km, clock_h, since_km, stops = vehicle.soc, vehicle.soc_per_km, vehicle.at_h, 0.0, []
        end_soc, soc_min = 0.0, self._battery.soc_min
        for name, km, hours in points:
            station = self._number[name]
            stops.append((station, clock_h + hours, soc - (km - since_km) * per_km))
            soc, since_km, clock_h = self.costs[station].top_soc, km, clock_h + self.costs[station].swap_h
            if (end_soc := soc - (route.end.km - km) * per_km) >= soc_min:
                break  # a battery that is fuller than it must be may spare the last stop
        return stops, end_soc
