"""Confirming a design on a simulated year, in which each station must meet the wait target."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ...experiments.runner import Runner
from ...scenario.year_series import DAY_H
from ..appraisal.service import YEAR_RISK
from ..appraisal.simulated import SimulatedYear, simulate_parts, simulate_years
from ..sizing.causes import Cause, causes
from ..sizing.confirming import confirmed, grown
from ..sizing.search import Choice, SizeSearch, Trial
from ..sizing.trials import Sample
from ..year import Year

MOST_YEARS, MOST_PREVIEWS = 4, 6
PREVIEW_MONTHS = 0, 6  # January and July


class Confirmation(NamedTuple):
    search: SizeSearch
    choice: Choice
    simulated: SimulatedYear
    replications: int
    causes: list[Cause]
    """Empty if every station met the wait target."""


def confirmation(
    runner: Runner, search: SizeSearch, searched: Trial, year_of: Callable[[Choice], Year], stage: str
) -> Confirmation:
    """Enlarge the `searched` sizes until a whole year passes, or no larger size would help.

    The year's days are its replications. Rare days, such as holidays, are too few for an interval, so
    they are first confirmed on fresh replications of their own. The name of the `stage` begins each title.
    """

    def by_kind(simulated: SimulatedYear) -> list[Sample]:
        run = simulated.runs[0]
        return [
            replace(run, days=days._replace(hours=DAY_H), records=records, goes_by_estimate=bool(days.after))
            for kind, days in enumerate(search.trials.kinds)
            if (records := simulated.of_kind(kind))
        ]

    choice, found, replications, failures = searched.choice, [], 0, Counter[str]()
    if rare := [days for days in search.trials.kinds if days.after]:
        fresh = confirmed(search, searched, rare)
        choice, found, replications = fresh.choice, causes(search, fresh), len(fresh.replications)
    # A failed year is dear, so two of its months must pass first. The year does not run them again.
    for number in range(0 if found or searched.given_up else MOST_PREVIEWS):
        year = year_of(choice)
        parts = {part: () for part in year.parts if part.month in PREVIEW_MONTHS}
        title = f"{stage}Two months of the year, try {number + 1}"
        samples = by_kind(*simulate_parts(runner, [(year, parts)], title))
        findings = search.findings(choice, samples, search.risk, strict=False)
        if (larger := grown(search, choice, findings, failures, spares_bays=True)) == choice:
            break
        choice = larger
    number = 0
    while True:
        number += 1
        (simulated,) = simulate_years(runner, [year_of(choice)], f"{stage}The year, try {number}")
        findings = search.findings(choice, samples := by_kind(simulated), YEAR_RISK)
        trial = searched._replace(choice=choice, samples=samples, found=findings, risk=YEAR_RISK)
        failures.update(trial.failed * 2)  # this doubles their steps, so that the next year is the last
        choice = grown(search, choice, findings, failures)
        is_stuck = any(each in trial.given_up or choice[each] == trial.choice[each] for each in trial.failed)
        if found or is_stuck or not trial.failed or number == MOST_YEARS:
            break

    def rerun(title: str, rule: str | None, outages: bool) -> list[Sample]:
        return by_kind(*simulate_years(runner, [simulated.year], title, rule, outages))

    found = found or causes(search, trial, rerun)
    return Confirmation(search, trial.choice, simulated, replications + len(simulated.runs), found)
