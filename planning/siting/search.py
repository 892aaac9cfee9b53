"""The best sites: local search finds good ones, and HiGHS finds better ones or proves how good they are."""

import math
from collections.abc import Iterable
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.limits import whole
from .coverage import SiteCoverage
from .exchanges import SAME_TRIPS, SiteSet
from .master import Master
from .sections import Mask

# The work is limited by counts and not by seconds, so that a result repeats on any machine.
RELAXED_ROUNDS = 40
RELAXED_GAP = 0.002  # the rounds end when the bound has risen by less than this share in `STALLED_ROUNDS`
STALLED_ROUNDS = 3
DROP_CUTS_EVERY = 4  # on a large network, slack cuts are dropped every so many rounds
LARGE = 100_000  # a network with more sections than this counts as large
SMALL_ROUNDS, SMALL_NODES = 60, 5_000
LARGE_ROUNDS, LARGE_NODES = 2, 30
PROVEN = 1e-6  # a bound this close to the unserved trips, as a share of those that need a swap, is a proof


class Selection(NamedTuple):
    sites: tuple[str, ...]
    unserved: float
    bound: float
    """A lower bound on the unserved trips for any choice of as many sites."""


class SiteSearch:
    def __init__(self, coverage: SiteCoverage) -> None:
        self.coverage = coverage
        self._kept = coverage.mask(coverage.kept)
        everywhere = coverage.sections.unserved(np.ones_like(self._kept))
        at_stake = coverage.sections.unserved(self._kept) > everywhere
        # Only the groups that the choice matters to are searched.
        self._sections = coverage.sections.of(np.flatnonzero(at_stake))
        self._beyond_help = float(everywhere[~at_stake].sum())
        # A group with routes that are not listed may be served unseen, so the bound leaves it out.
        self._proving = self._sections
        if not coverage.is_complete.all():
            self._proving = coverage.sections.of(np.flatnonzero(at_stake & coverage.is_complete))
        self._proven_beyond_help = float(everywhere[~at_stake & coverage.is_complete].sum())
        self._is_large = len(self._sections.site) > LARGE
        self._best: dict[int, Selection] = {}

    @cached_property
    def least_unserved(self) -> float:
        """The trips that stay unserved even with a station at every candidate."""
        return self.coverage.unserved(self.coverage.candidates)

    def best(self, count: int, start: Iterable[str] = ()) -> Selection:
        """The sites that serve the most trips. Their number includes the kept stations."""
        if (count := self._checked(count)) not in self._best:
            chosen, bound = self._solved(self._exchanged(count, self.coverage.mask(start)))
            sites = self.coverage.sites(chosen.built)
            unserved = self.coverage.unserved(sites)
            bound = max(bound + self._proven_beyond_help, self.least_unserved)
            is_proven = bound >= unserved - PROVEN * self.coverage.needing
            self._best[count] = Selection(sites, unserved, unserved if is_proven else bound)
        return self._best[count]

    def fewest(self, share: float) -> Selection:
        """The best of the smallest sets of sites found that serve this share of trips needing a swap."""
        allowed = self.allowed_unserved(share)
        chosen, least = self._site_set(self._kept), max(len(self.coverage.kept), 1)
        chosen.resize(least)
        while chosen.unserved + self._beyond_help > allowed and not chosen.built.all():
            if chosen.unserved <= self._least_listed + SAME_TRIPS:
                break
            chosen.resize(chosen.count + 1)
        enough = chosen.built.copy()
        while chosen.count > least:
            chosen.resize(chosen.count - 1)
            chosen.exchange()
            if chosen.unserved + self._beyond_help > allowed:
                break
            enough = chosen.built.copy()
        choice = self.best(int(enough.sum()), self.coverage.sites(enough))
        if choice.unserved > allowed:  # only routes that are not listed reach the share
            choice = self._pruned(allowed)
        while len(choice.sites) > least:
            if (fewer := self.best(len(choice.sites) - 1, choice.sites)).unserved > allowed:
                break
            choice = fewer
        return choice

    def is_fewest(self, count: int, share: float) -> bool:
        """Whether one station less is proven to fall short of the share."""
        if count <= max(len(self.coverage.kept), 1):
            return True
        return self.best(count - 1).bound > self.allowed_unserved(share)

    def allowed_unserved(self, share: float) -> float:
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 < share <= 1:
            raise InputError(f"serve should be a share above 0 and up to 1, such as 0.98, not {share!r}.")
        needing = self.coverage.needing
        allowed = (1 - share) * needing + SAME_TRIPS
        if self.least_unserved > allowed:
            most = math.floor((1 - self.least_unserved / needing) * 10_000 + 1e-6) / 10_000
            raise InputError(
                f"No stations can serve {share * 100:g}% of the trips that need a swap. With one at each of "
                f"the {len(self.coverage.candidates):,} candidates, {self.least_unserved:,.1f} of "
                f"{needing:,.1f} trips still reach none or meet a gap that is too long. The most that can be "
                f"served is {most:g}. For more, add candidates, as with design.candidates = 20 for one every "
                "20 km."
            )
        return allowed

    def curve(self, choice: Selection, up_to: int) -> dict[int, float]:
        """The unserved trips of the best sites found for each number of stations, from the kept ones up."""
        found = {}
        for counts in (
            range(len(choice.sites), len(self.coverage.kept) - 1, -1),
            range(len(choice.sites) + 1, min(up_to, len(self._kept)) + 1),
        ):
            chosen = self._site_set(self.coverage.mask(choice.sites))
            for count in counts:
                chosen.resize(count)
                found[count] = chosen.unserved + self._beyond_help
                if count and not self._is_large:
                    self.best(count, self.coverage.sites(chosen.built))
        found |= {count: known.unserved for count, known in self._best.items() if count in found}
        counts = sorted(found)
        return dict(zip(counts, np.minimum.accumulate([found[n] for n in counts]).tolist(), strict=True))

    @cached_property
    def _least_listed(self) -> float:
        return float(self._sections.unserved(np.ones_like(self._kept)).sum())

    def _pruned(self, allowed: float) -> Selection:
        """From all candidates, drop each in turn if at most `allowed` trips are then unserved."""
        sites = set(self.coverage.candidates)
        for site in self.coverage.candidates:
            if site not in self.coverage.kept and self.coverage.unserved(sites - {site}) <= allowed:
                sites.remove(site)
        ordered = self.coverage.sites(self.coverage.mask(sites))
        return Selection(ordered, self.coverage.unserved(ordered), self.least_unserved)

    def _checked(self, count: int) -> int:
        count = whole("stations", count, 1)
        kept, candidates = len(self.coverage.kept), len(self.coverage.candidates)
        if count < kept:
            raise InputError(f"design.keep has {kept:,} stations, which count among the {count:,} asked for.")
        if count > candidates:
            raise InputError(
                f"{count:,} stations need as many candidates, and there are {candidates:,}. "
                "See design.candidates."
            )
        return count

    def _site_set(self, built: Mask) -> SiteSet:
        return SiteSet(self._sections, self._kept, built)

    def _exchanged(self, count: int, start: Mask) -> SiteSet:
        chosen = self._site_set(start)
        chosen.resize(count)
        chosen.exchange()
        return chosen

    def _solved(self, best: SiteSet) -> tuple[SiteSet, float]:
        """Benders' method: solve the master and add the cuts that its answer violates, until there are none.

        It also ends when its rounds or nodes are used up. It returns the best sites, and the bound.
        """
        if not self._proving.groups or best.unserved <= self._least_listed + SAME_TRIPS:
            return best, 0.0
        master, count = Master(self._proving, self._kept), best.count
        bound, rounded = self._relaxed(master, best)
        best = min(best, self._exchanged(count, rounded), key=lambda chosen: chosen.unserved)
        rounds, nodes = (LARGE_ROUNDS, LARGE_NODES) if self._is_large else (SMALL_ROUNDS, SMALL_NODES)
        for _ in range(rounds):
            if nodes <= 0 or bound >= best.unserved - PROVEN * self.coverage.needing:
                break
            master.cut(best.built.astype(float))
            built, proven, used = master.whole(count, best.built, nodes)
            bound, nodes = max(bound, proven), nodes - used
            if (built != best.built).any():
                best = min(best, self._exchanged(count, built), key=lambda chosen: chosen.unserved)
            if not master.cut(built.astype(float)):
                break
        return best, bound

    def _relaxed(self, master: Master, start: SiteSet) -> tuple[float, Mask]:
        """The bound of the linear relaxation, and the sites that have the largest fractions of a station.

        Cuts are taken halfway between the master's answer and an interior point ("in-out" stabilisation),
        because cuts at the answer alone make it zigzag.
        """
        count = start.count
        inside = (start.built + count / len(self._kept)) / 2
        master.cut(inside)
        fractions, bounds = inside, [0.0] * STALLED_ROUNDS
        for done in range(RELAXED_ROUNDS):
            fractions, bound = master.relaxed(count)
            bounds.append(bound)
            if 0 < bound <= bounds[-1 - STALLED_ROUNDS] * (1 + RELAXED_GAP):
                break
            if self._is_large and done % DROP_CUTS_EVERY == 0:
                master.drop_slack_cuts(fractions)
            inside = (inside + fractions) / 2
            if not master.cut(inside, unless_met_by=fractions) and not master.cut(fractions):
                break
        if self._is_large:
            master.drop_slack_cuts(fractions)
        rounded = np.zeros_like(self._kept)
        rounded[np.argsort(-(fractions + self._kept), kind="stable")[:count]] = True
        return max(bounds), rounded
