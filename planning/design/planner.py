"""The search for a design: theory ranks ways to build, and simulation sizes the best and picks among them."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from ...core.errors import InputError
from ..siting.search import SiteSearch
from ..siting.services import Services
from ..sizing.search import Choice, Trial
from .builds import offers
from .confirming import Confirmation, confirmation
from .estimates import CostByLoad
from .layouts import Layouts, Sites
from .networks import Method, Network, Scale
from .stage import Layout, Stage

RIVAL = 1.08  # a plan whose estimate is within this multiple of the best is simulated too
LEAST_GAIN = 0.01  # a few days cannot tell a smaller difference between two plans from chance
MOST_TRIMMED = 0.1  # a share of the cost: a plan that exceeds the best known by more is not worth trimming
MOST_RELIEFS = 4  # rounds of adding stations beside those that cannot cope


class Plan(NamedTuple):
    """A network for each stage, whose sites include those of the stage before."""

    offer: Services
    """What its stations may offer. Some may offer less."""
    networks: tuple[Network, ...]

    def level(self, by_stage: Sequence[float]) -> float:
        """The mean of a yearly value over the life, in which each stage counts by its discounted years."""
        return sum(
            own.stage.period.weight * value for own, value in zip(self.networks, by_stage, strict=True)
        )

    @property
    def estimate(self) -> float:
        return self.level([own.estimate for own in self.networks])

    @property
    def can_cope(self) -> bool:
        return all(own.can_cope for own in self.networks)

    @property
    def is_sized(self) -> bool:
        return all(own.trial for own in self.networks)

    def fails(self) -> bool:
        return any([own.failing() for own in self.networks])  # noqa: C419  (each is sized on the way)

    def cost(self, trials: Sequence[Trial] = ()) -> float:
        """The levelised yearly cost, from one trial for each stage: by default those that sized them."""
        trials = trials or [own.sized() for own in self.networks]
        return self.level(list(map(Network.cost, self.networks, trials)))


class Found(NamedTuple):
    """A plan with the simulated year of each of its stages."""

    plan: Plan
    stages: list[Confirmation]
    searched_cost: float
    """The levelised yearly cost on the search's days, where all alternatives meet the same traffic."""

    @property
    def served_share(self) -> float:
        return min(own.simulated.served_share for own in self.stages)

    @property
    def has_causes(self) -> bool:
        return any(own.causes for own in self.stages)


