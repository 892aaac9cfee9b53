"""The chains of refills that can carry a vehicle to the end of its route."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import islice

import numpy as np

from ...network.routing.reach import SLACK_KM, chains, last_in_reach
from ...network.routing.routes import Course
from ...scenario.laws.stops import range_km
from ..plan import Stop
from ..snapshot import Snapshot
from ..stops import refill_at
from .itinerary import PlannedSwap
from .road_wear import road_wear

Chain = tuple[int, ...]
"""The stations at which a vehicle refills, as indices into its route's `stations`."""

MOST_CHAINS = 8  # for one vehicle; assumed to be choice enough, and a plan's time grows with it
MOST_LISTED = 400  # the chains that those are picked from: a long route has too many to list
NO_STOP: list[Chain] = [()]


def furthest_stop_km(route: Course, reach_km: float) -> float:
    """The km of the last station in reach. Vehicles for which it is the same can take the same chains."""
    return max([point.km for point in route.stations if point.km <= reach_km + SLACK_KM], default=-1.0)


@lru_cache(4096)
def safe_chains(
    route: Course, reach_km: float, refilled_km: float, extra_stops: int, most: int
) -> list[Chain]:
    """Chains with up to `extra_stops` more than the fewest (Zeng et al. 2023, eq. 8), latest stops first.

    The vehicle gets `reach_km` far now, and `refilled_km` after a refill. Where there are more than `most`
    chains, they are picked evenly, so that early and late stops are both on offer.
    """
    fewest = max(len(last_in_reach(route, reach_km, refilled_km)[0]), 1)
    listed = list(islice(chains(route, reach_km, refilled_km, fewest + extra_stops), MOST_LISTED))
    evenly = np.linspace(0, len(listed) - 1, min(len(listed), most))
    return [listed[index] for index in np.unique(evenly.round().astype(int))]


class RefillChains:
    """The chains that a planner compares, given the SOC that each station hands out, and what they cost."""

    def __init__(self, snapshot: Snapshot, handout_soc: Mapping[str, float]) -> None:
        self._rules, self._battery = snapshot.rules, snapshot.rules.battery
        self.handout_soc = handout_soc
        self.number = {name: number for number, name in enumerate(snapshot.stations)}
        self._swap_h = {name: state.spec.swap_h for name, state in snapshot.stations.items()}
        self._chains: dict[tuple[Course, float, float], list[Chain]] = {}
        self._wear: dict[tuple[Course, int, float], list[float]] = {}
        self._onward: dict[tuple[Course, Chain, float], tuple[list[PlannedSwap], float]] = {}

    def of(self, route: Course, soc: float, soc_per_km: float, owed: bool) -> list[Chain]:
        """Chains with the fewest stops, then with one more. Vehicles with the same choice get the same list.

        A driver who is `owed` a refill after a release stops even if the trip could do without.
        """
        reach_km = range_km(soc, soc_per_km, self._battery)
        if not owed and reach_km + SLACK_KM >= route.end.km:
            return NO_STOP
        key = route, furthest_stop_km(route, reach_km), soc_per_km
        if (found := self._chains.get(key)) is None:
            refilled_km = range_km(self._battery.soc_ready, soc_per_km, self._battery)
            by_needed: dict[Chain, Chain] = {}  # chains that differ only in a needless last stop count once
            for extra_stops in (0, 1):
                for chain in safe_chains(route, key[1], refilled_km, extra_stops, MOST_CHAINS):
                    by_needed.setdefault(self._needed(route, chain, soc_per_km), chain)
            found = self._chains[key] = [by_needed[each] for each in sorted(by_needed, key=len)[:MOST_CHAINS]]
        return found

    def _needed(self, route: Course, chain: Chain, soc_per_km: float) -> Chain:
        """The chain without its last stop, if the battery handed out before it lasts to the end."""
        if len(chain) > 1:
            point = route.stations[chain[-2]]
            handed_km = range_km(self.handout_soc[point.node], soc_per_km, self._battery)
            if point.km + handed_km + SLACK_KM >= route.end.km:
                return chain[:-1]
        return chain

    def after_first(self, route: Course, chain: Chain, soc_per_km: float) -> tuple[list[PlannedSwap], float]:
        """The swaps that follow a chain's first, and the cost in time and road wear from that swap on."""
        key = route, chain, soc_per_km
        if (found := self._onward.get(key)) is None:
            swaps, wear, swapping_h = [], 0.0, 0.0
            needed, end = self._needed(route, chain, soc_per_km), len(route.stations)
            for index, next_index in zip(needed, (*needed[1:], end), strict=True):
                point = route.stations[index]
                soc = self.handout_soc[point.node]
                swapping_h += self._swap_h[point.node]
                if (leg := (route, index, soc_per_km)) not in self._wear:
                    self._wear[leg] = road_wear(route, index, soc, soc_per_km, self._rules)
                wear += self._wear[leg][next_index]
                if next_index < end:
                    name, km, hours = route.stations[next_index]
                    left_soc = soc - (km - point.km) * soc_per_km
                    swaps.append(PlannedSwap(self.number[name], hours + swapping_h, left_soc))
            found = self._onward[key] = swaps, wear + swapping_h * self._rules.time_value_per_h
        return found


def refill_stops(route: Course, chain: Chain) -> tuple[Stop, ...]:
    """The chain as the stops of a plan."""
    return tuple([refill_at(route.stations[index].node) for index in chain])
