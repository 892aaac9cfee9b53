"""The last word on a design: a simulated year, in which each station must meet the target."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

from ...scenario.scenario import Scenario
from ..appraisal.service import YEAR_RISK
from ..appraisal.simulated import SimulatedYear, may_release, simulate_year
from ..runner import Runner
from ..settling.repeating import DAY_H
from ..settling.year import Year
from ..sizing.moves import enlarged
from ..sizing.outcome import Outcome, outcome
from ..sizing.search import Search, Trial
from ..sizing.sizes import Sizes
from ..sizing.trials import Sample

MOST_YEARS = 4
_AT_SITE = "or its site's limit in the table of candidates, or add candidates near it."
_REMEDIES = {size: f"Raise design.max_{size} {_AT_SITE}" for size in ("batteries", "bays", "grid_kw")} | {
    "chargers": f"Raise design.max_batteries {_AT_SITE}",
    "outages": "Add candidates near it, so that its drivers have another station to go to.",
}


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
        year = Year(self._build(sizes), may_release(self._runner.specification.entrants[0]))
        self._last = simulate_year(self._runner, year, title, rule, outages)
        # Rare days are too few in one year to bound a percentile. The fresh replications have done that.
        return [
            replace(
                self._last.runs[0],
                days=days._replace(hours=DAY_H),
                records=self._last.of_kind(kind),
                goes_by_estimate=days.after is not None,
            )
            for kind, days in enumerate(self._search.trials.kinds)
        ]

    def judged(self, confirmed: Trial) -> tuple[Trial, SimulatedYear, Outcome]:
        """The first year in which all stations pass, or the last that was tried, and what it comes to."""
        search, choice, failures = self._search, confirmed.choice, Counter[str]()
        may_grow = not any(found.misses for found in confirmed.found.values())
        number = 1
        while True:
            samples = self.run(search.sizes(choice), range(1), f"The year, try {number}")
            found = search.findings(choice, samples, YEAR_RISK, strict=True)
            trial = confirmed._replace(choice=choice, samples=samples, found=found, risk=YEAR_RISK)
            failures.update(failed := [unit for unit, each in found.items() if not each.passed])
            larger = {
                unit: enlarged(choice[unit], found[unit], search.queue(unit), failures[unit])
                for unit in failed
            }
            can_grow = may_grow and all(
                larger[unit] != choice[unit] and unit not in search.stuck for unit in failed
            )
            if not (failed and can_grow and number < MOST_YEARS):
                return trial, self._last, self._outcome(confirmed, trial)
            choice, number = choice | larger, number + 1

    def _outcome(self, confirmed: Trial, year: Trial) -> Outcome:
        """Where the fresh replications failed as well, they show the cause more cheaply than more years."""
        search, has_failed = self._search, not all(found.passed for found in year.found.values())
        if confirmed.choice == year.choice and (
            samples := [each for each in confirmed.samples if has_failed or each.days.after]
        ):
            findings = search.findings(year.choice, samples, confirmed.risk, strict=True)
            if not all(found.passed for found in findings.values()):
                return outcome(search, confirmed, _REMEDIES)
        return outcome(search, year, _REMEDIES, self.run)
