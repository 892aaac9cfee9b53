"""The chains of refills that a planner considers for a course, and what follows a chain's first swap."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from ...network.routing.reach import SLACK_KM, chains, last_in_reach
from ...network.routing.routes import Course
from ...scenario.laws.stops import range_km
from ..plan import Stop
from ..snapshot import Snapshot
from ..stops import refill_at
from .itinerary import PlannedSwap
from .road_wear import wear_between

Chain = tuple[int, ...]
"""The stations at which a vehicle refills, as places in `course.stations`."""

MOST_CHAINS = 8  # for one vehicle; assumed to be choice enough, and a plan's time grows with it
MOST_LISTED = 400  # the chains that those are picked from: a long course has too many to list
NO_STOP: list[Chain] = [()]


class RefillChains:
    """Safe chains (eq. 8) for given hand-out SOCs. Answers are kept, since many vehicles share a course."""

    def __init__(self, snapshot: Snapshot, handout_soc: Mapping[str, float]) -> None:
        self._rules, self._battery = snapshot.rules, snapshot.rules.battery
        self.handout_soc = handout_soc
        self.number = {name: number for number, name in enumerate(snapshot.stations)}
        self._swap_h = {name: state.spec.swap_h for name, state in snapshot.stations.items()}
        self._chains: dict[tuple[Course, int, float], list[Chain]] = {}
        self._onward: dict[tuple[Course, Chain, float], tuple[list[PlannedSwap], float]] = {}

    def of(self, course: Course, soc: float, soc_per_km: float, owed: bool) -> list[Chain]:
        """Chains with the fewest stops, then with one more. Vehicles with the same choice get the same list.

        A driver who is `owed` a refill after a release stops even if the trip could do without.
        """
        reach_km = range_km(soc, soc_per_km, self._battery)
        if not owed and reach_km + SLACK_KM >= course.end.km:
            return NO_STOP
        in_reach = sum(point.km <= reach_km + SLACK_KM for point in course.stations)
        key = course, in_reach, soc_per_km
        if (found := self._chains.get(key)) is None:
            found = self._chains[key] = self._search(course, reach_km, soc_per_km)
        return found

    def _search(self, course: Course, reach_km: float, soc_per_km: float) -> list[Chain]:
        """At most `MOST_CHAINS` chains, no two of which differ only in a fallback stop."""
        refilled_km = range_km(self._battery.soc_ready, soc_per_km, self._battery)
        latest_stops, _ = last_in_reach(course, reach_km, refilled_km)
        fewest = max(len(latest_stops), 1)
        by_needed: dict[Chain, Chain] = {}
        for most_stops in (fewest, fewest + 1):
            for chain in _spread(chains(course, reach_km, refilled_km, most_stops)):
                by_needed.setdefault(self._needed(course, chain, soc_per_km), chain)
        return [by_needed[needed] for needed in sorted(by_needed, key=len)[:MOST_CHAINS]]

    def _needed(self, course: Course, chain: Chain, soc_per_km: float) -> Chain:
        """The chain without its last stop, if the battery handed out before it lasts to the end."""
        if len(chain) > 1:
            point = course.stations[chain[-2]]
            handed_km = range_km(self.handout_soc[point.node], soc_per_km, self._battery)
            if point.km + handed_km + SLACK_KM >= course.end.km:
                return chain[:-1]
        return chain

    def after_first(self, course: Course, chain: Chain, soc_per_km: float) -> tuple[list[PlannedSwap], float]:
        """The calls that follow a chain's first, and the cost in time and road wear from that swap on."""
        key = course, chain, soc_per_km
        if (found := self._onward.get(key)) is None:
            calls, wear, swapping_h = [], 0.0, 0.0
            needed, end = self._needed(course, chain, soc_per_km), len(course.stations)
            for place, next_place in zip(needed, (*needed[1:], end), strict=True):
                point = course.stations[place]
                soc = self.handout_soc[point.node]
                swapping_h += self._swap_h[point.node]
                wear += wear_between(course, place, next_place, soc, soc_per_km, self._rules)
                if next_place < end:
                    following = course.stations[next_place]
                    left_soc = soc - (following.km - point.km) * soc_per_km
                    calls.append(
                        PlannedSwap(self.number[following.node], following.hours + swapping_h, left_soc)
                    )
            found = self._onward[key] = calls, wear + swapping_h * self._rules.time_value_per_h
        return found


def refill_stops(course: Course, chain: Chain) -> tuple[Stop, ...]:
    """The chain as a plan states it."""
    return tuple([refill_at(course.stations[place].node) for place in chain])


def _spread(found: Iterator[Chain]) -> list[Chain]:
    """At most `MOST_CHAINS`, evenly from the latest stops to the earliest of those listed."""
    listed = list(islice(found, MOST_LISTED))
    evenly = np.linspace(0, len(listed) - 1, min(len(listed), MOST_CHAINS))
    return [listed[place] for place in np.unique(evenly.round().astype(int))]
