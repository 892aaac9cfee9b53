"""The search for sizes by simulation: start from theory's, enlarge those that fail, and trim those that pass.

All stations move in the same trials, so a larger network needs no more of them. Every trial of the search
meets the same vehicles, which leaves all later replications fresh for `confirming`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from ...runtime.steady_state.repeating import Days
from .expected import Customers, ExpectedVisits
from .findings import Finding, finding, worst
from .moves import Trimming, enlarged
from .sizes import Sizes, largest, stock_words
from .theory import StationModel
from .trials import Sample, Trials
from .verdicts import ALLOWED

SEARCH_RISK = 0.2  # the risk of passing a lone station that just misses; less for several
MANY_STATIONS = 8
STEPS_WITHOUT_GAIN = 3  # a station is given up when so many larger sizes in a row did not shorten its waits
PILOT_RUNS = 4  # the replications of a trial that fits a quick rule's sizes to a slow controller
OTHER_LOAD = 0.1  # theory is asked again where a station's visits differ from its own by more than this share

Choice = dict[str, Sizes]
"""The sizes chosen, by station."""


class Effort(NamedTuple):
    runs: int
    """The replications in a trial of the search."""
    trims: int
    """The most trials that look for cheaper sizes."""
    most_fresh: int
    """The most replications in a try at confirming, as a multiple of the fewest."""


class Trial(NamedTuple):
    """One choice of sizes, and how each station fared with it."""

    choice: Choice
    samples: list[Sample]
    found: dict[str, Finding]
    costs: dict[str, float]
    risk: float
    replications: range
    controller: str
    given_up: frozenset[str] = frozenset()
    """The stations that no larger size helps."""

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    @property
    def failed(self) -> list[str]:
        return [station for station, found in self.found.items() if not found.passed]


class SizeSearch:
    """`search.trimmed(search.enough())` gives the cheapest sizes that it finds.

    Sizes cost their model's price, unless `measure` gives each station's cost in a trial. `guess` gives the
    sizes to start from, likeliest first, for the models of the stations that will share them.
    """

    def __init__(
        self,
        trials: Trials,
        models: Mapping[str, StationModel],
        effort: Effort,
        measure: Callable[[Sequence[Sample]], dict[str, float]] | None = None,
        guess: Callable[[StationModel, Sequence[StationModel]], list[Sizes]] = lambda own, _: [own.cheapest],
        equal: bool = False,
    ) -> None:
        self.trials, self.models, self.effort, self.equal = trials, dict(models), effort, equal
        self._measure, self._guess, self._runs = measure, guess, effort.runs
        self._guessed: dict[StationModel, list[Sizes]] = {}
        self._rule: str | None = None
        self.risk = SEARCH_RISK / math.sqrt(len(models))
        """The probability that a trial of the search passes a station which just misses."""
        self.takes_large_steps = len(models) > MANY_STATIONS and not equal
        """One station's failure costs a trial for all, so large networks and slow controllers risk fewer."""
        self.history: list[Trial] = []

    def model(self, station: str) -> StationModel:
        """The model that a station is sized by. Equal stations move alike, on the busiest one's."""
        return max(self._sharing(station), key=lambda model: model.demands[0].visits)

    def first(self, known: Choice | None = None) -> Trial:
        """A trial of theory's sizes, or of the `known` ones where a station gets the traffic it expected."""
        known = dict(known or {})

        def start() -> Trial:
            return self.trial({each: known.get(each) or self._guesses(each)[0] for each in self.models})

        samples = start().samples
        # A controller may send drivers elsewhere than they would go by themselves.
        for station, model in self.models.items():
            customers = model.demands[0].streams
            seen = [{who: fmean(own.of(station, who, "visits")) for who in customers} for own in samples]
            if any(map(self._differs, model.demands, seen)):
                demands = list(map(ExpectedVisits.with_visits, model.demands, seen))
                self.models[station] = replace(model, demands=demands)
                known.pop(station, None)
        return start()

    def enough(self, start: Trial | None = None, passed: Collection[str] = ()) -> Trial:
        """Enlarge the stations that fall short, until none does. Some may have `passed` before."""
        trial = start or self.first()
        given_up, excesses_min = trial.given_up, defaultdict[str, list[float]](list)
        while short := self.short(trial, passed):
            passed, choice = trial.choice.keys() - short, dict(trial.choice)
            is_unfilled = any(excesses_min[each] and self._is_unfilled(trial, each) for each in short)
            if is_unfilled and self.trials.lengthen_warmup():
                excesses_min.clear()  # other vehicles now fall in the days that count
                short = []
            for station in short:
                found, tried = trial.found[station], excesses_min[station]
                tried.append(found.excess_min)
                # The step doubles with each failure, and begins doubled after a plain miss.
                doublings = len(tried) - 1 + (tried[0] > 0 or self.takes_large_steps)
                larger = enlarged(choice[station], found, self.model(station), doublings)
                before_min = min(tried[:-STEPS_WITHOUT_GAIN], default=math.inf)
                gains = found.estimate_passes or min(tried[-STEPS_WITHOUT_GAIN:]) < before_min - 1e-6
                if gains and larger != choice[station] and not found.is_hopeless:
                    choice[station] = larger
                else:
                    given_up |= {station}
            trial = self.trial(choice)._replace(given_up=given_up)
        return trial

    def trimmed(self, start: Trial) -> Trial:
        """The cheapest sizes found that pass the search. None are sought once the target is out of reach."""
        if any(found.clearly_misses for found in start.found.values()):
            return start
        best, is_simulated = start, self._measure is not None
        trimmings = {
            each: Trimming(sizes, start.costs[each], self.model(each), is_simulated, self._guesses(each)[1:])
            for each, sizes in start.choice.items()
            if each not in start.given_up
        }

        def tried(proposals: Choice) -> Trial:
            choice = start.choice | {station: own.best for station, own in trimmings.items()} | proposals
            return self.trial(choice)._replace(given_up=start.given_up)

        for _ in range(self.effort.trims):
            if not (proposals := {each: own.proposal for each, own in trimmings.items() if own.proposal}):
                break
            trial = tried(proposals)
            crowds = self._crowds_a_bay(trial, best)
            if trial.cost < best.cost and not (crowds or self.short(trial, trial.choice.keys() - proposals)):
                best = trial
            for station, sizes in proposals.items():
                # A bay is dear, so a close call without one is left to a confirmation that can look closer.
                spares_bay = (
                    sizes["bays"] < trimmings[station].best["bays"] and trial.found[station].is_close_call
                )
                will_do = self.will_do(trial, station) or (spares_bay and self.effort.most_fresh > 1)
                trimmings[station].judge(trial.costs[station] if will_do and not crowds else None)
        # Each station's best sizes were found beside other neighbours, so together they may fall short.
        together = self.enough(tried({}), passed=start.choice)
        is_sound = together.given_up == start.given_up and not self._crowds_a_bay(together, best)
        return together if is_sound and together.cost <= best.cost else best

    def at_least(self, floor: Choice, trial: Trial) -> Trial:
        """Raise the smallest sizes that are allowed from now on, and give the `trial` those it lacks."""
        if self.equal and floor:
            floor = dict.fromkeys(self.models, largest(floor.values()))
        for station, sizes in floor.items():
            self.models[station] = replace(
                self.models[station], allowed=self.models[station].allowed.above(sizes)
            )
        raised = {station: largest([trial.choice[station], sizes]) for station, sizes in floor.items()}
        return trial._replace(choice=trial.choice | raised)

    def by_quick_rule(self, rule: str) -> Trial:
        """For a slow controller: the sizes that a quick `rule` needs, fitted to it in a few small trials."""
        self._rule = rule
        quick = self.trimmed(self.enough())
        self.trials.reach_steady_state(quick.choice, quick.given_up, self._runs, rule)
        known = {station: sizes for station, sizes in quick.choice.items() if station not in quick.given_up}
        self._rule, self._runs, self.takes_large_steps = None, min(self._runs, PILOT_RUNS), True
        first = self.first(known)
        return self.enough(first, [station for station in known if first.choice[station] == known[station]])

    def will_do(self, trial: Trial, station: str) -> bool:
        """Whether it passed, or else lacks only bays, plugs or their power, of which it may have no more."""
        found = trial.found[station]
        can_add = any(self._can_grow(trial, station, size) for size in found.lacks)
        return found.passed or not (found.short_racks or can_add or found.is_hopeless)

    def short(self, trial: Trial, passed: Collection[str] = ()) -> list[str]:
        """The stations to enlarge. One that has `passed` before need only have its estimate on target.

        Each move of a neighbour sends it other drivers, and among many some would always fail by chance.
        """
        excused = trial.given_up.union(each for each in passed if trial.found[each].estimate_passes)
        return [each for each in trial.choice if not (each in excused or self.will_do(trial, each))]

    def findings(
        self, choice: Choice, samples: Sequence[Sample], risk: float, strict: bool = True, alone: bool = False
    ) -> dict[str, Finding]:
        """By station, the worst over the kinds of day. Equal stations share one, unless judged `alone`."""
        found = {
            each: worst(finding(one, each, sizes, self.models[each].allowed, risk, strict) for one in samples)
            for each, sizes in choice.items()
        }
        return dict.fromkeys(found, worst(found.values())) if self.equal and not alone else found

    def trial(
        self, choice: Choice, fresh: range | None = None, risk: float = 0.0, kinds: Sequence[Days] = ()
    ) -> Trial:
        """Simulate these sizes, on the search's replications, or on `fresh` ones of some `kinds` of day."""
        replications, controller = fresh or range(self._runs), self._rule or self.trials.controller
        for last in self.history[-1:]:
            is_same = (last.choice, last.replications, last.controller) == (choice, replications, controller)
            if is_same and self.trials.is_current(last.samples):
                return last
        stage = self._rule or ("confirm" if fresh else "search")
        title = f"Trial {len(self.history) + 1} ({stage}), {stock_words(choice.values())}"
        samples = self.trials.run(choice, replications, title, self._rule, kinds=kinds)
        found = self.findings(choice, samples, risk := risk or self.risk, strict=bool(fresh))
        prices = {station: self.models[station].price(sizes) for station, sizes in choice.items()}
        costs = self._measure(samples) if self._measure and not fresh else prices
        costs = dict.fromkeys(costs, sum(costs.values()) / len(costs)) if self.equal else costs
        self.history.append(Trial(choice, samples, found, costs, risk, replications, controller))
        return self.history[-1]

    def _sharing(self, station: str) -> list[StationModel]:
        return list(self.models.values()) if self.equal else [self.models[station]]

    def _guesses(self, station: str) -> list[Sizes]:
        if (model := self.model(station)) not in self._guessed:
            self._guessed[model] = self._guess(model, self._sharing(station))
        return self._guessed[model]

    def _can_grow(self, trial: Trial, station: str, *names: str) -> bool:
        return all(self.models[station].allowed.can_grow(trial.choice[station], name) for name in names)

    def _is_unfilled(self, trial: Trial, station: str) -> bool:
        """Whether a station has had no time to charge its stock, so that more batteries cannot help."""
        found, can_add_power = trial.found[station], self._can_grow(trial, station, "chargers", "grid_kw")
        return bool(found.short_racks) and found.is_still_filling and not can_add_power

    def _crowds_a_bay(self, trial: Trial, before: Trial) -> bool:
        """Whether smaller neighbours send a station more drivers than its largest number of bays can take."""
        return any(
            found.late_for_bays > max(ALLOWED, before.found[station].late_for_bays)
            and not self._can_grow(trial, station, "bays")
            for station, found in trial.found.items()
        )

    def _differs(self, demand: ExpectedVisits, seen: Mapping[Customers, float]) -> bool:
        """Whether any mean visits differ by more than Poisson arrivals would, and by enough to matter."""
        pairs = [(demand.visits_of(who), visits) for who, visits in seen.items()]
        return any(
            abs(own - mean) > max(OTHER_LOAD * mean, 3 * math.sqrt(mean / self._runs)) for mean, own in pairs
        )
