"""Every route that a driver may take from one origin: no node twice, and within the allowed detour.

A route that keeps to the detour does so all the way, so an origin's routes form a tree.
"""

from collections import defaultdict
from collections.abc import Collection
from heapq import heappop, heappush

from ...core.tolerances import SAME_TIME_H
from ...network.routing.fastest import TIME_DIGITS
from ...network.routing.routes import Roads

ROOT = -1  # before the origin
_LEFT_OUT = -2


class RouteTree:
    """Route `i` ends at `node[i]` after `km[i]`, and is route `before[i]` with one more link."""

    def __init__(
        self, roads: Roads, origin: str, destinations: Collection[str], detour_h: float, most: int
    ) -> None:
        """At most `most` routes to each node are kept, the fastest."""
        self.node: list[str] = []
        self.km: list[float] = []
        self.before: list[int] = []
        self.to: dict[str, list[int]] = defaultdict(list)
        """By node: its routes, fastest first."""
        self.incomplete: set[str] = set()
        """The nodes that may have more routes than these."""
        self._hours: list[float] = []
        self._slack_h = detour_h + SAME_TIME_H
        self._grow(roads, origin, set(destinations), most)

    def _grow(self, roads: Roads, origin: str, unreached: set[str], most: int) -> None:
        """Dijkstra's search, which keeps `most` routes to a node in place of one.

        The first route that is left out is followed further without being stored, to mark as `incomplete`
        the nodes that it could reach.
        """
        fastest_h: dict[str, float] = {}
        last_h = 0.0
        frontier = [(0.0, 0.0, origin, ROOT, 0.0)]
        while frontier:
            _, km, node, before, hours = heappop(frontier)
            if not unreached and hours > last_h + self._slack_h:
                return
            if hours > fastest_h.setdefault(node, hours) + self._slack_h:
                continue
            if node in unreached:
                unreached.remove(node)
                last_h = hours
            if node in self.to and self._passes(before, node, since_h=fastest_h[node]):
                continue
            if before != _LEFT_OUT and len(self.to[node]) < most:
                route = self._add(node, km, before, hours)
            elif node in self.incomplete or node == origin:
                continue
            else:
                self.incomplete.add(node)
                route = _LEFT_OUT
            if node in roads.ends_only and node != origin:
                continue
            for onward, link in roads.links_out[node].items():
                later_h: float = hours + link["hours"]
                if later_h <= fastest_h.get(onward, later_h) + self._slack_h:
                    rank_h = round(later_h, TIME_DIGITS)
                    heappush(frontier, (rank_h, km + link["length_km"], onward, route, later_h))

    def _add(self, node: str, km: float, before: int, hours: float) -> int:
        self.to[node].append(route := len(self.node))
        self.node.append(node)
        self.km.append(km)
        self.before.append(before)
        self._hours.append(hours)
        return route

    def _passes(self, route: int, node: str, since_h: float) -> bool:
        while route >= 0 and self._hours[route] >= since_h - SAME_TIME_H:
            if self.node[route] == node:
                return True
            route = self.before[route]
        return False
