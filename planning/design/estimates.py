"""What stations would cost by queueing theory or by a few simulated days, which guides the search."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...scenario.laws.costs import DAYS_PER_YEAR, HOURS_PER_YEAR
from ...scenario.scenario import Scenario
from ...scenario.year_series import DAY_H
from ..appraisal.cash_flows import Metrics
from ..appraisal.money import money_metrics, peaks_kw, sums_of
from ..siting.building import has_flexible_connection, own_keys
from ..siting.coverage import SiteCoverage
from ..siting.services import Services
from ..sizing.expected import Customers, ExpectedVisits
from ..sizing.sizes import STEPS, services_in_use
from ..sizing.theory import StationModel
from ..sizing.trials import Sample
from ..year import Kind, Year
from .stage import Stage

LOAD_RATIO = 1.15  # between the loads for which a station is worked out; costs between them are interpolated
OVERLOAD = 100  # what a station costs that cannot cope, as a multiple of its price


def yearly_kwh(model: StationModel, kinds: Sequence[Kind], customers: Collection[Customers]) -> float:
    """The energy that these of the station's drivers take in a year."""
    return sum(
        kind.per_year * DAY_H * own.mean_kw(customers) for kind, own in zip(kinds, model.demands, strict=True)
    )


def energy_cost(model: StationModel, kinds: Sequence[Kind]) -> float:
    """A year's energy cost at the mean price, with the wear that it causes to the station's batteries."""
    scenario, node = model.scenario, model.node
    energy, _, wear = scenario.restocking[node]
    cost = (
        yearly_kwh(model, kinds, model.demands[0].streams) * energy
        + yearly_kwh(model, kinds, model.swapping) * wear
    )
    return cost + model.spec.own_kw * HOURS_PER_YEAR * scenario.mean_prices[node]


def price_at_target(model: StationModel, kinds: Sequence[Kind], target_min: float) -> float:
    """The price at another target, or infinity if no sizes meet it. Days with their own target keep it."""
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
    """A quick estimate for any sites that make one `offer`, from their stops a day alone.

    It takes each station to have the daily profile and the mix of drivers of the whole network, which it
    learns from the `models` of any one set of sites.
    """

    def __init__(
        self, stage: Stage, offer: Services, coverage: SiteCoverage, models: Mapping[str, StationModel]
    ) -> None:
        self._stage, self._kinds = stage, stage.period.year.kinds
        by_kind = zip(*(each.demands for each in models.values()), strict=True)
        self._demands = list(map(ExpectedVisits.together, by_kind))
        per_hour = np.dot(
            [kind.per_year for kind in self._kinds], [each.per_hour() for each in self._demands]
        )
        self._daily_swaps = per_hour * DAY_H / DAYS_PER_YEAR or 1.0
        # One site stands for all that have the same keys.
        first: dict[str, str] = {}
        self._like = {
            node: node if node in coverage.kept else first.setdefault(_traits(coverage.scenario, node), node)
            for node in coverage.candidates
        }
        self._built = stage.smallest(stage.layout(offer, list(self._like.values())))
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
            packs, plugs = services_in_use(self._built, node)
            demands = []
            for demand in self._demands:
                served = [
                    who for who in demand.streams if (plugs if who.service == "plug" else who.pack in packs)
                ]
                own = replace(demand, streams={who: demand.streams[who] for who in served})
                demands.append(own.with_visits({who: own.visits_of(who) * scale for who in served}))
            model = StationModel(self._built, node, demands, self._stage.allowed(self._built, node))
            price = model.price(model.cheapest) * (1 if model.can_cope else OVERLOAD)
            self._known[node, level] = price, energy_cost(model, self._kinds)
        return self._known[node, level]


def _traits(scenario: Scenario, node: str) -> str:
    """A site's keys, without the sizes of a station that stands there now: those are chosen anew."""
    limits = scenario.candidates[node].keys if node in scenario.candidates else {}
    chosen = set(STEPS) - ({"grid_kw"} if has_flexible_connection(scenario, node) else set())
    return repr(({key: own for key, own in own_keys(scenario, node).items() if key not in chosen}, limits))
