"""What a site offers to drivers: swaps of some packs, plugs, or both."""

from collections.abc import Callable, Collection, Iterable
from functools import reduce
from operator import or_
from typing import NamedTuple

from ...scenario.scenario import Scenario
from ...scenario.schema.fields import DEFAULT_PACK
from ...scenario.stations import StationSpec
from .building import own_keys, with_stations


class Services(NamedTuple):
    packs: frozenset[str] = frozenset()
    """The packs that it swaps."""
    plugs: bool = False

    @classmethod
    def of(cls, spec: StationSpec) -> "Services":
        return cls(frozenset(spec.by_pack if spec.bays else ()), bool(spec.plugs))

    @classmethod
    def used_by(cls, pack: str, uses: Collection[str]) -> "Services":
        """The services that a class of vehicle can use. Any one of them will do for it."""
        return cls(frozenset([pack] if "swap" in uses else ()), "plug" in uses)

    @classmethod
    def together(cls, several: Iterable["Services"]) -> "Services":
        return reduce(or_, several, cls())

    def __bool__(self) -> bool:
        return bool(self.packs or self.plugs)

    def __or__(self, other: "Services") -> "Services":
        return Services(self.packs | other.packs, self.plugs or other.plugs)

    def __and__(self, other: "Services") -> "Services":
        return Services(self.packs & other.packs, self.plugs and other.plugs)

    def fewer(self) -> list["Services"]:
        """These services without each one in turn, as long as one is left."""
        without = [self._replace(packs=self.packs - {pack}) for pack in sorted(self.packs)]
        return list(filter(None, without + [self._replace(plugs=False)] * self.plugs))


Offered = Callable[[str], Services]
"""By node: what a station there would offer."""


def as_given(scenario: Scenario, nodes: Iterable[str]) -> Offered:
    """What stations at these nodes would offer with the scenario's own keys."""
    if scenario.swaps_one_pack:
        return lambda _: Services(frozenset([DEFAULT_PACK]))
    # One site stands for all that have the same keys.
    first: dict[str, str] = {}
    like = {node: first.setdefault(repr(own_keys(scenario, node)), node) for node in nodes}
    built = with_stations(scenario, {node: {} for node in first.values()})
    return lambda node: Services.of(built.stations[like[node]])
