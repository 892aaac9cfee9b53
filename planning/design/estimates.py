"""What stations would cost by queueing theory or by a few simulated days, which guides the search."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...runtime.steady_state.repeating import DAY_H
from ...scenario.laws.costs import DAYS_PER_YEAR, HOURS_PER_YEAR
from ...scenario.scenario import Scenario
from ...scenario.schema.design import Design
from ..appraisal.money import Metrics, money_metrics, peaks_kw, sums_of
from ..siting.building import own_keys, with_stations
from ..siting.service import Service
from ..sizing.outcome import queue_of
from ..sizing.sizes import Range, Sizes, given_sizes, smallest
from ..sizing.theory import Demand, Queue
from ..sizing.trials import Sample
from ..year import Kind, Year

LOAD_RATIO = 1.15  # between the loads for which a station is worked out; costs between them are interpolated
OVERLOAD = 100  # what a station costs that cannot cope, as a multiple of its price


def allowed_sizes(service: Service, built: Scenario, node: str) -> Range:
    """A station that is kept does not shrink. A size in the table of candidates is the most for its site."""
    scenario = service.scenario
    design, least = scenario.settings.design or Design(), smallest(built.stations[node])
    most = Sizes(design.max_batteries, design.max_bays or math.inf, math.inf, design.max_grid_kw or math.inf)
    if node in scenario.candidates:
        at_site = scenario.candidates[node].keys
        most = most._replace(
            **{size: at_site[size] for size in Sizes._fields if at_site.get(size) is not None}
        )
    if node in service.kept and node in scenario.stations:
        least = given_sizes(scenario, node)._replace(chargers=scenario.stations[node].chargers)
        return Range(least, Sizes(*map(max, least, most)))
    return Range(Sizes(*map(min, least, most)), most)


def equal_range(ranges: Sequence[Range]) -> Range:
    least = Sizes(*map(max, zip(*(each.least for each in ranges), strict=True)))
    most = Sizes(*map(min, zip(*(each.most for each in ranges), strict=True)))
    return Range(least, Sizes(*map(max, least, most)))


def daily_swaps(kinds: Sequence[Kind], demands: Sequence[Demand]) -> float:
    """On an average day of the year."""
    pairs = zip(kinds, demands, strict=True)
    return sum(kind.per_year * demand.per_hour for kind, demand in pairs) * DAY_H / DAYS_PER_YEAR


def energy_cost(built: Scenario, node: str, kinds: Sequence[Kind], demands: Sequence[Demand]) -> float:
    """A year's, at the mean price and with its wear."""
    energy, _, wear = built.restocking[node]
    pairs = zip(kinds, demands, strict=True)
    kwh = sum(kind.per_year * DAY_H * demand.per_hour * demand.kwh.mean() for kind, demand in pairs)
    own_cost = built.stations[node].own_kw * HOURS_PER_YEAR * built.mean_prices[node]
    return float(kwh * (energy + wear) + own_cost)


def price_of(queue: Queue, heeds_limits: bool = True) -> float:
    return queue.price(queue.cheapest) * (OVERLOAD if heeds_limits and not queue.can_cope else 1)


def at_target(queue: Queue, kinds: Sequence[Kind], target_min: float) -> Queue:
    """A kind of day that has a target of its own keeps it."""
    demands = [
        replace(demand, target_h=target_min / 60) if kind.max_p95_wait_min is None else demand
        for kind, demand in zip(kinds, queue.demands, strict=True)
    ]
    return replace(queue, demands=demands)


def from_sample_days(year: Year, samples: Sequence[Sample]) -> Metrics:
    """As if each kind of day were always like its sample, and each month had the highest of their peaks."""
    weights = [
        kind.per_year * DAY_H / each.days.hours for kind, each in zip(year.kinds, samples, strict=True)
    ]
    by_kind = list(map(sums_of, samples))
    sums = {name: np.dot(weights, [own[name] for own in by_kind]) for name in by_kind[0]}
    peaks = ((year.days_by_month > 0)[:, :, None] * np.array(list(map(peaks_kw, samples)))).max(axis=1)
    return money_metrics(samples[0].scenario, sums | {"demand_charge": year.demand_charges_per_kw @ peaks})


class CostByLoad:
    """A quick estimate for any sites, as if each station had the rhythm and the energy per swap of all."""

    def __init__(self, service: Service, kinds: Sequence[Kind], queues: Mapping[str, Queue]) -> None:
        """The `queues` are those of any one set of sites."""
        scenario, self._kinds = service.scenario, kinds
        self._demands = [
            _together(own) for own in zip(*(queue.demands for queue in queues.values()), strict=True)
        ]
        # One site stands for all that have the same keys.
        first: dict[str, str] = {}
        self._like = {
            node: node if node in service.kept else first.setdefault(_traits(scenario, node), node)
            for node in service.candidates
        }
        self._built = with_stations(scenario, {node: {} for node in self._like.values()})
        self._allowed = partial(allowed_sizes, service, self._built)
        self._known: dict[tuple[str, int], tuple[float, float]] = {}

    def __call__(self, swaps: Mapping[str, float], equal: bool) -> float:
        busiest = max(swaps.values())
        return sum(
            self._at(node, busiest if equal else own)[0] + self._at(node, own)[1]
            for node, own in swaps.items()
        )

    def _at(self, node: str, swaps: float) -> tuple[float, float]:
        """The station's price, and the cost of its energy."""
        level, part = divmod(math.log(max(swaps, 1.0), LOAD_RATIO), 1)
        below, above = (np.array(self._at_level(self._like[node], int(level) + step)) for step in (0, 1))
        price, energy = below + part * (above - below)
        return price, energy

    def _at_level(self, node: str, level: int) -> tuple[float, float]:
        if (node, level) not in self._known:
            scale = LOAD_RATIO**level / (daily_swaps(self._kinds, self._demands) or 1)
            demands = [demand.with_visits(demand.visits * scale) for demand in self._demands]
            queue = queue_of(self._built, node, demands, self._allowed(node))
            self._known[node, level] = price_of(queue), energy_cost(self._built, node, self._kinds, demands)
        return self._known[node, level]


def _traits(scenario: Scenario, node: str) -> str:
    """A site's keys, without the sizes of a station that stands there now: those are chosen anew."""
    limits = scenario.candidates[node].keys if node in scenario.candidates else {}
    keys = {key: value for key, value in own_keys(scenario, node).items() if key not in Sizes._fields}
    return repr((keys, limits))


def _together(demands: Sequence[Demand]) -> Demand:
    visits = np.array([demand.visits for demand in demands]) + 1e-12
    kwh = np.concatenate([np.resize(demand.kwh, 100) for demand in demands])
    order = np.argsort(kwh)
    so_far = np.cumsum(np.repeat(visits, 100)[order])
    kwh = kwh[order][np.searchsorted(so_far, (np.arange(100) + 0.5) / 100 * so_far[-1])]
    return replace(demands[0], arrivals=np.sum([demand.arrivals for demand in demands], axis=0), kwh=kwh)
