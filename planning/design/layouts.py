"""The sets of sites that are worth simulating: those that serve the share, ranked by estimated cost."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations

import numpy as np

from ..siting.search import SiteSearch
from ..siting.sections import Mask

Sites = tuple[str, ...]
Estimate = Callable[[Mapping[str, float]], float]
"""The yearly cost of stations with these stops a day."""

ALL_SUBSETS = 10  # with up to so many free candidates, every set of them is looked at
ALTERNATIVES = 3  # the free sites that are tried in place of a station, or beside it
ROUNDS = 2


class Layouts:
    def __init__(self, search: SiteSearch, serve: float) -> None:
        coverage = self._coverage = search.coverage
        self.fewest: Sites = search.fewest(serve).sites
        self._allowed, self._kept = search.allowed_unserved(serve), coverage.mask(coverage.kept)
        self._sections = coverage.sections.of(np.flatnonzero(coverage.sections.unserved(coverage.mask([]))))

    def ranked(self, estimate: Estimate, within: Sites = ()) -> dict[Sites, float]:
        """Sets of sites with their costs, cheapest first. On a large network, those a local search met.

        Sites that must lie `within` others may all fall short, and then there are none.
        """
        candidates = self._coverage.candidates
        allowed = (
            self._coverage.mask([node for node in within or candidates if node in candidates]) | self._kept
        )
        costs: dict[Sites, float] = {}

        def cost(built: Mask, is_known_to_serve: bool = False) -> float:
            if (sites := self._coverage.sites(built)) not in costs:
                costs[sites] = math.inf
                if sites and (is_known_to_serve or self._sections.unserved(built).sum() <= self._allowed):
                    swaps = self._sections.swaps(built)
                    # A new site at which nobody would stop only pays where it relieves another.
                    if is_known_to_serve or swaps[built & ~self._kept].all():
                        costs[sites] = estimate(dict(zip(sites, swaps[built], strict=True)))
            return costs[sites]

        best = allowed if within else self._coverage.mask(self.fewest)
        if within and self._sections.unserved(best).sum() > self._allowed:
            return {}
        cost(best, is_known_to_serve=True)
        free = np.flatnonzero(allowed & ~self._kept).tolist()
        if len(free) <= ALL_SUBSETS:
            for chosen in (each for count in range(len(free) + 1) for each in combinations(free, count)):
                cost(self._kept | np.isin(np.arange(len(best)), chosen))
        else:
            for _ in range(ROUNDS):
                before = best
                for site in np.flatnonzero(before).tolist():
                    best = min(best, *(move & allowed for move in self._moves(best, site)), key=cost)
                if best is before:
                    break
        return {
            sites: costs[sites] for sites in sorted(costs, key=costs.__getitem__) if costs[sites] < math.inf
        }

    def relieved(self, sites: Sites, busy: list[str]) -> Sites:
        """Add a station for each busy one, at the free site that most of its drivers could use."""
        built = self._coverage.mask(sites)
        for station in busy:
            built[self._alternatives(built, self._coverage.candidates.index(station))[:1]] = True
        return self._coverage.sites(built)

    def _moves(self, built: Mask, site: int) -> Iterator[Mask]:
        """The neighbouring layouts: this station dropped, replaced, or with another beside it."""
        without = built.copy()
        without[site] = self._kept[site]
        yield without
        for other in self._alternatives(built, site):
            added = np.arange(len(built)) == other
            yield from (without | added, built | added)

    def _alternatives(self, built: Mask, site: int) -> list[int]:
        """The free sites that could serve most of this station's drivers in its place."""
        passing, without = self._sections.of(self._sections.groups_passing(site)), built.copy()
        without[site] = False
        gains = np.where(built, 0.0, passing.gains(without) - passing.gains(built))
        if gains.max() <= 1e-9:  # its drivers have another station already, so all sites on their way help
            gains = np.where(built, 0.0, np.bincount(passing.site, passing.short, len(built) + 1)[:-1])
        best = np.argsort(-gains, kind="stable")[:ALTERNATIVES]
        return best[gains[best] > 1e-9].tolist()
