"""From theory's sizes to confirmed ones. All stations move in the same trials, so more of them add none."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from scipy.special import ndtr, ndtri

from ...runtime.steady_state.repeating import DAY_H
from .findings import Finding, finding, worst
from .moves import enlarged, trimming
from .sizes import Sizes
from .theory import Queue
from .trials import Sample, Trials
from .verdicts import ALLOWED, ample_visits, replications_needed

RISK = 0.05  # of a wrong confirmation, over all tries together
SEARCH_RISK = 0.2  # that the search passes a lone station which just misses; less where there are more
TRIES = 8
FRESH_PER_RUN, FEWEST_FRESH = 4, 10
FEWEST_FOR_DRIFT = 4
FEW_UNITS = 8
IDLE_STEPS = 3  # a station is given up when so many larger sizes in a row did not shorten its waits
NOISE = 0.005  # of a measured cost: a few replications cannot tell a smaller gain from chance
FLAT_STEPS = 3  # a station is trimmed no further when so many other sizes that passed gained no more
PILOT_RUNS = 4  # in a trial that fits a stand-in's sizes to the study's own controller
OTHER_LOAD = 0.1  # theory is asked again where a station's visits differ from its own by more than this share

Choice = dict[str, Sizes]
"""By unit: a station, or all stations where they must be equal."""
Measure = Callable[[Sequence[Sample]], Mapping[str, float]]
"""By station: what it cost in a trial."""
Guesses = Callable[[Sizes, Sequence[Queue]], list[Sizes]]
"""From the least that a unit needs by theory, and its stations' queues: sizes to try, likeliest first."""


class Effort(NamedTuple):
    runs: int
    """Replications in a trial of the search."""
    trims: int
    """The most trials that look for cheaper sizes."""
    most_fresh: int
    """The most replications in a try at confirming, as a multiple of the fewest."""


class Trial(NamedTuple):
    choice: Choice
    samples: list[Sample]
    found: dict[str, Finding]
    costs: dict[str, float]
    risk: float
    replications: range

    @property
    def cost(self) -> float:
        return sum(self.costs.values())


def risk_of_try(number: int) -> float:
    """Half of `RISK` for the first, and ever less: all tries together have no more than `RISK`."""
    return RISK / (number * (number + 1))


