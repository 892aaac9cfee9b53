"""Good sites, found by adding, dropping and exchanging one station at a time."""

import numpy as np

from ...core.arrays import Floats
from .sections import Mask, Sections

SAME_TRIPS = 1e-7  # expected trips that differ by less are equal


class SiteSet:
    """A set of stations that knows what it leaves unserved, and what each candidate would gain.

    After a change, only the trips that pass that station are recomputed.
    """

    def __init__(self, sections: Sections, kept: Mask, built: Mask) -> None:
        self._sections, self._kept = sections, kept
        self.built = built | kept
        self._by_group = sections.unserved(self.built)
        self._gains = sections.of(np.flatnonzero(self._by_group)).gains(self.built)

    @property
    def unserved(self) -> float:
        return float(self._by_group.sum())

    @property
    def count(self) -> int:
        return int(self.built.sum())

    def resize(self, count: int) -> None:
        while self.count < count:
            self._switch(self._most_useful())
        while self.count > count:
            self._switch(self._least_useful())

    def exchange(self) -> None:
        """Move one station after another to the best free site, until no move serves more trips."""
        is_tried = self._kept.copy()
        while (self.built & ~is_tried).any():
            for site in np.flatnonzero(self.built & ~is_tried).tolist():
                if self._move(site):
                    is_tried = self._kept.copy()
                else:
                    is_tried[site] = True

    def _move(self, site: int) -> bool:
        unserved, by_group, gains = self.unserved, self._by_group.copy(), self._gains
        self._switch(site)
        best = self._best(self._gains)
        if self.unserved - self._gains[best] < unserved - SAME_TRIPS and best != site:
            self._switch(best)
            return True
        self.built[site] = True
        self._by_group, self._gains = by_group, gains
        return False

    def _switch(self, site: int) -> None:
        groups = self._sections.groups_passing(site)
        passing = self._sections.of(groups)
        before = passing.of(np.flatnonzero(self._by_group[groups])).gains(self.built)
        self.built[site] = not self.built[site]
        self._by_group[groups] = unserved = passing.unserved(self.built)
        self._gains = self._gains - before + passing.of(np.flatnonzero(unserved)).gains(self.built)

    def _most_useful(self) -> int:
        if self._gains[best := self._best(self._gains)] > SAME_TRIPS:
            return best
        # No one station completes a chain, so take the one that starts most. If none does, take the busiest.
        sections, one_block = self._sections, np.zeros(self._sections.groups, int)
        lacking = sections.tangents(self.built.astype(float), one_block, 1)[1].toarray()[0]
        return self._best(lacking if lacking.any() else sections.swaps(np.ones_like(self.built)))

    def _least_useful(self) -> int:
        def loss(site: int) -> float:
            groups, without = self._sections.groups_passing(site), self.built.copy()
            without[site] = False
            return float(self._sections.of(groups).unserved(without).sum() - self._by_group[groups].sum())

        return min(np.flatnonzero(self.built & ~self._kept).tolist(), key=loss)

    def _best(self, merits: Floats) -> int:
        """The first of the free sites with the highest merit."""
        merits = np.where(self.built, -np.inf, merits)
        return int(np.argmax(merits >= merits.max() - SAME_TRIPS / 10))
