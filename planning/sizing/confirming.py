"""Confirming the search's sizes on replications that it has not seen, with a stated risk."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from ...runtime.steady_state.repeating import Days
from ...scenario.year_series import DAY_H
from .findings import Finding
from .moves import enlarged
from .search import Choice, SizeSearch, Trial
from .trials import FEWEST_FOR_DRIFT, Sample
from .verdicts import ALLOWED, ample_visits, replications_needed

RISK = 0.05  # the risk of a wrong confirmation, over all tries together
TRIES = 8
FRESH_PER_RUN, FEWEST_FRESH = 4, 10


def risk_of_try(number: int) -> float:
    """A try's share of `RISK`: half for the first and ever less, so that all add up to at most `RISK`."""
    return RISK / (number * (number + 1))


def confirmed(search: SizeSearch, searched: Trial, kinds: Sequence[Days] = ()) -> Trial:
    """The first try in which every station passes on these `kinds` of day, or else the last.

    After a failure the stations grow and meet new replications, or the replications are doubled, or both.
    """
    runs, given_up, failures = search.effort.runs, searched.given_up, Counter[str]()
    search.trials.reach_steady_state(searched.choice, given_up, runs)
    count, first = max(FRESH_PER_RUN * runs, FEWEST_FRESH), max(runs, FEWEST_FOR_DRIFT)
    most, trial = count * search.effort.most_fresh, searched
    # The search lets a station pass on its estimate if it passed before. That would not do here.
    close_calls = [each for each, found in searched.found.items() if count < most and found.is_close_call]
    narrow = {each: searched.found[each] for each in search.short(searched, passed=close_calls)}
    choice = grown(search, searched.choice, narrow, Counter())
    for number in range(1, TRIES + 1):
        samples = [each for each in trial.samples if each.days in kinds or not kinds]
        count = max(count, _enough_for_an_interval(samples, risk_of_try(number), most))
        trial = search.trial(choice, range(first, first + count), risk_of_try(number), kinds)
        if not trial.failed:
            break
        to_enlarge = {station: trial.found[station] for station in trial.failed}
        if count >= most:
            # The next try has a smaller risk and no more replications, so narrow passes would fail it.
            next_risk = risk_of_try(number + 1) / len(choice)
            to_enlarge = search.findings(choice, trial.samples, next_risk, strict=False) | to_enlarge
        to_enlarge = {station: found for station, found in to_enlarge.items() if station not in given_up}
        choice = grown(search, choice, to_enlarge, failures, spares_bays=count < most)
        if any(_is_lost(trial, station, choice, count >= most) for station in trial.failed):
            break
        first += 0 if choice == trial.choice else count
        if choice == trial.choice or any(trial.found[station].estimate_passes for station in trial.failed):
            count = min(2 * count, most)
    return trial


def grown(
    search: SizeSearch,
    choice: Choice,
    findings: Mapping[str, Finding],
    failures: Counter[str],
    spares_bays: bool = False,
) -> Choice:
    """Enlarge the stations that did not pass, and count their `failures`: every second one doubles the step.

    A bay is dear, so one that `spares_bays` adds none where more replications or more stock might do.
    """
    larger = dict(choice)
    for station, found in findings.items():
        if not found.passed:
            stock_may_do = found.short_racks and found.late_for_bays <= ALLOWED
            if spares_bays and (found.estimate_passes or stock_may_do):
                found = found._replace(lacks=found.lacks - {"bays"})
            doublings = failures[station] // 2 + search.takes_large_steps
            larger[station] = enlarged(choice[station], found, search.model(station), doublings)
            failures[station] += 1
    return larger


def _is_lost(trial: Trial, station: str, larger: Choice, is_last_look: bool) -> bool:
    """Whether a failed station is hopeless: it gets nothing that it lacks, and more runs will not help."""
    found, sizes = trial.found[station], trial.choice[station]
    if larger[station] == sizes:
        return is_last_look or found.clearly_misses
    return is_last_look and found.lacks_bays and larger[station]["bays"] == sizes["bays"]


def _enough_for_an_interval(samples: Sequence[Sample], risk: float, most: int) -> int:
    """The replications that a bound at this `risk` needs, and more for quiet stations if `most` will do."""
    visits = [sample.column(name, "visits").mean() for sample in samples for name in sample.scenario.stations]
    needs = [math.ceil(ample_visits(risk) / count) for count in visits if count]
    for_quiet = max((min(need, most) for need in needs if need <= 1.5 * most), default=0)
    return max(for_quiet, *(replications_needed(sample.days.hours / DAY_H, risk) for sample in samples))
