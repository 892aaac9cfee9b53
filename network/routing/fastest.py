"""Fastest paths from one node, searched only as far as anyone has asked.

networkx finds one path or a whole tree. A demand table has both near and far destinations for each origin,
so this is Dijkstra's search in a form that can pause.
"""

from collections.abc import Mapping
from heapq import heappop, heappush

Links = Mapping[str, Mapping[str, Mapping[str, float]]]
"""By node and neighbour: the link's `hours` and `length_km`."""

TIME_DIGITS = 9  # times that agree to this many decimals of an hour are equal on paper


class FastestPaths:
    """The fastest paths from a source. Ties go by length, then by the nodes' names, never by their order."""

    def __init__(self, links: Links, source: str, ends_only: frozenset[str]) -> None:
        """A path may start or end at a node in `ends_only`, but not pass it."""
        self._links, self._source, self._ends_only = links, source, ends_only
        self._frontier = [(0.0, 0.0, source, source, 0.0)]
        self._before: dict[str, str] = {}
        self.settled_h: dict[str, float] = {}

    def hours_to(self, node: str) -> float | None:
        while node not in self.settled_h and self._frontier:
            self._settle_nearest()
        return self.settled_h.get(node)

    def within(self, hours: float) -> Mapping[str, float]:
        """The hours to every node that is within `hours`. Nodes further off may be included too."""
        while self._frontier and self._frontier[0][-1] <= hours:
            self._settle_nearest()
        return self.settled_h

    def path_to(self, node: str) -> list[str] | None:
        if self.hours_to(node) is None:
            return None
        nodes = [node]
        while nodes[-1] != self._source:
            nodes.append(self._before[nodes[-1]])
        return nodes[::-1]

    def _settle_nearest(self) -> None:
        _, km, node, before, hours = heappop(self._frontier)
        if node in self.settled_h:
            return
        self.settled_h[node], self._before[node] = hours, before
        if node in self._ends_only and node != self._source:
            return
        for onward, link in self._links[node].items():
            if onward not in self.settled_h:
                later_h = hours + link["hours"]
                entry = round(later_h, TIME_DIGITS), km + link["length_km"], onward, node, later_h
                heappush(self._frontier, entry)
