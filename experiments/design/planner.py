"""The search for a design: theory ranks sets of sites, and simulation sizes the best and picks among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ...scenario.scenario import Scenario
from ..runner import Runner
from ..settling.repeating import period_h
from ..siting.building import with_stations
from ..siting.search import SiteSearch
from ..sizing.outcome import queues_of
from ..sizing.search import Effort, Search, Trial
from ..sizing.sizes import Sizes
from ..sizing.theory import Queue
from ..sizing.trials import Sample, Trials
from .estimates import CostByLoad, allowed_sizes, energy_cost, equal_range, price_of
from .layouts import Layouts, Sites
from .money import Accounts
from .shifting import Season, shifting_sizes
from .year import Year

RIVAL = 1.08  # sites whose estimate is within this multiple of the best are simulated too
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


SCALES = Scale(500, 5, 24, 3, 24, 4), Scale(1500, 3, 6, 2, 12, 2), Scale(float("inf"), 3, 2, 1, 4, 1)


@dataclass
class Option:
    """One set of sites."""

    sites: Sites
    built: Scenario
    search: Search
    estimate: float
    can_cope: bool
    trial: Trial | None = None


class Planner:
    def __init__(
        self, runner: Runner, siting: SiteSearch, year: Year, scale: Scale, runs: int, equal: bool
    ) -> None:
        self._runner, self._siting, self._year, self._scale, self._equal = runner, siting, year, scale, equal
        self._effort = Effort(runs, scale.trims, scale.most_fresh)
        self.options: dict[Sites, Option] = {}

    def best(self, serve: float) -> tuple[Option, Trial]:
        """The chosen sites, and the last try at confirming their sizes."""
        layouts = Layouts(self._siting, serve)
        fewest = self._option(layouts.fewest)
        by_load = CostByLoad(self._siting.service, self._year.kinds, fewest.search.queues)
        for sites in layouts.ranked(partial(by_load, equal=self._equal))[: self._scale.estimated]:
            self._option(sites)
        ranked = sorted(self.options.values(), key=lambda option: option.estimate)
        coping = [option for option in ranked if option.can_cope]
        for option in coping[: self._scale.simulated]:
            if option.estimate <= RIVAL * coping[0].estimate:
                self._simulate(option)
        # Where limits bind, a controller that spreads drivers may do with sites that theory rules out.
        self._relieve(layouts, ranked[0])
        chosen = min((option for option in self.options.values() if option.trial), key=self._rank)
        assert chosen.trial is not None
        return chosen, chosen.search.confirmed(chosen.search.trimmed(chosen.trial))

    def yearly_cost(self, trial: Trial) -> float:
        return float(Accounts(self._year.kinds, trial.samples).figures()["yearly_cost"][-1])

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

    def _simulate(self, option: Option) -> None:
        option.trial = option.trial or option.search.enough()

    def _rank(self, option: Option) -> tuple[float, float]:
        """Sites that pass go by their cost, and the others by how near they come."""
        assert option.trial is not None
        found, cost = option.trial.found.values(), self.yearly_cost(option.trial)
        if not _failing(option):
            return 0, cost
        return (
            (1, cost) if all(each.may_pass for each in found) else (2, max(each.excess_min for each in found))
        )

    def _option(self, sites: Sites) -> Option:
        if sites not in self.options:
            service, kinds = self._siting.service, self._year.kinds
            built = with_stations(service.scenario, {node: {} for node in sites})
            allowed = {node: allowed_sizes(service, built, node) for node in sites}
            if self._equal:
                allowed = dict.fromkeys(sites, equal_range(list(allowed.values())))
            trials = Trials(self._runner, self._year.days(built))
            queues = queues_of(trials, allowed.__getitem__)
            title = "1 site. " if len(sites) == 1 else f"{len(sites)} sites. "
            guesses = partial(self._guesses, trials)
            search = Search(trials, queues, self._effort, self._comparable_costs, self._equal, title, guesses)
            units = [(search.queue(unit), len(own)) for unit, own in search.members.items()]
            estimate = sum(count * price_of(queue, heeds_limits=False) for queue, count in units)
            estimate += sum(energy_cost(built, node, kinds, queue.demands) for node, queue in queues.items())
            self.options[sites] = Option(
                sites, built, search, estimate, all(queue.can_cope for queue, _ in units)
            )
        return self.options[sites]

    def _guesses(self, trials: Trials, lean: Sizes, queues: Sequence[Queue]) -> list[Sizes]:
        """More stock pays if the controller waits for cheap hours. Of a user's, only a trial can tell."""
        built_in, days = self._runner.specification.entrants[0].built_in, trials.kinds
        if built_in == "asap":
            return [lean]
        periods_h = [period_h(each.scenario) for each in days]
        seasons = list(map(Season, self._year.kinds, trials.worlds(), periods_h))
        shifting = shifting_sizes(lean, queues, seasons)
        return [shifting] if built_in else [shifting, lean]

    def _comparable_costs(self, samples: Sequence[Sample]) -> dict[str, float]:
        """Less the usual cost of the energy sold, or a station would save by sending drivers to another."""
        scenario, figures = samples[0].scenario, Accounts(self._year.kinds, samples).figures()
        costs = figures["yearly_cost"] - scenario.stock_value * figures["sold_kwh"]
        return dict(zip(scenario.stations, costs[:-1].tolist(), strict=True))


def _failing(option: Option) -> list[str]:
    assert option.trial is not None
    return option.search.failing(option.trial)
