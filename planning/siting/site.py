"""`site`: the places for stations that serve the most trips."""

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...scenario.scenario import Scenario
from ...sim.results import inputs_of
from ...sim.simulation import require_scenario
from ..year import Year
from .building import name_of, with_stations
from .coverage import SiteCoverage
from .exchanges import SAME_TRIPS
from .groups import Group, yearly_groups
from .proposal import Proposal, proposed
from .search import SiteSearch

CURVE_BEYOND = 1.25  # the curve reaches this multiple of the chosen number of stations
CURVE_LEAST_BEYOND = 2


@dataclass(frozen=True, eq=False, repr=False)
class Siting(Proposal):
    """Sites for stations. Trips are expected numbers over the scenario's hours.

    With `design.days` these are average hours of the year.
    """

    KIND = "siting"

    sites: list[str]
    """The chosen sites' nodes."""
    unserved: float
    """The trips that need a swap, and that no chain of these stations carries to their end."""
    unserved_bound: float
    """A proven lower bound on `unserved` for any choice of as many sites."""
    served_share: float
    """The share of the trips needing a swap that are served."""
    needing: float
    """The trips that need a swap."""
    trips: float
    no_road: float
    """The trips that have no route. They are counted in `trips`, but in no other total."""
    candidates: int
    least_unserved: float
    """The trips that stay unserved even with a station at every candidate."""
    own_stations: int
    own_unserved: float | None
    """The trips that the scenario's own stations leave unserved, if it has any."""
    serve: float | None
    """The share that was asked for, if any."""
    fewest_proven: bool | None
    """With `serve`: whether fewer stations are proven not to reach it."""
    stations: pd.DataFrame
    """By `station`: `name`, whether it is `kept`, its `swaps`, and the trips that `depend` on it alone."""
    curve: pd.DataFrame
    """By the number of `stations`: `unserved` and `served_share` of the best sites found."""
    unserved_trips: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `origin`, `destination` and `pack`, where any are left: the trips `needing` a stop, and the
    `unserved`. The most come first."""

    def __repr__(self) -> str:
        return f"<Siting of {len(self.sites)} stations: {self.unserved:,.1f} trips unserved>"


def site(
    scenario: Scenario,
    stations: int | None = None,
    *,
    serve: float | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Siting:
    """The sites of so many `stations` that serve the most trips, or the fewest that `serve` a share of them.

    The share is of the trips that need a swap or a charge. Nothing is simulated. The scenario's `[design]`
    gives the candidates and the stations that stay, and `[stations]` the packs and plugs that a site has.
    With `out`, the result is saved to that folder, in which an earlier one is replaced only with `overwrite`.
    """
    require_scenario(scenario, "site")
    if (stations is None) == (serve is None):
        raise InputError(
            "site needs either a number of stations (--stations), or a share to serve (--serve)."
        )
    if out is not None:
        Siting.require_room(Path(out), scenario, inputs_of(scenario), overwrite)
    groups = []
    if scenario.settings.design and scenario.settings.design.days:
        year = Year(scenario, releases=None)
        groups = yearly_groups(year, scenario.settings.time.hours)
        for text in year.warnings:
            warnings.warn(text, stacklevel=2)
    search = SiteSearch(coverage := SiteCoverage(scenario, groups=groups))
    choice = search.best(stations or 0) if serve is None else search.fewest(serve)
    sites, count = list(choice.sites), len(choice.sites)
    curve = search.curve(choice, max(math.ceil(count * CURVE_BEYOND), count + CURVE_LEAST_BEYOND))
    swaps = coverage.swaps(sites)
    table = {
        "station": sites,
        "name": [name_of(scenario, node) for node in sites],
        "kept": [node in coverage.kept for node in sites],
        "swaps": [swaps[node] for node in sites],
        "depend": [coverage.unserved({*sites} - {node}) - choice.unserved for node in sites],
    }
    shares = [coverage.served_share(unserved) for unserved in curve.values()]
    siting = Siting(
        **proposed(scenario, with_stations(scenario, {node: {} for node in sites})),
        sites=sites,
        unserved=choice.unserved,
        unserved_bound=choice.bound,
        served_share=coverage.served_share(choice.unserved),
        needing=coverage.needing,
        trips=float(coverage.trips),
        no_road=coverage.no_road,
        candidates=len(coverage.candidates),
        least_unserved=search.least_unserved,
        own_stations=len(scenario.stations),
        own_unserved=_own_unserved(coverage, groups),
        serve=None if serve is None else float(serve),
        fewest_proven=None if serve is None else search.is_fewest(count, serve),
        stations=pd.DataFrame(table),
        curve=pd.DataFrame({"stations": list(curve), "unserved": curve.values(), "served_share": shares}),
        unserved_trips=_unserved_trips(coverage, sites),
    )
    if out is not None:
        siting.save(out, overwrite=overwrite)
    return siting


def _unserved_trips(coverage: SiteCoverage, sites: Sequence[str]) -> pd.DataFrame:
    scenario, ends = coverage.scenario, ["origin", "destination", "pack"]
    names = [
        (name_of(scenario, each.origin), name_of(scenario, each.destination), each.fleet.battery.name)
        for each in coverage.groups
    ]
    trips = pd.DataFrame(names, columns=pd.Index(ends)).assign(
        needing=coverage.sections.unserved(coverage.mask([])), unserved=coverage.unserved_by_group(sites)
    )
    by_pair: Any = trips.groupby(ends, sort=False).sum()
    sums = by_pair.reset_index().query(f"unserved > {SAME_TRIPS}")
    return sums.sort_values("unserved", ascending=False, kind="stable", ignore_index=True)


def _own_unserved(coverage: SiteCoverage, groups: Sequence[Group]) -> float | None:
    if not (own := tuple(coverage.scenario.stations)):
        return None
    if not {*own} <= {*coverage.candidates}:
        coverage = SiteCoverage(coverage.scenario, own, groups)
    return coverage.unserved(own)
