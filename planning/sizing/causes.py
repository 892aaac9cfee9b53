"""Why stations did not meet the target: one of their sizes, the outages or the controller."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ..siting.building import has_flexible_connection
from .findings import HIGH_LOAD, Finding
from .search import SizeSearch, Trial
from .sizes import key_of, of_pack, pack_of, stock_words
from .theory import StationModel
from .trials import Sample, Utilisation
from .verdicts import ALLOWED

EAGER = "asap"  # the rule that holds no power back
_REMEDIES = {
    "controller": "Choose another with --controller.",
    "grid_series": "Its grid_kw is a series, which is kept as it is. Raise its values.",
    "runs": "Ask for more --runs.",
    "": "Look at its chargers and its grid connection.",
}

Rerun = Callable[[str, str | None, bool], Sequence[Sample]]
"""Simulates a trial again, given a title, a rule in place of the controller, and whether to have outages."""


class Cause(NamedTuple):
    station: str
    limit: str
    """What stands in the way: a size, `grid_series`, `outages` or `controller`. It is `runs` where the
    wait is only too near the target to confirm, and empty where nothing was singled out."""
    text: str
    """The cause in sentences, without advice."""
    nearest_min: float | None
    """The strictest target that these sizes were seen to meet. None if they meet none."""


def causes(search: SizeSearch, trial: Trial, rerun: Rerun | None = None) -> list[Cause]:
    """A cause for each station that failed a confirmation, the gravest first.

    To tell whether the controller or the outages are to blame, the same vehicles meet the same sizes under
    `asap`, and without outages. A trial that the search did not make needs its own `rerun` for that.
    """

    def what_if(title: str, rule: str | None = None, outages: bool = True) -> dict[str, Finding]:
        kinds = [sample.days for sample in trial.samples]
        run = rerun or partial(search.trials.run, trial.choice, trial.replications, kinds=kinds)
        return search.findings(trial.choice, run(title, rule, outages), trial.risk, alone=True)

    found, blamed = search.findings(trial.choice, trial.samples, trial.risk, alone=True), dict[str, str]()
    missing = {station for station, each in found.items() if not each.estimate_passes}
    if missing and search.trials.controller != EAGER:
        eager = what_if(f"Do they pass under {EAGER}?", rule=EAGER)
        if all(each.estimate_passes for station, each in eager.items() if station not in missing):
            blamed = {station: "controller" for station in missing if eager[station].passed}
    if (others := missing - blamed.keys()) and any(each.scenario.settings.outages for each in trial.samples):
        calm = what_if("Do they pass without outages?", outages=False)
        for station in others:
            if calm[station].passed or (calm[station].estimate_passes and found[station].clearly_misses):
                blamed[station] = "outages"
    listed = [
        _cause(trial, search.models[station], each, blamed.get(station, ""))
        for station, each in found.items()
        if not each.passed
    ]
    return sorted(listed, key=lambda each: (each.limit == "runs", -(each.nearest_min or math.inf)))


def nearest_wait_min(found: Sequence[Cause]) -> float | None:
    """The strictest target that all the stations which failed do meet, rounded up to a tenth of a minute."""
    waits_min = [each.nearest_min for each in found if each.nearest_min is not None]
    return math.ceil(max(waits_min) * 10 - 1e-6) / 10 if found and len(waits_min) == len(found) else None


def reason(found: Sequence[Cause], remedies: Mapping[str, str]) -> str:
    """The gravest cause with its remedy. `remedies` say what the user can do about each `Cause.limit`."""
    if not found:
        return ""
    words = [found[0].text, (_REMEDIES | dict(remedies)).get(found[0].limit, "")]
    if (nearest_min := nearest_wait_min(found)) is not None:
        words.append(f"The nearest target that these sizes meet is {nearest_min:g} min.")
    if others := len(found) - 1:
        words.append(f"{others} more of the stations did not pass.")
    return " ".join(filter(None, words))


def _cause(trial: Trial, model: StationModel, found: Finding, blamed: str) -> Cause:
    station, allowed, samples = model.node, model.allowed, trial.samples
    name, sizes = model.scenario.stations[station].label, trial.choice[station]

    def tightest(sample: Sample) -> Utilisation:
        """The size with the highest utilisation. Among overloads, a size that cannot grow comes first."""
        return max(
            sample.loads(station),
            key=lambda load: (load.share >= 1 and not allowed.can_grow(sizes, load.size), load.share),
        )

    def limit_of(load: Utilisation) -> str:
        if load.size == "grid_kw" and has_flexible_connection(model.scenario, station):
            return "grid_series"
        stock = sizes.get(of_pack("batteries", pack_of(load.size)), 0)
        return (
            "batteries"
            if key_of(load.size) == "chargers" and sizes[load.size] >= stock
            else key_of(load.size)
        )

    for sample in samples:
        if (load := tightest(sample)).share >= 1 and not (sample.days.after or blamed):
            return Cause(station, limit_of(load), _overload(load, model, sample, sizes["grid_kw"]), None)
    sample = max(samples, key=lambda each: each.waits(station, trial.risk, True).high - each.days.target_min)
    waits, when = sample.waits(station, trial.risk, True), f" on {sample.days.name} days" * (len(samples) > 1)
    fault = f"With {stock_words([sizes])} at {name}{when}, {waits.words()}."
    power = [load for load in sample.loads(station) if load.is_power and load.share >= HIGH_LOAD]
    if blamed == "controller":
        limit, text = blamed, f"{fault} The controller stands in the way: the same sizes pass under {EAGER}."
    elif blamed == "outages":
        limit, text = blamed, f"{fault} The outages cause that: without them the same sizes are enough."
    elif found.lacks_bays and not allowed.can_grow(sizes, "bays"):
        limit, text = "bays", _for_bays(sample, station, f"{name}{when}", sizes["bays"], waits.words(), found)
    elif "plugs" in found.lacks and not allowed.can_grow(sizes, "plugs"):
        limit, text = "plugs", f"{fault} Drivers queue for its plugs."
    elif "grid_kw" in found.lacks and not allowed.can_grow(sizes, "grid_kw"):
        limit, text = limit_of(sample.loads(station)[-1]), f"{fault} Its plugs are slowed by a lack of power."
    elif found.estimate_passes:
        limit, text = "runs", f"{fault} That is too near the target to confirm."
    elif load := next((load for load in power if not allowed.can_grow(sizes, load.size)), None):
        limit, text = limit_of(load), f"{fault} It is short of power: {_load_words(load)}."
    elif not all(allowed.can_grow(sizes, rack) for rack in found.short_racks):
        limit, text = "batteries", f"{fault} That is the most allowed."
    else:
        limit, text = "", f"{fault} More {'batteries' if sizes['bays'] else 'plugs'} did not help."
    return Cause(station, limit, text, waits.high if math.isfinite(waits.high) else None)


def _for_bays(sample: Sample, station: str, where: str, bays: float, waits: str, found: Finding) -> str:
    given, more = ("One bay", "a second bay") if bays == 1 else (f"{bays:g} bays", "another bay")
    if found.clearly_misses:
        return f"{given} at {where} cannot get below the target, however many batteries it has: {waits}."
    return (
        f"{given} at {where} cannot be shown to meet the target: {waits}. Even with a battery always ready, "
        f"{sample.late(station).for_bays:.1%} would wait too long, and {ALLOWED:.0%} may. "
        f"Only {more} would help them{', though more runs may confirm it without' * found.estimate_passes}."
    )


def _overload(load: Utilisation, model: StationModel, sample: Sample, connection_kw: float) -> str:
    demand = next(each for each in model.demands if each.days.name == sample.days.name)
    kw = model.metered_kw(demand) - model.beside_grid_kw
    # Where the traffic was as expected, the expected load is the more exact.
    if load.size == "grid_kw" and load.given == connection_kw <= kw and abs(kw - load.asked) < 3 * load.error:
        load = load._replace(asked=float(kw))
    fails = (
        "No stock of batteries lasts" if model.swapping and load.size != "plugs" else "The queue never ends"
    )
    fault = f"{fails} at {model.spec.label}: {_load_words(load)}."
    return f"{fault} That is enough for {1 / load.share:.0%} of it."


def _load_words(load: Utilisation) -> str:
    if load.size == "grid_kw":
        return f"its load is {load.asked:,.0f} kW, and its grid connection has {round(load.given, 1):,g} kW"
    what = f"{pack_of(load.size)} chargers" if ":" in load.size else load.size
    return f"its traffic keeps {load.asked:,.1f} {what} busy, and it has {load.given:,g}"
