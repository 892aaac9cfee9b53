"""The upper level: a swarm over the number of releases at a station (eqs. 18-22)."""

from collections.abc import Iterator

from ..planning.itineraries import Itinerary
from .lower import Lower
from .middle import Middle
from .setting import Routing, Setting
from .swarm import Point, minimise

MOST_RELEASES = 12  # at one station in one interval
MARGIN_SWAPS = 1.0  # a release must save more than the time of this many swaps is worth


class Upper:
    def __init__(self, setting: Setting, lower: Lower, middle: Middle) -> None:
        self._setting, self._lower, self._middle = setting, lower, middle
        self._price: dict[int, float] = {}
        """By station: roughly what a kWh costs it. It only sets the order in which releases are tried."""

    def release(self, routing: Routing, free: list[int]) -> Routing:
        """The routing with the releases that pay, station after station. Each stop states its saving."""
        setting = self._setting
        offers: dict[int, list[tuple[int, Itinerary]]] = {}
        for vehicle in setting.vehicles.values():
            for way in setting.ways.releases(vehicle, setting.snapshot):
                offers.setdefault(way.calls[0].station, []).append((vehicle.id, way))
        for station in sorted(offers):
            routing = self._at_station(station, offers[station], routing, free)
        return routing

    def in_line(
        self, station: int, offers: list[tuple[int, Itinerary]], routing: Routing
    ) -> Iterator[tuple[int, Itinerary]]:
        """One release per vehicle, each for a battery of its own, with the most promising first."""
        setting = self._setting
        places = sorted({call.station for v, way in offers for call in (*way.calls, *routing[v].calls)})
        price = self._price
        for place, arrivals in setting.arrivals(routing, [p for p in places if p not in price]).items():
            price[place] = self._middle.marginal_per_kwh(place, arrivals)
        capacity_kwh = setting.snapshot.rules.battery.capacity_kwh

        def cost(way: Itinerary) -> float:
            out = [float(setting.levels.soc[setting.targets[call.station]]) for call in way.calls]
            if way.takes:
                out[0] = way.takes.soc
            pairs = zip(way.calls, out, strict=True)
            return way.cost + capacity_kwh * sum(
                price[call.station] * (soc - call.soc) for call, soc in pairs
            )

        there, sent = list(setting.stations[station].batteries[::-1]), set()
        for vehicle, way in sorted(offers, key=lambda offer: cost(offer[1]) - cost(routing[offer[0]])):
            if vehicle in sent or routing[vehicle].takes or len(sent) == MOST_RELEASES:
                continue
            # A release is tried in full only if its rough gain is at least half of what it costs the driver.
            if cost(way) - cost(routing[vehicle]) > (way.cost - routing[vehicle].cost) / 2:
                return
            if (
                way := setting.ways.with_one_of(setting.vehicles[vehicle], way, there, setting.snapshot)
            ) and way.takes:
                there.remove(way.takes)
                sent.add(vehicle)
                yield vehicle, way

    def _at_station(
        self, station: int, offers: list[tuple[int, Itinerary]], routing: Routing, free: list[int]
    ) -> Routing:
        line = list(self.in_line(station, offers, routing))
        plans: dict[int, tuple[Routing, float]] = {0: (routing, 0.0)}

        # The saving is an estimate, and the best of several estimates is too high on average.
        spec, time_value = self._setting.stations[station].spec, self._setting.snapshot.rules.time_value_per_h
        margin = MARGIN_SWAPS * spec.swap_h * time_value

        def loss(point: Point) -> float:
            if point[0] not in plans:
                plans[point[0]] = self.replanned(routing, free, dict(line[: point[0]]))
            return margin * point[0] - plans[point[0]][1]

        if not line or loss((1,)) >= 0:
            return routing
        number = minimise(loss, [0], [len(line)], (0,), self._setting.snapshot)[0]
        # Eq. 18: each driver is rewarded for what its release adds. One that adds nothing stays out.
        savings = [loss((count,)) - loss((count + 1,)) + margin for count in range(number)]
        paying = {vehicle: way for (vehicle, way), saving in zip(line, savings, strict=False) if saving > 0}
        result, total = plans[number] if len(paying) == number else self.replanned(routing, free, paying)
        if total <= 0:
            return routing
        added = [saving for saving in savings if saving > 0]
        for (vehicle, way), saving in zip(paying.items(), added, strict=True):
            first = way.stops[0]._replace(saving=saving * total / sum(added))
            result[vehicle] = way._replace(stops=(first, *way.stops[1:]))
        return result

    def replanned(self, routing: Routing, free: list[int], releases: Routing) -> tuple[Routing, float]:
        """Both levels planned again around these releases, and what that saves (eq. 19)."""
        setting = self._setting
        touched = {call.station for v, way in releases.items() for call in (*way.calls, *routing[v].calls)}
        near = [
            vehicle
            for vehicle in free
            if vehicle not in releases
            and not routing[vehicle].takes
            and any(call.station in touched for call in routing[vehicle].calls)
        ]
        new = self._lower.dispatch(routing | releases, near)
        moved = [vehicle for vehicle in new if new[vehicle] is not routing[vehicle]]
        touched = sorted({call.station for v in moved for call in (*new[v].calls, *routing[v].calls)})

        def cost(plan: Routing) -> float:
            arrivals = setting.arrivals(plan, touched)
            stations = sum(self._middle.schedule(station, arrivals[station]).cost for station in touched)
            drivers = sum(plan[vehicle].cost for vehicle in moved)
            return stations + drivers + self._lower.crowding.bays_cost(self._lower.counts(plan))

        return new, cost(routing) - cost(new)
