"""The last word on a design: a simulated year, in which each station must meet the target."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from ...experiments.runner import Runner
from ...runtime.steady_state.repeating import DAY_H
from ...scenario.scenario import Scenario
from ..appraisal.service import YEAR_RISK
from ..appraisal.simulated import SimulatedYear, may_release, simulate_parts, simulate_year
from ..sizing.moves import enlarged
from ..sizing.outcome import Outcome, outcome
from ..sizing.search import Choice, Search, Trial
from ..sizing.sizes import Sizes
from ..sizing.trials import Sample
from ..year import Year

MOST_YEARS, MOST_LOOKS = 4, 6
FIRST_MONTHS = 0, 6  # January and July
_AT_SITE = "or its site's limit in the table of candidates, or add candidates near it."
_REMEDIES = {size: f"Raise design.max_{size} {_AT_SITE}" for size in ("batteries", "bays", "grid_kw")} | {
    "chargers": f"Raise design.max_batteries {_AT_SITE}",
    "outages": "Add candidates near it, so that its drivers have another station to go to.",
}


class Judged(NamedTuple):
    choice: Choice
    simulated: SimulatedYear
    replications: int
    outcome: Outcome


class YearTrials:
    """Like `Trials`, but each trial is a calendar year whose days are its replications."""

    def __init__(
        self, runner: Runner, search: Search, build: Callable[[Mapping[str, Sizes]], Scenario]
    ) -> None:
        self._runner, self._search, self._build = runner, search, build
        self._last: SimulatedYear

    def run(
        self,
        sizes: Mapping[str, Sizes],
        replications: range,
        title: str,
        rule: str | None = None,
        outages: bool = True,
    ) -> list[Sample]:
        self._last = simulate_year(self._runner, self._year(sizes), title, rule, outages)
        return self._by_kind(self._last)

    def judged(self, searched: Trial) -> Judged:
        """The first year in which all stations pass, or the last that was tried."""
        search, failures = self._search, Counter[str]()
        # Rare days are too few in one year to bound a percentile, so fresh replications of them do that.
        # Where the search has failed, they also show the cause more cheaply than more years would.
        has_rare_days = any(days.after for days in search.trials.kinds)
        fresh = search.confirmed(searched) if has_rare_days or search.stuck else None
        choice = fresh.choice if fresh else self._after_first_looks(searched.choice)
        may_grow = not any(found.misses for found in (fresh or searched).found.values())
        number = 1
        while True:
            samples = self.run(search.sizes(choice), range(1), f"The year, try {number}")
            found = search.findings(choice, samples, YEAR_RISK, strict=True)
            trial = searched._replace(choice=choice, samples=samples, found=found, risk=YEAR_RISK)
            failures.update(failed := [unit for unit, each in found.items() if not each.passed])
            larger = {
                unit: enlarged(choice[unit], found[unit], search.queue(unit), failures[unit])
                for unit in failed
            }
            can_grow = all(larger[unit] != choice[unit] and unit not in search.stuck for unit in failed)
            if not (failed and may_grow and can_grow and number < MOST_YEARS):
                simulated, before = self._last, len(fresh.replications) if fresh else 0
                return Judged(choice, simulated, before + len(simulated.runs), self._outcome(fresh, trial))
            choice, number = choice | larger, number + 1

    def _after_first_looks(self, choice: Choice) -> Choice:
        """A failed year is dear, so stations grow until two of its months pass. Those are not run twice.

        A bay is dear as well, so a close call without one is left to the whole year.
        """
        search, failures = self._search, Counter[str]()
        for number in range(1, MOST_LOOKS + 1):
            year = self._year(search.sizes(choice))
            parts = {part: () for part in year.parts if part.month in FIRST_MONTHS}
            simulated = simulate_parts(self._runner, year, parts, f"Two months of the year, try {number}")
            findings = search.findings(choice, self._by_kind(simulated), search.risk)
            larger = dict(choice)
            for unit, found in findings.items():
                if not found.passed:
                    found = found._replace(lacks_bays=found.lacks_bays and not found.may_pass)
                    larger[unit] = search.larger(choice[unit], unit, found, failures[unit])
                    failures[unit] += 1
            if larger == choice:
                break
            choice = larger
        return choice

    def _year(self, sizes: Mapping[str, Sizes]) -> Year:
        return Year(self._build(sizes), may_release(self._runner.specification.controllers[0]))

    def _by_kind(self, simulated: SimulatedYear) -> list[Sample]:
        return [
            replace(
                simulated.runs[0],
                days=days._replace(hours=DAY_H),
                records=records,
                goes_by_estimate=days.after is not None,
            )
            for kind, days in enumerate(self._search.trials.kinds)
            if (records := simulated.of_kind(kind))
        ]

    def _outcome(self, fresh: Trial | None, year: Trial) -> Outcome:
        search, has_failed = self._search, not all(found.passed for found in year.found.values())
        if fresh and fresh.choice == year.choice:
            samples = [each for each in fresh.samples if has_failed or each.days.after]
            if samples and not all(
                found.passed for found in search.findings(year.choice, samples, fresh.risk, True).values()
            ):
                return outcome(search, fresh, _REMEDIES)
        return outcome(search, year, _REMEDIES, self.run)
