"""A drive from one stop to the next, over any number of links.

It takes a single event. Where the vehicle is in between is worked out when someone asks.
"""

from bisect import bisect_right

from ..core.tolerances import SAME_INSTANT_H
from ..network.routing.routes import Route
from ..scenario.laws.breaks import breaks_before, rest_h
from ..scenario.schema.demand import Breaks
from .records import Records


class Drive:
    """A drive from `route.nodes[first]` to `route.nodes[last]`."""

    __slots__ = ("first", "heading", "last", "left_h", "route", "soc", "soc_per_km")

    def __init__(
        self, route: Route, first: int, last: int, left_h: float, soc: float, soc_per_km: float
    ) -> None:
        self.route, self.first, self.last = route, first, last
        self.left_h, self.soc, self.soc_per_km = left_h, soc, soc_per_km
        self.heading = first
        """The position on the route of the node that the vehicle was driving to when last updated."""

    def hour_at(self, position: int) -> float:
        return self.left_h + (self.route.at_h[position] - self.route.at_h[self.first])

    def soc_at(self, position: int) -> float:
        return self.soc - (self.route.at_km[position] - self.route.at_km[self.first]) * self.soc_per_km

    def next_position(self, now_h: float) -> int:
        """The position of the node ahead. A node reached at this instant is passed, unless it is the last."""
        at_h = self.route.at_h
        driven_h = at_h[self.first] + now_h - self.left_h + SAME_INSTANT_H
        return bisect_right(at_h, driven_h, self.first + 1, self.last)

    def soc_then(self, now_h: float) -> float:
        """The SOC at `now_h`, when the vehicle must be on the link that leads to `heading`."""
        heading, to_go_h = self.heading, Drive.hour_at(self, self.heading) - now_h
        if to_go_h <= SAME_INSTANT_H:
            return self.soc_at(heading)
        to_go_km = self.route.link_km[heading - 1] * to_go_h / self.route.link_h[heading - 1]
        return self.soc_at(heading) + to_go_km * self.soc_per_km

    def cut_where_empty(self, soc_min: float) -> float:
        """End the drive with the link on which the battery runs out, and return the hour when it does."""
        route, first = self.route, self.first
        empty_km = route.at_km[first] + max(self.soc - soc_min, 0.0) / self.soc_per_km
        last = self.last = bisect_right(route.at_km, empty_km, first + 1, self.last)
        return Drive.hour_at(self, last) - route.link_h[last - 1] * (
            (route.at_km[last] - empty_km) / route.link_km[last - 1]
        )

    def record(self, records: Records, vehicle: int, end_h: float, soc: float) -> None:
        """Record the drive so far, which ends on the link that leads to `heading`."""
        route = records.route_number(self.route)
        records.drives.add(
            [
                vehicle,
                route,
                self.first,
                self.heading,
                self.left_h,
                end_h,
                self.soc,
                soc,
                self.soc_per_km,
                0.0,
            ]
        )


class DriveWithBreaks(Drive):
    """A drive on which the driver rests by the road whenever a break is due, even between two nodes."""

    __slots__ = ("_breaks", "_driven_h")

    def with_breaks(self, breaks: Breaks, driven_h: float) -> "DriveWithBreaks":
        """Set the break rule, and `driven_h`, the hours driven since the last break at a station."""
        self._breaks, self._driven_h = breaks, driven_h
        return self

    def _with_rest(self, hour: float) -> float:
        """Convert a time on the drive without breaks to the time at the same place with breaks."""
        return hour + rest_h(self._breaks, self._driven_h, hour - self.left_h)

    def _without_rest(self, hour: float) -> float:
        every_h, break_h = self._breaks.every_h, self._breaks.minutes / 60
        first_h = self.left_h + (breaks_before(self._breaks, self._driven_h) + 1) * every_h - self._driven_h
        if hour <= first_h:
            return hour
        rounds, into_h = divmod(hour - first_h, every_h + break_h)
        return first_h + rounds * every_h + max(into_h - break_h, 0.0)

    def hour_at(self, position: int) -> float:
        return self._with_rest(super().hour_at(position))

    def next_position(self, now_h: float) -> int:
        return super().next_position(self._without_rest(now_h))

    def soc_then(self, now_h: float) -> float:
        return super().soc_then(self._without_rest(now_h))

    def cut_where_empty(self, soc_min: float) -> float:
        return self._with_rest(super().cut_where_empty(soc_min))

    def record(self, records: Records, vehicle: int, end_h: float, soc: float) -> None:
        """Record the drive link by link, each link with the rest that was taken on it."""
        route = records.route_number(self.route)
        for first in range(self.first, self.heading):
            start_h, is_last = self.hour_at(first), first + 1 == self.heading
            until_h, until_soc = (
                (end_h, soc) if is_last else (self.hour_at(first + 1), self.soc_at(first + 1))
            )
            rested_h = until_h - start_h - (self._without_rest(until_h) - self._without_rest(start_h))
            span = start_h, until_h, self.soc_at(first), until_soc
            records.drives.add(
                [vehicle, route, first, first + 1, *span, self.soc_per_km, round(rested_h, 9) + 0.0]
            )
