"""A drive from one stop to the next, over any number of links.

It takes a single event. Where the vehicle is in between is worked out when someone asks.
"""

from bisect import bisect_right

from ..core.tolerances import SAME_INSTANT_H
from ..network.routing.routes import Route
from .records import Records


class Drive:
    """From `route.nodes[first]` to `route.nodes[last]`."""

    __slots__ = ("first", "heading", "last", "left_h", "route", "soc", "soc_per_km")

    def __init__(
        self, route: Route, first: int, last: int, left_h: float, soc: float, soc_per_km: float
    ) -> None:
        self.route, self.first, self.last = route, first, last
        self.left_h, self.soc, self.soc_per_km = left_h, soc, soc_per_km
        self.heading = first
        """The node that the vehicle was driving to when it was last looked at."""

    def hour_at(self, position: int) -> float:
        return self.left_h + (self.route.at_h[position] - self.route.at_h[self.first])

    def soc_at(self, position: int) -> float:
        return self.soc - (self.route.at_km[position] - self.route.at_km[self.first]) * self.soc_per_km

    def next_position(self, now_h: float) -> int:
        """The node that it is driving to. One reached at this instant is behind it, unless it is the last."""
        at_h = self.route.at_h
        driven_h = at_h[self.first] + now_h - self.left_h + SAME_INSTANT_H
        return bisect_right(at_h, driven_h, self.first + 1, self.last)

    def soc_then(self, now_h: float) -> float:
        """On the link that leads to `heading`."""
        heading, to_go_h = self.heading, self.hour_at(self.heading) - now_h
        if to_go_h <= SAME_INSTANT_H:
            return self.soc_at(heading)
        to_go_km = self.route.link_km[heading - 1] * to_go_h / self.route.link_h[heading - 1]
        return self.soc_at(heading) + to_go_km * self.soc_per_km

    def cut_where_empty(self, soc_min: float) -> float:
        """End with the link on which the battery runs out. Returns the hour at which it does."""
        route, first = self.route, self.first
        empty_km = route.at_km[first] + max(self.soc - soc_min, 0.0) / self.soc_per_km
        last = self.last = bisect_right(route.at_km, empty_km, first + 1, self.last)
        return self.hour_at(last) - route.link_h[last - 1] * (
            (route.at_km[last] - empty_km) / route.link_km[last - 1]
        )

    def record(self, records: Records, vehicle: int, end_h: float, soc: float) -> None:
        """Note what has been driven, which ends on the link that leads to `heading`."""
        route = records.route_number(self.route)
        records.drives.add(
            [vehicle, route, self.first, self.heading, self.left_h, end_h, self.soc, soc, self.soc_per_km]
        )
