"""The search for a design: theory ranks sets of sites, and simulation sizes the best and picks among them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ...experiments.runner import Runner
from ...runtime.steady_state.repeating import period_h
from ...scenario.scenario import Scenario
from ..appraisal.appraisal import WAIT_TARGET
from ..appraisal.simulated import SimulatedYear, may_release
from ..siting.building import with_stations
from ..siting.search import SiteSearch
from ..sizing.outcome import queues_of
from ..sizing.search import Effort, Search, Trial
from ..sizing.sizes import Sizes
from ..sizing.theory import Queue
from ..sizing.trials import Sample, Trials
from ..year import Year
from .confirming import YearTrials
from .estimates import CostByLoad, allowed_sizes, energy_cost, equal_range, from_sample_days, price_of
from .layouts import Layouts, Sites
from .shifting import Season, shifting_sizes

RIVAL = 1.08  # sites whose estimate is within this multiple of the best are simulated too
LEAST_GAIN = 0.01  # a few days cannot tell a smaller difference between two sets of sites from chance
MARGIN = 3  # standard errors of the share served in a year
MOST_RELIEFS = 4  # rounds of adding stations beside those that cannot cope


class Scale(NamedTuple):
    """How much work is spent on a network, by its size. It is counted, not timed, so that results repeat."""

    up_to_trips: float
    """A day, of those that need a swap."""
    ordinary_days: int
    estimated: int
    simulated: int
    trims: int
    most_fresh: int


SCALES = (
    Scale(250, 5, 24, 3, 24, 4),
    Scale(500, 3, 24, 3, 24, 4),
    Scale(1500, 3, 6, 2, 12, 2),
    Scale(math.inf, 3, 2, 1, 4, 1),
)


@dataclass
class Option:
    """One set of sites."""

    sites: Sites
    search: Search
    estimate: float
    can_cope: bool
    trial: Trial | None = None


class Answer(NamedTuple):
    search: Search
    sizes: dict[str, Sizes]
    simulated: SimulatedYear
    replications: int
    reason: str
    """Why it misses a target. Empty if it meets both."""
    nearest_wait_min: float | None


class Planner:
    def __init__(
        self, runner: Runner, siting: SiteSearch, year: Year, target_min: float, runs: int, equal: bool
    ) -> None:
        self._runner, self._siting, self._year, self._equal = runner, siting, year, equal
        self._scale = next(scale for scale in SCALES if siting.service.needing <= scale.up_to_trips)
        self._target_min, self._effort = target_min, Effort(runs, self._scale.trims, self._scale.most_fresh)
        self.options: dict[Sites, Option] = {}

    def best(self, serve: float) -> Answer:
        layouts = Layouts(self._siting, self._with_margin(serve))
        fewest = self._option(layouts.fewest)
        by_load = CostByLoad(self._siting.service, self._year.kinds, fewest.search.queues)
        for sites in layouts.ranked(partial(by_load, equal=self._equal))[: self._scale.estimated]:
            self._option(sites)
        ranked = sorted(self.options.values(), key=lambda option: option.estimate)
        coping = [option for option in ranked if option.can_cope]
        for option in coping[: self._scale.simulated]:
            if option.estimate <= RIVAL * coping[0].estimate:
                self._challenge(option)
        # Where limits bind, a controller that spreads drivers may do with sites that theory rules out.
        self._relieve(layouts, ranked[0])
        answer = self._answer(min((each for each in self.options.values() if each.trial), key=self._rank))
        # Outages turn drivers away, which the choice of sites knows nothing of. A station nearby takes them.
        for _ in range(MOST_RELIEFS):
            if answer.reason or (share := answer.simulated.served_share) >= serve:
                break
            sites = tuple(answer.sizes)
            more = layouts.relieved(sites, self._most_closed(answer, (serve - share) / (1 - share)))
            if more == sites or (other := self._answer(self._option(more))).simulated.served_share <= share:
                break
            answer = other
        if answer.simulated.served_share < serve:
            answer = answer._replace(reason=f"{answer.reason} {self._too_few_served(answer)}".strip())
        return answer

    def _with_margin(self, serve: float) -> float:
        """The share that is served in one year differs by chance from the one that is expected."""
        service = self._siting.service
        error = math.sqrt(serve * (1 - serve) / (service.needing * len(self._year.calendar.days)))
        return max(min(serve + MARGIN * error, service.served_share(self._siting.least_unserved)), serve)

    def _built(self, sizes: Mapping[str, Sizes | None]) -> Scenario:
        """With a table of costs, a run of the written scenario gives its cost per swap."""
        scenario = self._siting.service.scenario
        keys = {WAIT_TARGET: self._target_min} | ({} if scenario.settings.costs else {"costs": {}})
        return with_stations(scenario, {node: own.keys if own else {} for node, own in sizes.items()}, keys)

    def _answer(self, option: Option) -> Answer:
        search = option.search
        searched = search.trimmed(option.trial or search.enough())
        choice, simulated, runs, outcome = YearTrials(self._runner, search, self._built).judged(searched)
        return Answer(search, search.sizes(choice), simulated, runs, outcome.reason, outcome.nearest_wait_min)

    def _most_closed(self, answer: Answer, share: float) -> list[str]:
        """That share of the stations that have outages, from the busiest down. All count if none has any."""
        outages = [
            each.station for own in answer.simulated.year.timelines for each in own.scenario.settings.outages
        ]
        closing = [node for node in answer.sizes if node in outages or None in outages] or list(answer.sizes)
        closing.sort(key=lambda node: -answer.search.queues[node].demands[0].visits)
        return closing[: math.ceil(share * len(closing))]

    def _too_few_served(self, answer: Answer) -> str:
        service, simulated = self._siting.service, answer.simulated
        percent = math.floor(simulated.served_share * 1000) / 10
        words = f"Only {percent:g}% of the trips that need a swap are served."
        if answer.reason or not any(own.scenario.settings.outages for own in simulated.year.timelines):
            return words
        calm = service.served_share(service.unserved(answer.sizes))
        return (
            f"{words} Without the outages these sites would serve {calm:.1%}. "
            "Add candidates near them, so that drivers have another station to go to."
        )

    def _relieve(self, layouts: Layouts, option: Option) -> None:
        """Add stations beside those that fail, until none does or other sites are known to be cheaper."""
        for _ in range(MOST_RELIEFS + 1):
            passing = [each for each in self.options.values() if each.trial and not _failing(each)]
            if any(each.estimate <= option.estimate for each in passing):
                return
            self._simulate(option)
            if (sites := layouts.relieved(option.sites, _failing(option))) == option.sites:
                return
            option = self._option(sites)

    def _challenge(self, option: Option) -> None:
        """Sites are only sized if their first trial is clearly cheaper than all that have passed."""
        costs = [
            self._cost(each.trial) for each in self.options.values() if each.trial and not _failing(each)
        ]
        first = option.search.first()
        if self._cost(first) < (1 - LEAST_GAIN) * min(costs, default=math.inf):
            option.trial = option.search.enough(first)

    def _cost(self, trial: Trial) -> float:
        return float(from_sample_days(self._year, trial.samples)["yearly_cost"][-1])

    def _simulate(self, option: Option) -> None:
        option.trial = option.trial or option.search.enough()

    def _rank(self, option: Option) -> tuple[float, float]:
        """Sites that pass go by their cost, and the others by how near they come."""
        assert option.trial is not None
        found, cost = option.trial.found.values(), self._cost(option.trial)
        if not _failing(option):
            return 0, cost
        return (
            (1, cost) if all(each.may_pass for each in found) else (2, max(each.excess_min for each in found))
        )

    def _option(self, sites: Sites) -> Option:
        if sites not in self.options:
            service, kinds = self._siting.service, self._year.kinds
            built = self._built(dict.fromkeys(sites))
            allowed = {node: allowed_sizes(service, built, node) for node in sites}
            if self._equal:
                allowed = dict.fromkeys(sites, equal_range(list(allowed.values())))
            year = Year(built, may_release(self._runner.specification.controllers[0]))
            trials = Trials(self._runner, year.sample_days(self._target_min, self._scale.ordinary_days))
            queues = queues_of(trials, allowed.__getitem__)
            title = "1 site. " if len(sites) == 1 else f"{len(sites)} sites. "
            guesses = partial(self._guesses, trials)
            search = Search(trials, queues, self._effort, self._comparable_costs, self._equal, title, guesses)
            units = [(search.queue(unit), len(own)) for unit, own in search.members.items()]
            estimate = sum(count * price_of(queue, heeds_limits=False) for queue, count in units)
            estimate += sum(energy_cost(built, node, kinds, queue.demands) for node, queue in queues.items())
            self.options[sites] = Option(sites, search, estimate, all(queue.can_cope for queue, _ in units))
        return self.options[sites]

    def _guesses(self, trials: Trials, lean: Sizes, queues: Sequence[Queue]) -> list[Sizes]:
        """More stock pays if the controller waits for cheap hours. Of a user's, only a trial can tell."""
        built_in, days = self._runner.specification.controllers[0].built_in, trials.kinds
        if built_in == "asap":
            return [lean]
        periods_h = [period_h(each.scenario) for each in days]
        seasons = list(map(Season, self._year.kinds, trials.worlds(), periods_h))
        shifting = shifting_sizes(lean, queues, seasons)
        return [shifting] if built_in else [shifting, lean]

    def _comparable_costs(self, samples: Sequence[Sample]) -> dict[str, float]:
        """Less the usual cost of the energy sold, or a station would save by sending drivers to another."""
        scenario, figures = samples[0].scenario, from_sample_days(self._year, samples)
        costs = figures["yearly_cost"] - scenario.stock_value * figures["sold_kwh"]
        return dict(zip(scenario.stations, costs[:-1].tolist(), strict=True))


def _failing(option: Option) -> list[str]:
    assert option.trial is not None
    return option.search.failing(option.trial)