class Planner:
    """The search for one alternative. Making one refuses a share that no stations can serve."""

    _method: Method
    _scale: Scale

    def __init__(self, stages: Sequence[Stage], serve: float) -> None:
        self._stages, self._serve = stages, serve
        self.sitings: dict[Services, list[SiteSearch]] = {}
        """The search for sites, by the services that a network may offer and then by stage."""
        errors = []
        for offer in offers({wanted for stage in stages for wanted in stage.wanted}):
            try:
                self.sitings[offer] = [self._siting(stage, offer) for stage in stages]
            except InputError as error:
                errors.append(error)
        if not self.sitings:
            raise errors[-1]
        self.trips = sum(own.coverage.needing for own in next(iter(self.sitings.values())))
        """The trips a day that need a stop, summed over the stages."""
        self._layouts: dict[Services, list[Layouts]] = {}
        self._networks: dict[object, Network] = {}
        self._plans: dict[tuple[Network, ...], Plan] = {}

    def best(
        self,
        method: Method,
        known: Collection[Services] = (),
        to_beat: float = math.inf,
    ) -> Found | None:
        """The cheapest plan found that meets both targets, or else the one that came nearest.

        Networks that offer only what a `known` one does have been searched already. If the search finds none
        cheaper than `to_beat`, no year is simulated and the answer is None.
        """
        self._method, self._scale = method, method.scale
        if not (offered := [offer for offer in self.sitings if offer not in known]):
            return None
        self._estimate(offered, known)
        plan = self._sized()
        if to_beat < math.inf and (plan.fails() or (1 - MOST_TRIMMED) * plan.cost() > to_beat):
            return None
        if to_beat < math.inf and plan.cost(self._trimmed(plan)) > (1 - LEAST_GAIN) * to_beat:
            return None
        best = self._confirmed(plan)
        # Outages turn drivers away, which the choice of sites knows nothing of. A station nearby takes them.
        for _ in range(MOST_RELIEFS):
            if best.has_causes or best.served_share >= self._serve:
                break
            more = self._relieved(best.plan, [_closing(own, self._serve) for own in best.stages])
            if more == best.plan or (other := self._confirmed(more)).served_share <= best.served_share:
                break
            best = other
        return best

    def _siting(self, stage: Stage, offer: Services) -> SiteSearch:
        (siting := stage.siting(offer)).allowed_unserved(self._serve)
        if not siting.coverage.needing:
            when = f" in {stage.period.begins}" * (len(self._stages) > 1)
            raise InputError(
                f"No trip needs a swap{when}, so there is nothing to design. See the demand's soc."
            )
        return siting

    def _estimate(self, offered: Sequence[Services], known: Collection[Services]) -> None:
        """Let theory size the likeliest plans: the best of each offer, and then the best of all."""
        ranked = []
        for offer in offered:
            own = sorted(self._sites_by_stage(offer), key=lambda each: each[0])
            ranked += [(number > 0, cost, offer, sites) for number, (cost, sites) in enumerate(own)]
        ranked.sort(key=lambda each: each[:2])
        for *_, offer, sites in ranked[: max(self._scale.estimated, len(offered))]:
            self._plan(
                offer, [stage.layout(offer, own) for stage, own in zip(self._stages, sites, strict=True)]
            )
        if not self._method.equal:
            self._thin(min(self._plans.values(), key=lambda each: (not each.can_cope, each.estimate)), known)

    def _sites_by_stage(self, offer: Services) -> Iterator[tuple[float, list[Sites]]]:
        """The best sites for the last stage, each with the best part of them for every stage before.

        So an early station stands where it is still wanted later. Each comes with a quick estimate.
        """
        layouts, estimates = self._layouts.setdefault(offer, []), []
        for stage, siting in zip(self._stages, self.sitings[offer], strict=True):
            most = siting.coverage.served_share(siting.least_unserved)
            share = max(min(stage.with_margin(siting.coverage, self._serve), most), self._serve)
            layouts.append(own := Layouts(siting, share))
            models = self._network(stage, stage.layout(offer, own.fewest)).search.models
            estimates.append(
                partial(CostByLoad(stage, offer, siting.coverage, models), equal=self._method.equal)
            )
        if len(layouts) == 1:
            self._plan(offer, [self._stages[0].layout(offer, layouts[0].fewest)])
        finals = layouts[-1].ranked(estimates[-1])
        for final in list(finals)[: self._scale.estimated]:
            sites, cost = [final], self._stages[-1].period.weight * finals[final]
            for stage, own, estimate in [*zip(self._stages, layouts, estimates, strict=True)][-2::-1]:
                # If the later sites do not serve this stage's traffic, its own are built and stay.
                costs = own.ranked(estimate, within=sites[0]) or own.ranked(estimate)
                sites.insert(0, next(iter(costs)))
                cost += stage.period.weight * costs[sites[0]]
            yield cost, list(accumulate(sites, self._joined))

    def _thin(self, plan: Plan, known: Collection[Services]) -> None:
        """Take one service after another from each site, where the others still serve and it saves."""
        tries = 2 * self._scale.estimated
        for node in plan.networks[-1].layout:
            left = plan.networks[-1].layout[node].fewer()
            while left and tries:
                offer = left.pop(0)
                layouts = [
                    {**own.layout, node: own.stage.services(offer, node)}
                    if node in own.layout
                    else own.layout
                    for own in plan.networks
                ]
                if Services.together(layouts[-1].values()) in known or not all(
                    all(layout.values()) and stage.serves(layout, self._serve)
                    for stage, layout in zip(self._stages, layouts, strict=True)
                ):
                    continue
                other, tries = self._plan(plan.offer, layouts), tries - 1
                # A service that nobody would use goes, even where the estimates are too coarse to show it.
                if other != plan and all(offer | own.used_at(node) == offer for own in plan.networks):
                    del self._plans[plan.networks]
                if plan.networks not in self._plans or (other.can_cope and other.estimate < plan.estimate):
                    plan, left = other, offer.fewer()

    def _sized(self) -> Plan:
        """Simulate the plans that theory finds cheapest, and pick the best."""
        ranked = sorted(self._plans.values(), key=lambda each: each.estimate)
        coping = [each for each in ranked if each.can_cope][: self._scale.simulated]
        for rival in (each for each in coping if each.estimate <= RIVAL * coping[0].estimate):
            firsts = [own.trial or own.search.first() for own in rival.networks]
            if rival.cost(firsts) < (1 - LEAST_GAIN) * min(map(Plan.cost, self._passing()), default=math.inf):
                for own, first in zip(rival.networks, firsts, strict=True):
                    own.trial = own.trial or own.search.enough(first)
        # Where limits bind, a controller that spreads drivers may do with sites that theory rules out. So
        # the cheapest are sized too, and get more stations beside those that fail.
        cheapest = ranked[0]
        for _ in range(MOST_RELIEFS + 1):
            if not any(each.estimate <= cheapest.estimate for each in self._passing()):
                cheapest = self._relieved(cheapest, [own.failing() for own in cheapest.networks])
        return min((each for each in self._plans.values() if each.is_sized), key=_rank)

    def _trimmed(self, plan: Plan) -> list[Trial]:
        trials = list[Trial]()
        for network in plan.networks:
            trials.append(network.trimmed(trials[-1].choice if trials else {}))
        return trials

    def _confirmed(self, plan: Plan) -> Found:
        stages, trials, floor = list[Confirmation](), self._trimmed(plan), Choice()
        for network, trial in zip(plan.networks, trials, strict=True):
            searched = network.search.at_least(floor, trial)
            stages.append(
                confirmation(self._method.runner, network.search, searched, network.year_of, network.title)
            )
            floor = stages[-1].choice
        return Found(plan, stages, plan.cost(trials))

    def _relieved(self, plan: Plan, busy: Sequence[list[str]]) -> Plan:
        """The plan with one more station beside each of a stage's `busy` ones. It stays in later stages."""
        stages = zip(self._layouts[plan.offer], plan.networks, busy, strict=True)
        sites = accumulate(
            (layouts.relieved(tuple(own.layout), nodes) for layouts, own, nodes in stages), self._joined
        )
        pairs = zip(plan.networks, sites, strict=True)
        return self._plan(
            plan.offer, [{**own.stage.layout(plan.offer, nodes), **own.layout} for own, nodes in pairs]
        )

    def _passing(self) -> list[Plan]:
        return [each for each in self._plans.values() if each.is_sized and not each.fails()]

    def _joined(self, some: Sites, others: Sites) -> Sites:
        return tuple(node for node in self._stages[-1].scenario.roads.graph if node in some or node in others)

    def _plan(self, offer: Services, layouts: Sequence[Layout]) -> Plan:
        networks = tuple(map(self._network, self._stages, layouts))
        return self._plans.setdefault(networks, Plan(offer, networks))

    def _network(self, stage: Stage, layout: Layout) -> Network:
        if (key := (stage, *layout.items())) not in self._networks:
            names = [stage.build.capitalize(), str(stage.period.begins) * (len(self._stages) > 1)]
            title = f"{', '.join(filter(None, names))}: " * any(names)
            self._networks[key] = Network(stage, layout, self._method, title)
        return self._networks[key]


def _rank(plan: Plan) -> tuple[float, float]:
    """Plans that pass go by their cost, and the others by how near they come."""
    found = [each for own in plan.networks for each in own.sized().found.values()]
    if plan.fails() and not all(each.estimate_passes for each in found):
        return 2, max(each.excess_min for each in found)
    return plan.fails(), plan.cost()


def _closing(tried: Confirmation, serve: float) -> list[str]:
    """Of the stations that have outages, the busiest, in proportion to the trips that are missing.

    All count if none has any.
    """
    timelines, share = tried.simulated.year.timelines, tried.simulated.served_share
    outages = [each.station for own in timelines for each in own.scenario.settings.outages]
    closing = [node for node in tried.choice if node in outages or None in outages] or list(tried.choice)
    closing.sort(key=lambda node: -tried.search.models[node].demands[0].visits)
    return closing[: math.ceil((serve - share) / (1 - share) * len(closing))] if share < serve else []
