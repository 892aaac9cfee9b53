"""What stations would cost by queueing theory or by a few simulated days, which guides the search."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...runtime.steady_state.repeating import DAY_H
from ...scenario.laws.costs import DAYS_PER_YEAR, HOURS_PER_YEAR
from ...scenario.scenario import Scenario
from ...scenario.schema.design import Design
from ..appraisal.money import Metrics, money_metrics, peaks_kw, sums_of
from ..siting.building import has_flexible_connection, own_keys, with_stations
from ..siting.coverage import SiteCoverage
from ..sizing.sizes import Range, Sizes, given_sizes, largest, least_sizes, smallest
from ..sizing.theory import ExpectedVisits, StationModel, percentiles
from ..sizing.trials import Sample
from ..year import Kind, Year

LOAD_RATIO = 1.15  # between the loads for which a station is worked out; costs between them are interpolated
OVERLOAD = 100  # what a station costs that cannot cope, as a multiple of its price


def allowed_sizes(coverage: SiteCoverage, built: Scenario, node: str) -> Range:
    """A station that is kept does not shrink. A size in the table of candidates is the most for its site."""
    scenario, spec = coverage.scenario, built.stations[node]
    design, least = scenario.settings.design or Design(), least_sizes(spec)
    limits = {"batteries": design.max_batteries, "bays": design.max_bays, "grid_kw": design.max_grid_kw}
    at_site = scenario.candidates[node].keys if node in scenario.candidates else {}
    most = Sizes._make(at_site.get(size) or limits.get(size) or math.inf for size in Sizes._fields)
    if is_kept := node in coverage.kept and node in scenario.stations:
        least = given_sizes(scenario, node)._replace(chargers=scenario.stations[node].chargers)
        most = largest([least, most])
    if has_flexible_connection(scenario, node):
        if spec.grid_kw > most.grid_kw and not is_kept:
            raise InputError(
                f"The grid_kw of {spec.label} is a series, which a design keeps as it is. It reaches "
                f"{spec.grid_kw:g} kW, and the site may have {most.grid_kw:g}. See design.max_grid_kw."
            )
        least, most = (end._replace(grid_kw=spec.grid_kw) for end in (least, most))
    return Range(smallest([least, most]), most)


def yearly_kwh(model: StationModel, kinds: Sequence[Kind]) -> float:
    """What the station's drivers take."""
    pairs = zip(kinds, model.demands, strict=True)
    return sum(kind.per_year * DAY_H * own.per_hour * float(own.kwh.mean()) for kind, own in pairs)


def energy_cost(model: StationModel, kinds: Sequence[Kind]) -> float:
    """For a year at the mean price, with the wear that it causes."""
    scenario, node = model.scenario, model.node
    energy, _, wear = scenario.restocking[node]
    own_cost = scenario.stations[node].own_kw * HOURS_PER_YEAR * scenario.mean_prices[node]
    return yearly_kwh(model, kinds) * (energy + wear) + own_cost


def price_at_target(model: StationModel, kinds: Sequence[Kind], target_min: float) -> float:
    """Infinite if no sizes in the range meet it. A kind of day that has a target of its own keeps that."""
    demands = [
        replace(own, days=own.days._replace(target_min=target_min)) if kind.max_p95_wait_min is None else own
        for kind, own in zip(kinds, model.demands, strict=True)
    ]
    other = replace(model, demands=demands)
    return other.price(other.cheapest) if other.can_cope else math.inf


def from_sample_days(year: Year, samples: Sequence[Sample]) -> Metrics:
    """The year's money if every day were like the sample of its kind, with the highest of their peaks."""
    weights = [
        kind.per_year * DAY_H / each.days.hours for kind, each in zip(year.kinds, samples, strict=True)
    ]
    by_kind = list(map(sums_of, samples))
    sums = {name: np.dot(weights, [own[name] for own in by_kind]) for name in by_kind[0]}
    peaks = ((year.days_by_month > 0)[:, :, None] * np.array(list(map(peaks_kw, samples)))).max(axis=1)
    return money_metrics(samples[0].scenario, sums | {"demand_charge": year.demand_charges_per_kw @ peaks})


class CostByLoad:
    """A quick estimate for any sites, from their swaps a day alone.

    It takes each station to have the daily profile and the energy per swap of the whole network, which it
    learns from the `models` of any one set of sites.
    """

    def __init__(
        self, coverage: SiteCoverage, kinds: Sequence[Kind], models: Mapping[str, StationModel]
    ) -> None:
        self._coverage, self._kinds = coverage, kinds
        self._demands = list(map(_together, zip(*(each.demands for each in models.values()), strict=True)))
        per_hour = np.dot([kind.per_year for kind in kinds], [each.per_hour for each in self._demands])
        self._daily_swaps = per_hour * DAY_H / DAYS_PER_YEAR or 1.0
        # One site stands for all that have the same keys.
        first: dict[str, str] = {}
        self._like = {
            node: node if node in coverage.kept else first.setdefault(_traits(coverage.scenario, node), node)
            for node in coverage.candidates
        }
        self._built = with_stations(coverage.scenario, {node: {} for node in self._like.values()})
        self._known: dict[tuple[str, int], tuple[float, float]] = {}

    def __call__(self, swaps: Mapping[str, float], equal: bool) -> float:
        busiest = max(swaps.values())
        price = sum(self._at(node, busiest if equal else own)[0] for node, own in swaps.items())
        return price + sum(self._at(node, own)[1] for node, own in swaps.items())

    def _at(self, node: str, swaps: float) -> tuple[float, float]:
        """The station's price, and the cost of its energy."""
        level, part = divmod(math.log(max(swaps, 1.0), LOAD_RATIO), 1)
        below, above = (np.array(self._at_level(self._like[node], int(level) + step)) for step in (0, 1))
        price, energy = below + part * (above - below)
        return price, energy

    def _at_level(self, node: str, level: int) -> tuple[float, float]:
        if (node, level) not in self._known:
            scale = LOAD_RATIO**level / self._daily_swaps
            demands = [demand.with_visits(demand.visits * scale) for demand in self._demands]
            model = StationModel(self._built, node, demands, allowed_sizes(self._coverage, self._built, node))
            price = model.price(model.cheapest) * (1 if model.can_cope else OVERLOAD)
            self._known[node, level] = price, energy_cost(model, self._kinds)
        return self._known[node, level]


def _traits(scenario: Scenario, node: str) -> str:
    """A site's keys, without the sizes of a station that stands there now: those are chosen anew."""
    limits = scenario.candidates[node].keys if node in scenario.candidates else {}
    chosen = set(Sizes._fields) - ({"grid_kw"} if has_flexible_connection(scenario, node) else set())
    return repr(({key: own for key, own in own_keys(scenario, node).items() if key not in chosen}, limits))


def _together(demands: Sequence[ExpectedVisits]) -> ExpectedVisits:
    weights = [np.full(len(each.kwh), (each.visits + 1e-12) / len(each.kwh)) for each in demands]
    kwh = percentiles(np.concatenate([each.kwh for each in demands]), np.concatenate(weights))
    return replace(demands[0], arrivals=np.sum([each.arrivals for each in demands], axis=0), kwh=kwh)
