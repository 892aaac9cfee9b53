"""The search for a design: theory ranks sets of sites, and simulation sizes the best and picks among them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...experiments.runner import Runner
from ..appraisal.appraisal import WAIT_TARGET
from ..appraisal.simulated import may_release
from ..siting.building import has_flexible_connection, with_stations
from ..siting.search import SiteSearch
from ..sizing.search import Choice, Effort, SizeSearch, Trial
from ..sizing.sizes import Range, Sizes, largest, sized_keys, smallest
from ..sizing.theory import StationModel
from ..sizing.trials import Sample, Trials
from ..year import Year
from .confirming import Confirmation, confirmation
from .estimates import CostByLoad, allowed_sizes, energy_cost, from_sample_days
from .layouts import Layouts, Sites
from .shifting import shifting_sizes

RIVAL = 1.08  # sites whose estimate is within this multiple of the best are simulated too
LEAST_GAIN = 0.01  # a few days cannot tell a smaller difference between two sets of sites from chance
MARGIN = 3  # standard errors of the share served in a year
MOST_RELIEFS = 4  # rounds of adding stations beside those that cannot cope


class Scale(NamedTuple):
    """How much work is spent on a network, by its size. It is counted, not timed, so that results repeat."""

    up_to_trips: float
    """A day, of those that need a swap."""
    sample_days: int
    """Of each kind, in a replication."""
    estimated: int
    simulated: int
    """The sets of sites that theory sizes station by station, and those of them that are simulated."""
    trims: int
    most_fresh: int


SCALES = (
    Scale(250, 5, 24, 3, 24, 4),
    Scale(500, 3, 24, 3, 24, 4),
    Scale(1500, 3, 6, 2, 12, 2),
    Scale(math.inf, 3, 2, 1, 2, 1),
)


@dataclass
class Alternative:
    """One set of sites, with its yearly cost by theory. Once it has been sized, it has a `trial`."""

    search: SizeSearch
    estimate: float
    can_cope: bool
    trial: Trial | None = None

    def sized(self) -> Trial:
        self.trial = self.trial or self.search.enough()
        return self.trial

    def failing(self) -> list[str]:
        """The stations that the search could not bring within the target."""
        trial = self.sized()
        return [each for each in trial.failed if each in trial.given_up or self.search.will_do(trial, each)]


class Planner:
    def __init__(
        self, runner: Runner, siting: SiteSearch, year: Year, target_min: float, runs: int, equal: bool
    ) -> None:
        self._runner, self._siting, self._year, self._equal = runner, siting, year, equal
        self._coverage, self._controller = siting.coverage, runner.specification.controllers[0]
        self._scale = next(scale for scale in SCALES if self._coverage.needing <= scale.up_to_trips)
        self._target_min, self._effort = target_min, Effort(runs, self._scale.trims, self._scale.most_fresh)
        self._alternatives: dict[Sites, Alternative] = {}

    def best(self, serve: float) -> Confirmation:
        """The cheapest design found that meets both targets, or else the one that came nearest."""
        layouts = Layouts(self._siting, self._with_margin(serve))
        by_load = CostByLoad(self._coverage, self._year.kinds, self._at(layouts.fewest).search.models)
        for sites in layouts.ranked(partial(by_load, equal=self._equal))[: self._scale.estimated]:
            self._at(sites)
        ranked = sorted(self._alternatives.values(), key=lambda each: each.estimate)
        coping = [each for each in ranked if each.can_cope][: self._scale.simulated]
        for rival in (each for each in coping if each.estimate <= RIVAL * coping[0].estimate):
            first, costs = rival.search.first(), [self._cost(each.sized()) for each in self._passing()]
            if self._cost(first) < (1 - LEAST_GAIN) * min(costs, default=math.inf):
                rival.trial = rival.search.enough(first)
        # Where limits bind, a controller that spreads drivers may do with sites that theory rules out. So
        # the cheapest are sized too, and get more stations beside those that fail.
        cheapest = ranked[0]
        for _ in range(MOST_RELIEFS + 1):
            if not any(each.estimate <= cheapest.estimate for each in self._passing()):
                cheapest = self._at(layouts.relieved(tuple(cheapest.search.models), cheapest.failing()))
        sized = [each for each in self._alternatives.values() if each.trial]
        best = self._confirmed(min(sized, key=self._rank))
        # Outages turn drivers away, which the choice of sites knows nothing of. A station nearby takes them.
        for _ in range(MOST_RELIEFS):
            if best.causes or (share := best.simulated.served_share) >= serve:
                break
            more = layouts.relieved(tuple(best.choice), _closing(best, (serve - share) / (1 - share)))
            if more == tuple(best.choice):
                break
            if (other := self._confirmed(self._at(more))).simulated.served_share <= share:
                break
            best = other
        return best

    def _with_margin(self, serve: float) -> float:
        """The share to plan for: that of one year differs by chance from the one that is expected."""
        error = math.sqrt(serve * (1 - serve) / (self._coverage.needing * len(self._year.calendar.days)))
        most = self._coverage.served_share(self._siting.least_unserved)
        return max(min(serve + MARGIN * error, most), serve)

    def _built(self, keys: Mapping[str, Mapping[str, Any]]) -> Year:
        """The year of stations with these keys. With a table of costs, a run gives its cost per swap too."""
        scenario = self._coverage.scenario
        overrides = {WAIT_TARGET: self._target_min} | ({} if scenario.settings.costs else {"costs": {}})
        return Year(with_stations(scenario, keys, overrides), may_release(self._controller))

    def _confirmed(self, alternative: Alternative) -> Confirmation:
        def year_of(choice: Choice) -> Year:
            return self._built({node: sized_keys(scenario, node, sizes) for node, sizes in choice.items()})

        scenario, search = self._coverage.scenario, alternative.search
        return confirmation(self._runner, search, search.trimmed(alternative.sized()), year_of)

    def _passing(self) -> list[Alternative]:
        return [each for each in self._alternatives.values() if each.trial and not each.failing()]

    def _cost(self, trial: Trial) -> float:
        return float(from_sample_days(self._year, trial.samples)["yearly_cost"][-1])

    def _rank(self, alternative: Alternative) -> tuple[float, float]:
        """Sites that pass go by their cost, and the others by how near they come."""
        found = (trial := alternative.sized()).found.values()
        if alternative.failing() and not all(each.estimate_passes for each in found):
            return 2, max(each.excess_min for each in found)
        return bool(alternative.failing()), self._cost(trial)

    def _at(self, sites: Sites) -> Alternative:
        if sites not in self._alternatives:
            # The scenario's own connections are lifted, as each trial has its own.
            fixed = partial(has_flexible_connection, self._coverage.scenario)
            year = self._built({node: {} if fixed(node) else {"grid_kw": None} for node in sites})
            allowed = {node: allowed_sizes(self._coverage, year.scenario, node) for node in sites}
            if self._equal:
                least = largest(own.least for own in allowed.values())
                most = largest([least, smallest(own.most for own in allowed.values())])
                if any(fixed(node) and allowed[node].most.grid_kw != most.grid_kw for node in sites):
                    raise InputError("equal: the stations' grid_kw differ, and a series is kept as it is.")
                allowed = dict.fromkeys(sites, Range(least, most))
            title = "1 site. " if len(sites) == 1 else f"{len(sites)} sites. "
            trials = Trials(self._runner, year.sample_days(self._target_min, self._scale.sample_days), title)
            models, guess = trials.models(allowed.__getitem__), partial(self._guesses, trials)
            search = SizeSearch(trials, models, self._effort, self._comparable_costs, guess, self._equal)
            sized = [search.model(node) for node in sites]
            estimate = sum(model.price(model.cheapest) for model in sized)
            estimate += sum(energy_cost(model, year.kinds) for model in models.values())
            self._alternatives[sites] = Alternative(search, estimate, all(model.can_cope for model in sized))
        return self._alternatives[sites]

    def _guesses(self, trials: Trials, model: StationModel, sharing: Sequence[StationModel]) -> list[Sizes]:
        """More stock pays if the controller waits for cheap hours. Of a user's, only a trial can tell."""
        if self._controller.built_in == "asap":
            return [model.cheapest]
        shifting = shifting_sizes(model.cheapest, sharing, self._year.kinds, trials)
        return [shifting] if self._controller.built_in else [shifting, model.cheapest]

    def _comparable_costs(self, samples: Sequence[Sample]) -> dict[str, float]:
        """Less the usual cost of the energy sold, or a station would save by sending drivers to another."""
        scenario, metrics = samples[0].scenario, from_sample_days(self._year, samples)
        costs = metrics["yearly_cost"] - scenario.stock_value * metrics["sold_kwh"]
        return dict(zip(scenario.stations, costs[:-1].tolist(), strict=True))


def _closing(tried: Confirmation, share: float) -> list[str]:
    """That share of the stations that have outages, from the busiest down. All count if none has any."""
    timelines = tried.simulated.year.timelines
    outages = [each.station for own in timelines for each in own.scenario.settings.outages]
    closing = [node for node in tried.choice if node in outages or None in outages] or list(tried.choice)
    closing.sort(key=lambda node: -tried.search.models[node].demands[0].visits)
    return closing[: math.ceil(share * len(closing))]
