"""Why stations did not meet the target: one of their sizes, the outages or the controller."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .findings import HIGH_LOAD, Finding, finding
from .search import Search, Trial
from .sizes import Sizes
from .theory import Demand, Queue
from .trials import Load, Sample
from .verdicts import ALLOWED

EAGER = "asap"  # the rule that holds no power back


Rerun = Callable[..., Sequence[Sample]]
"""As `Trials.run`."""


class Cause(NamedTuple):
    station: str
    days: str
    """The kind of day on which it fares worst."""
    limit: str
    """What stands in the way: `batteries`, `bays`, `chargers`, `grid_kw`, `outages` or `controller`. It is
    `runs` where the wait is only too near the target to confirm, and empty where nothing was singled out."""
    text: str
    """The same in sentences, without advice."""
    nearest_min: float | None
    """The strictest target that these sizes were seen to meet. None if they meet none."""


def causes(search: Search, trial: Trial, run: Rerun | None = None) -> list[Cause]:
    """One for each station that did not pass a try at confirming, the gravest first.

    Where an estimate misses, the same vehicles meet the same sizes under `asap`, and without the outages.
    That takes the `run` that made the trial's samples, if it was not the search's.
    """
    sizes, trials = search.sizes(trial.choice), search.trials

    def judged(samples: Sequence[Sample]) -> dict[str, Finding]:
        return {
            station: finding(samples, station, sizes[station], queue.allowed, trial.risk, strict=True)
            for station, queue in search.queues.items()
        }

    def what_if(title: str, **change: Any) -> dict[str, Finding]:
        return judged((run or trials.run)(sizes, trial.replications, title, **change))

    found, blamed = judged(trial.samples), dict[str, str]()
    missing = {station for station, each in found.items() if not each.may_pass}
    if missing and trials.controller != EAGER:
        eager = what_if(f"Do they pass under {EAGER}?", rule=EAGER)
        if all(each.may_pass for station, each in eager.items() if station not in missing):
            blamed = {station: "controller" for station in missing if eager[station].passed}
    if (others := missing - blamed.keys()) and any(each.scenario.settings.outages for each in trial.samples):
        calm = what_if("Do they pass without outages?", outages=False)
        for station in others:
            if calm[station].passed or (calm[station].may_pass and found[station].misses):
                blamed[station] = "outages"
    listed = [
        _cause(trial, station, search.queues[station], sizes[station], each, blamed.get(station, ""))
        for station, each in found.items()
        if not each.passed
    ]
    return sorted(listed, key=lambda each: (each.limit == "runs", -(each.nearest_min or math.inf)))


def _cause(trial: Trial, station: str, queue: Queue, sizes: Sizes, found: Finding, blamed: str) -> Cause:
    name, allowed, samples = queue.spec.label, queue.allowed, trial.samples

    def tightest(sample: Sample) -> Load:
        """Among overloads, that of a size which cannot grow comes first."""
        return max(
            sample.loads(station),
            key=lambda load: (load.share >= 1 and not allowed.can_grow(sizes, load.size), load.share),
        )

    for sample, demand in zip(samples, queue.demands, strict=True):
        if (load := tightest(sample)).share >= 1 and not (sample.days.after or blamed):
            limit = (
                "batteries" if load.size == "chargers" and sizes.chargers >= sizes.batteries else load.size
            )
            return Cause(station, sample.days.name, limit, _overload(load, queue, demand), None)
    sample = max(samples, key=lambda each: each.waits(station, trial.risk, True).high - each.days.target_min)
    waits, when = sample.waits(station, trial.risk, True), f" on {sample.days.name} days" * (len(samples) > 1)
    fault = f"With {sizes.batteries:g} batteries at {name}{when}, {waits.words()}."
    power = [load for load in sample.loads(station) if load.size != "bays" and load.share >= HIGH_LOAD]
    if blamed == "controller":
        limit, text = blamed, f"{fault} The controller stands in the way: the same sizes pass under {EAGER}."
    elif blamed == "outages":
        limit, text = blamed, f"{fault} The outages cause that: without them the same sizes are enough."
    elif found.lacks_bays and not allowed.can_grow(sizes, "bays"):
        limit, text = "bays", _for_bays(sample, station, f"{name}{when}", sizes.bays, waits.words(), found)
    elif found.may_pass:
        limit, text = "runs", f"{fault} That is too near the target to confirm."
    elif load := next((load for load in power if not allowed.can_grow(sizes, load.size)), None):
        limit, text = load.size, f"{fault} It is short of power: {_load_words(load)}."
    elif not allowed.can_grow(sizes, "batteries"):
        limit, text = "batteries", f"{fault} That is the most allowed."
    else:
        limit, text = "", f"{fault} More batteries did not help."
    return Cause(station, sample.days.name, limit, text, waits.high if math.isfinite(waits.high) else None)


def _for_bays(sample: Sample, station: str, where: str, bays: float, waits: str, found: Finding) -> str:
    given, more = ("One bay", "a second bay") if bays == 1 else (f"{bays:g} bays", "another bay")
    if found.misses:
        return f"{given} at {where} cannot get below the target, however many batteries it has: {waits}."
    return (
        f"{given} at {where} cannot be shown to meet the target: {waits}. Even with a battery always ready, "
        f"{sample.shares_late(station)[1]:.1%} would wait too long, and {ALLOWED:.0%} may. "
        f"Only {more} would help them{', though more runs may confirm it without' * found.may_pass}."
    )


def _overload(load: Load, queue: Queue, demand: Demand) -> str:
    # Where the traffic was as expected, the expected load is the more exact.
    kw = demand.per_hour * demand.kwh.mean() / queue.battery.efficiency + queue.spec.own_kw - queue.solar_kw
    if load.size == "grid_kw" and load.given <= kw and abs(kw - load.asked) < 3 * load.error:
        load = load._replace(asked=float(kw))
    fault = f"No stock of batteries lasts at {queue.spec.label}: {_load_words(load)}."
    return f"{fault} That is enough for {1 / load.share:.0%} of it."


def _load_words(load: Load) -> str:
    if load.size == "grid_kw":
        return f"its load is {load.asked:,.0f} kW, and its grid connection has {load.given:,g} kW"
    return f"its traffic keeps {load.asked:,.1f} {load.size} busy, and it has {load.given:,g}"