class Search:
    """The search always meets the same vehicles, those of the first replications. Later ones are fresh."""

    def __init__(
        self,
        trials: Trials,
        queues: Mapping[str, Queue],
        effort: Effort,
        measure: Measure | None = None,
        equal: bool = False,
        title: str = "",
        guesses: Guesses = lambda lean, _: [lean],
    ) -> None:
        """Without a `measure`, sizes cost their queue's price."""
        self.trials, self.queues, self.effort = trials, dict(queues), effort
        self._measure, self._title, self._count = measure, title, 0
        self._guesses, self._runs, self._is_settled = guesses, effort.runs, False
        self._rule: str | None = None
        self._known: set[str] = set()
        self.members = {"": list(queues)} if equal else {station: [station] for station in queues}
        self._is_dear = len(self.members) > FEW_UNITS
        """Whether to take larger steps, because trials are slow or one of many stations may waste them."""
        self.risk = SEARCH_RISK / math.sqrt(len(queues))
        """That a trial of the search passes a station which just misses."""
        self.stuck: set[str] = set()
        """The units that no larger size helps."""
        self.rows: list[dict[str, Any]] = []

    def sizes(self, choice: Choice) -> dict[str, Sizes]:
        return {station: sizes for unit, sizes in choice.items() for station in self.members[unit]}

    def queue(self, unit: str) -> Queue:
        """That of its busiest station."""
        return max(
            map(self.queues.__getitem__, self.members[unit]), key=lambda queue: queue.demands[0].visits
        )

    def _guessed(self, unit: str) -> list[Sizes]:
        return self._guesses(self.queue(unit).cheapest, [self.queues[each] for each in self.members[unit]])

    def by_stand_in(self, rule: str) -> Trial:
        """For a slow controller: the sizes that a quick `rule` needs, fitted to it in a few small trials."""
        self._rule = rule
        quick = self.trimmed(self.enough())
        self._settle(quick)
        known = {unit: sizes for unit, sizes in quick.choice.items() if unit not in self.stuck}
        self._rule, self._runs, self.stuck = None, min(self._runs, PILOT_RUNS), set()
        self._is_dear = True
        return self.enough(self.first(known))

    def first(self, known: Choice | None = None) -> Trial:
        """Of theory's sizes for the drivers who come. The `known` ones passed under another controller."""
        known = dict(known or {})

        def start() -> Choice:
            return {unit: known.get(unit) or self._guessed(unit)[0] for unit in self.members}

        trial = self._trial(start())
        # A controller may send drivers elsewhere than they would go by themselves.
        for station, queue in self.queues.items():
            seen = [sample.column(station, "visits") for sample in trial.samples]
            pairs = zip(seen, queue.demands, strict=True)
            if any(_differs(float(visits.mean()), demand.visits, len(visits)) for visits, demand in pairs):
                self.queues[station] = queue.with_visits([float(visits.mean()) for visits in seen])
                known.pop(station, None)
        self._known = set(known)
        return self._trial(start())

    def enough(self, first: Trial | None = None) -> Trial:
        """Sizes that pass the search where any can."""
        return self._grown((first or self.first()).choice, passed=self._known)

    def trimmed(self, start: Trial) -> Trial:
        """The cheapest sizes found that pass the search. None are sought once the target is out of reach."""
        if any(found.misses for found in start.found.values()):
            return start
        best, choice, costs, flat = start, dict(start.choice), dict(start.costs), Counter[str]()
        searches = {
            unit: trimming(sizes, self.queue(unit), self._measure is not None, self._guessed(unit)[1:])
            for unit, sizes in choice.items()
            if unit not in self.stuck
        }
        moves = {unit: sizes for unit, search in searches.items() if (sizes := next(search, None))}
        for _ in range(self.effort.trims):
            if not moves:
                break
            trial = self._trial(choice | moves)
            crowds = self._crowds_a_bay(trial, best)
            if trial.cost < best.cost and not (crowds or self._short(trial, choice.keys() - moves)):
                best = trial
            for unit in list(moves):
                will_do = self._will_do(trial, unit) or self._may_spare_a_bay(trial, unit, choice[unit])
                will_do &= not crowds
                if will_do and self._measure:
                    flat[unit] = (
                        0 if costs[unit] - trial.costs[unit] > NOISE * abs(costs[unit]) else flat[unit] + 1
                    )
                if is_better := will_do and trial.costs[unit] < costs[unit]:
                    choice[unit], costs[unit] = moves[unit], trial.costs[unit]
                del moves[unit]
                if flat[unit] < FLAT_STEPS:
                    with suppress(StopIteration):
                        moves[unit] = searches[unit].send(is_better)
        # What the stations do to each other is mended here.
        stuck, mended = set(self.stuck), self._grown(choice, passed=set(choice))
        if self.stuck == stuck and mended.cost <= best.cost and not self._crowds_a_bay(mended, best):
            return mended
        self.stuck = stuck
        return best

    def confirmed(self, searched: Trial) -> Trial:
        """The last try. Each has a smaller risk than the one before, and new sizes get new replications."""
        self._settle(searched)
        fewest = max(FRESH_PER_RUN * self.effort.runs, FEWEST_FRESH)
        most, trial, failures = fewest * self.effort.most_fresh, searched, Counter[str]()
        count, first = fewest, max(self.effort.runs, FEWEST_FOR_DRIFT)
        # A station that has lost the search's margin to its neighbours' moves is given it back.
        choice = searched.choice | {
            unit: self.larger(searched.choice[unit], unit, searched.found[unit], 0)
            for unit in self._short(searched, passed=())
            if not (count < most and searched.found[unit].is_close_call)
        }
        for number in range(1, TRIES + 1):
            count = max(count, _enough_for_an_interval(trial.samples, risk_of_try(number), most))
            trial = self._trial(choice, range(first, first + count), risk_of_try(number))
            if not (failed := [unit for unit, found in trial.found.items() if not found.passed]):
                break
            choice = self._after_failing(trial, number, failures, can_look_closer=count < most)
            if any(self._is_given_up(trial, unit, choice[unit], count >= most) for unit in failed):
                break
            is_same = choice == trial.choice
            first += 0 if is_same else count
            if is_same or any(trial.found[unit].may_pass for unit in failed):
                count = min(2 * count, most)
        return trial

    def _is_given_up(self, trial: Trial, unit: str, larger: Sizes, is_last_look: bool) -> bool:
        """Whether a unit that failed gets nothing of what it lacks, and more replications will not help."""
        found, sizes = trial.found[unit], trial.choice[unit]
        if larger == sizes:
            return is_last_look or found.misses
        return is_last_look and found.lacks_bays and larger.bays == sizes.bays

    def _after_failing(
        self, trial: Trial, number: int, failures: Counter[str], can_look_closer: bool
    ) -> Choice:
        """Larger sizes where a station failed, or is likely to fail the next try.

        A bay is dear, so none is added while more replications and stock might confirm the station without.
        """
        margin = ndtri(1 - 0.5 / len(self.queues))
        wary = self.findings(
            trial.choice, trial.samples, float(ndtr(ndtri(risk_of_try(number + 1)) - margin))
        )
        choice = dict(trial.choice)
        for unit in trial.choice.keys() - self.stuck:
            found = wary[unit] if trial.found[unit].passed else trial.found[unit]
            if can_look_closer and found.is_close_call:
                found = found._replace(lacks_bays=False)
            if not (can_look_closer and trial.found[unit].passed):
                choice[unit] = self.larger(trial.choice[unit], unit, found, failures[unit] // 2)
            failures[unit] += not trial.found[unit].passed
        return choice

    def larger(self, sizes: Sizes, unit: str, found: Finding, failures: int) -> Sizes:
        """A unit's larger sizes for the next try at confirming."""
        return enlarged(sizes, found, self.queue(unit), failures + self._is_dear)

    def _grown(self, choice: Choice, passed: set[str]) -> Trial:
        """Enlarge the units that are short, until none is. Some may have `passed` with these sizes before."""
        failures, idle, before = Counter[str](), Counter[str](), dict[str, float]()
        while short := self._short(trial := self._trial(choice), passed):
            passed = choice.keys() - short
            choice = dict(choice)
            starved = [unit for unit in short if self._needs_longer_warmup(trial, unit)]
            if starved and any(unit in before for unit in starved) and self.trials.lengthen_warmup():
                before.clear()  # other vehicles now fall in the days that count
                continue
            for unit in short:
                found = trial.found[unit]
                idle[unit] = 0 if found.excess_min < before.get(unit, math.inf) - 1e-6 else idle[unit] + 1
                before[unit] = min(found.excess_min, before.get(unit, math.inf))
                # A plain miss takes a larger step.
                failures[unit] = max(failures[unit], not found.may_pass or self._is_dear)
                larger = enlarged(choice[unit], found, self.queue(unit), failures[unit])
                if (
                    found.is_overloaded
                    or larger == choice[unit]
                    or (idle[unit] >= IDLE_STEPS and not found.may_pass)
                ):
                    self.stuck.add(unit)
                else:
                    choice[unit] = larger
                failures[unit] += 1
        return trial

    def _needs_longer_warmup(self, trial: Trial, unit: str) -> bool:
        """More batteries cannot help a station that has had no time to charge those that it has."""
        found, allowed = trial.found[unit], self.queue(unit).allowed
        can_add_power = all(allowed.can_grow(trial.choice[unit], size) for size in ("chargers", "grid_kw"))
        return found.lacks_stock and found.is_still_filling and not can_add_power

    def _settle(self, trial: Trial) -> None:
        """Lengthen the warm-up until no stock drifts."""
        sizes, replications = self.sizes(trial.choice), range(max(self.effort.runs, FEWEST_FOR_DRIFT))
        watched = [station for unit in self.members.keys() - self.stuck for station in self.members[unit]]
        while watched and not self._is_settled:
            title = f"{self._title}Does the stock drift?"
            samples = self.trials.run(sizes, replications, title, run_on=True, rule=self._rule)
            drifts = any(sample.drifts(station) for sample in samples for station in watched)
            self._is_settled = not (drifts and self.trials.lengthen_warmup())

    def failing(self, trial: Trial) -> list[str]:
        """The stations that the search could not bring within the target, or not with its margin."""
        return [
            station
            for unit, found in trial.found.items()
            if not found.passed and (unit in self.stuck or self._will_do(trial, unit))
            for station in self.members[unit]
        ]

    def _will_do(self, trial: Trial, unit: str) -> bool:
        """Where no bay can be added, the search asks only that nobody waits longer for lack of batteries."""
        found = trial.found[unit]
        can_add_bay = self.queue(unit).allowed.can_grow(trial.choice[unit], "bays")
        return found.passed or not (found.lacks_stock or can_add_bay or found.is_overloaded)

    def _crowds_a_bay(self, trial: Trial, before: Trial) -> bool:
        """Whether smaller neighbours send a station more drivers than the most bays it may have can take."""
        return any(
            found.late_for_bays > max(ALLOWED, before.found[unit].late_for_bays)
            and not self.queue(unit).allowed.can_grow(trial.choice[unit], "bays")
            for unit, found in trial.found.items()
        )

    def _may_spare_a_bay(self, trial: Trial, unit: str, before: Sizes) -> bool:
        """A bay is dear, so a close call without one is left to the confirmation, if that can look closer."""
        has_fewer = trial.choice[unit].bays < before.bays
        return has_fewer and trial.found[unit].is_close_call and self.effort.most_fresh > 1

    def _short(self, trial: Trial, passed: Collection[str]) -> list[str]:
        """A unit that has `passed` before need only stay within the target, without the search's margin.

        Each move of a neighbour sends it other drivers, and among many some would always fail by chance.
        """
        return [
            unit
            for unit, found in trial.found.items()
            if not (unit in self.stuck or self._will_do(trial, unit) or (unit in passed and found.may_pass))
        ]

    def findings(
        self, choice: Choice, samples: Sequence[Sample], risk: float, strict: bool = False
    ) -> dict[str, Finding]:
        return {
            unit: worst(
                [finding(samples, each, sizes, self.queue(unit).allowed, risk, strict) for each in own]
            )
            for (unit, sizes), own in zip(choice.items(), self.members.values(), strict=True)
        }

    def _trial(self, choice: Choice, fresh: range | None = None, risk: float | None = None) -> Trial:
        sizes, stage = self.sizes(choice), "confirm" if fresh else "search"
        replications, risk = fresh or range(self._runs), risk or self.risk
        batteries = sum(each.batteries for each in sizes.values())
        title = f"{self._title}Trial {self._count + 1} ({self._rule or stage}), {batteries:,.0f} batteries"
        asked = dict(choice), replications, self._rule
        if self._count and asked == self._asked and self.trials.is_current(self._last.samples):
            return self._last
        samples, self._asked = self.trials.run(sizes, replications, title, rule=self._rule), asked
        found = self.findings(choice, samples, risk, strict=bool(fresh))
        prices = {station: self.queues[station].price(each) for station, each in sizes.items()}
        costs = self._measure(samples) if self._measure else prices
        by_unit = {unit: sum(costs[station] for station in own) for unit, own in self.members.items()}
        self._count += 1
        self._last = Trial(dict(choice), samples, found, by_unit, risk, replications)
        self.rows += [
            self._row(stage, unit, station) for unit, own in self.members.items() for station in own
        ]
        return self._last

    def _row(self, stage: str, unit: str, station: str) -> dict[str, Any]:
        trial = self._last
        keys, left = trial.choice[unit].keys, [each["stations"][station] for each in trial.samples[0].records]
        return {
            "trial": self._count,
            "stage": stage,
            "controller": self._rule or self.trials.controller,
            "replications": len(trial.replications),
            "station": station,
            "batteries": keys["batteries"],
            "p95_wait_min": trial.samples[0].waits(station, trial.risk, False).columns()["p95_wait_min"],
            "unfinished": sum(own["unfinished"] for own in left) / len(left),
            "passed": trial.found[unit].passed,
        } | keys


def _differs(seen: float, expected: float, runs: int) -> bool:
    """By more than Poisson's chance would make it, and by enough to matter."""
    return abs(seen - expected) > max(OTHER_LOAD * expected, 3 * math.sqrt(expected / runs))


def _enough_for_an_interval(samples: Sequence[Sample], risk: float, most: int) -> int:
    """The replications that a bound at this `risk` needs, and more for quiet stations if `most` will do."""
    visits = [sample.column(name, "visits").mean() for sample in samples for name in sample.scenario.stations]
    needs = [math.ceil(ample_visits(risk) / count) for count in visits if count]
    for_quiet = max((min(need, most) for need in needs if need <= 1.5 * most), default=0)
    return max(for_quiet, *(replications_needed(sample.days.hours / DAY_H, risk) for sample in samples))
