"""Which trips a set of stations serves, worked out in arrays for all trips at once.

The candidates cut a route into sections. A section is *covered* if a station lies before it, within a ready
battery's range of its end. A vehicle arrives if its charge at entry carries it past the last section that
is not covered. A group is the trips with the same ends and consumption, and each takes any route that works.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...core.arrays import Floats, Ints, ranges

Mask = np.ndarray
"""For each candidate, whether it has a station."""

_LEVELS = 2**20  # a fraction of a station is rounded to so many steps, so that sums along routes are exact


@dataclass(frozen=True, eq=False)
class Sections:
    """One entry for each section, route after route and group after group."""

    candidates: int
    site: Ints
    """The candidate at the section's end, or `candidates` at the destination."""
    reach: Ints
    """How many of the candidates just before the section would cover it."""
    short: Floats
    """The expected trips of the group whose charge at entry does not carry them to its end."""
    route_edges: Ints
    """Where each route's sections start, and where the last one's end."""
    group_edges: Ints
    """Where each group's routes start, and where the last one's end. A group's routes come fastest first."""

    @property
    def groups(self) -> int:
        return len(self.group_edges) - 1

    @cached_property
    def route(self) -> Ints:
        return np.repeat(np.arange(len(self.route_edges) - 1), np.diff(self.route_edges))

    @cached_property
    def group_of_route(self) -> Ints:
        return np.repeat(np.arange(self.groups), np.diff(self.group_edges))

    @cached_property
    def _first_cover(self) -> Ints:
        return np.arange(len(self.site)) - self.reach

    @cached_property
    def _passing(self) -> csr_array:
        where = self.site, self.group_of_route[self.route]
        return csr_array((np.ones(len(self.site), bool), where), (self.candidates + 1, self.groups))

    def groups_passing(self, site: int) -> Ints:
        return self._passing.indices[self._passing.indptr[site] : self._passing.indptr[site + 1]]

    def of(self, groups: Ints) -> "Sections":
        """The sections of these groups alone."""
        routes, _ = ranges(self.group_edges[groups], self.group_edges[groups + 1])
        taken, _ = ranges(self.route_edges[routes], self.route_edges[routes + 1])
        route_edges = np.append(0, np.cumsum(np.diff(self.route_edges)[routes]))
        group_edges = np.append(0, np.cumsum(np.diff(self.group_edges)[groups]))
        return Sections(
            self.candidates, self.site[taken], self.reach[taken], self.short[taken], route_edges, group_edges
        )

    def unserved(self, built: Mask) -> Floats:
        """By group: the expected trips that these stations do not serve."""
        return self._least(self._lost_by_route(self._lost(built)))

    def gains(self, built: Mask) -> Floats:
        """By candidate: how many more trips a station there would serve."""
        lost = self._lost(built)
        gaps = np.flatnonzero(lost)
        if not len(gaps):
            return np.zeros(self.candidates)
        last_gaps = gaps[np.append(np.diff(self.route[gaps]) > 0, True)]
        unserved = self._least(self._lost_by_route(lost))
        last_gaps = last_gaps[unserved[self.group_of_route[self.route[last_gaps]]] > 0]
        # Only a station that covers a route's last gap helps. It covers every gap after it, and none before.
        helpers, _ = ranges(self._first_cover[last_gaps], last_gaps)
        gap_before = np.maximum.accumulate(np.where(lost > 0, np.arange(len(lost)), -1))[helpers]
        route = self.route[helpers]
        still_lost = np.where(gap_before >= self.route_edges[route], lost[gap_before], 0.0)
        _, sites, gains = self._best_route(helpers, unserved[self.group_of_route[route]] - still_lost)
        return np.bincount(sites, gains, self.candidates).astype(float)

    def swaps(self, built: Mask) -> Floats:
        """By candidate: the expected swaps, if each driver stops at the last station in reach."""
        swaps = np.zeros(self.candidates + 1)
        if not self.groups:
            return swaps[:-1]
        lost = self._lost_by_route(self._lost(built))
        left = self._left_by_faster_routes(lost)
        points = np.flatnonzero(np.append(built, True)[self.site])  # the stations and the destinations
        route, is_station = self.route[points], self.site[points] < self.candidates
        short = np.clip(self.short[points], lost[route], np.maximum(left, lost)[route])
        stopping = np.where(is_station, np.diff(short, append=0.0), 0.0)
        furthest = np.searchsorted(self._first_cover[points], points, side="right") - 1
        while stopping.any():
            swaps += np.bincount(self.site[points], stopping, len(swaps))
            stops_again = is_station[furthest] & (furthest > np.arange(len(points)))
            stopping = np.bincount(furthest, stopping * stops_again, len(points))
        return swaps[:-1]

    def tangents(self, fractions: Floats, block: Ints, blocks: int) -> tuple[Floats, csr_array]:
        """A Benders cut for each block of groups: unserved >= level - slopes @ stations.

        A trip is lost unless every section beyond its entry charge is covered, so for any one of those,
        lost >= 1 - the stations that cover it. Each trip takes the section that these `fractions` of stations
        cover least. The cut then holds for any stations, and is exact where the `fractions` are 0 or 1.
        """
        lacking = _LEVELS - self._cover(np.round(fractions * _LEVELS).astype(np.int64))
        gaps = np.flatnonzero((lacking > 0) & (self.short > 0))
        # The routes are ranked downwards, so that one running maximum from the back serves for all.
        rank = lacking[gaps] - self.route[gaps] * 2 * _LEVELS
        gaps = gaps[rank >= np.maximum.accumulate(rank[::-1])[::-1]]
        route = self.route[gaps]
        lost = np.zeros(len(self.route_edges) - 1)
        np.maximum.at(lost, route, self.short[gaps])
        levels = self._least(lost)
        short = np.minimum(self.short[gaps], levels[self.group_of_route[route]])
        charged = np.where(np.diff(route, prepend=-1) > 0, short, np.diff(short, prepend=0.0))
        gaps, charged = gaps[charged > 0], charged[charged > 0]

        def summed_over_covers(values: Floats) -> Floats:
            starts, stops = (
                np.bincount(at, values, len(self.site)) for at in (self._first_cover[gaps], gaps)
            )
            return np.cumsum(starts - stops).astype(float)

        helpers = np.flatnonzero(summed_over_covers(np.ones(len(gaps))))
        groups, sites, slopes = self._best_route(helpers, summed_over_covers(charged)[helpers])
        by_block = csr_array((slopes, (block[groups], sites)), (blocks, self.candidates))
        return np.bincount(block, levels, blocks).astype(float), by_block

    def _cover(self, stations: Ints) -> Ints:
        """By section: the stations that cover it."""
        passed = np.zeros(len(self.site) + 1, stations.dtype)
        np.cumsum(np.append(stations, stations.dtype.type(0))[self.site], out=passed[1:])
        return passed[:-1] - passed[self._first_cover]

    def _lost(self, built: Mask) -> Floats:
        return np.where(self._cover(built.astype(np.int32)), 0.0, self.short)

    def _lost_by_route(self, lost: Floats) -> Floats:
        return np.maximum.reduceat(lost, self.route_edges[:-1])

    def _least(self, by_route: Floats) -> Floats:
        return np.minimum.reduceat(by_route, self.group_edges[:-1])

    def _left_by_faster_routes(self, lost: Floats) -> Floats:
        """By route: the group's trips that no faster route serves."""
        left = np.full(len(lost), np.inf)
        routes = self.group_edges[:-1]
        has_slower = np.arange(1, len(lost) + 1) < self.group_edges[self.group_of_route + 1]
        while len(routes := routes[has_slower[routes]] + 1):
            left[routes] = np.minimum(left[routes - 1], lost[routes - 1])
        return left

    def _best_route(self, sections: Ints, values: Floats) -> tuple[Ints, Ints, Floats]:
        """Each group and candidate with its highest positive value on any of the group's routes."""
        sections, values = sections[values > 0], values[values > 0]
        groups, sites = self.group_of_route[self.route[sections]], self.site[sections]
        if len(self.group_edges) == len(self.route_edges):
            return groups, sites, values
        pairs, pair = np.unique(groups * self.candidates + sites, return_inverse=True)
        best = np.zeros(len(pairs))
        np.maximum.at(best, pair, values)
        return pairs // self.candidates, pairs % self.candidates, best
