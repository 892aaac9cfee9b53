"""The fewest batteries per station that meet a waiting-time target."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import pandas as pd

from ..control.registry import ControllerLike
from ..core.errors import RunError
from ..core.limits import whole
from ..scenario.scenario import Scenario
from ..sim.results import FORMAT
from .compare import Options, means_of
from .runner import Means, Runner, running
from .saturation import wait_target
from .specification import Point, Specification, specify
from .storage.folder import SIZING
from .storage.stored import records
from .study import Study, write_study

CONFIRMATIONS = 8
IDLE_DOUBLINGS = 2

Sizes = dict[str, int]


@dataclass(frozen=True, eq=False, repr=False)
class Sizing:
    batteries: Sizes
    """By station. If the target is not `met`, these are the last that were tried."""
    met: bool
    """Whether they met it on replications that the search had not seen."""
    reason: str
    """Why not."""
    stations: pd.DataFrame
    """By `station`: `batteries`, what the search alone `found`, and `p95_wait_min` with `low` and `high`."""
    trials: pd.DataFrame
    """By `trial` and `station`: `stage`, `batteries`, `p95_wait_min`, `unfinished` and `passed`."""
    study: Study
    """The last replications of these sizes."""

    def __repr__(self) -> str:
        return f"<Sizing {self.batteries}: {'confirmed' if self.met else self.reason}>"

    def summary(self) -> dict[str, Any]:
        """The contents of `sizing.json`."""
        study = self.study
        return {
            "format": FORMAT,
            "kind": "sizing",
            "controller": study.controllers[0],
            **{name: getattr(study, name) for name in ("seed", "replications", "max_p95_wait_min")},
            **{name: getattr(self, name) for name in ("met", "reason", "batteries")},
            **{name: records(getattr(self, name)) for name in ("stations", "trials")},
        }


def size(
    scenario: Scenario,
    max_p95_wait_min: float,
    controller: ControllerLike = "m3",
    runs: int = 10,
    seed: int = 0,
    *,
    max_batteries: int = 500,
    **options: Unpack[Options],
) -> Sizing:
    """The fewest batteries, up to `max_batteries` a station, with which each station meets the target.

    It is met where the 95th percentile of the waits, averaged over `runs` replications, is within
    `max_p95_wait_min`, and no vehicle is stranded or unfinished in any of them.
    """
    plan = specify(scenario, {}, [controller], seed)
    return find_sizes(plan, means_of(options), max_p95_wait_min, runs, max_batteries)


def find_sizes(
    plan: Specification, means: Means, max_p95_wait_min: float, runs: int, max_batteries: int
) -> Sizing:
    limits = wait_target(max_p95_wait_min), whole("runs", runs, 1), whole("max_batteries", max_batteries, 1)
    with running(plan, means, f"a sizing for {limits[0]:g} minutes", [SIZING]) as runner:
        search = _Search(runner, *limits)
        sizes, fresh = search.enough(), 0
        found = sizes = sizes if search.trial(sizes).short else search.fewest(sizes)
        if not search.trial(sizes).short:
            sizes, fresh = search.confirmed(sizes)
        sizing = search.result(sizes, found, fresh)
        if runner.folder:
            write_study(sizing.study, runner.folder, means.csv, sizing.summary())
    if not sizing.met:
        warnings.warn(f"No size was found that meets the target. {sizing.reason}", stacklevel=3)
    return sizing


class _Trial(NamedTuple):
    short: list[str]
    """The stations to blame. None if the sizes pass."""
    waits_min: dict[str, float]
    unfinished: float
    stranded: float


class _Search:
    """The search always meets the same vehicles: block 0 of the replications. Later blocks are fresh."""

    def __init__(self, runner: Runner, target_min: float, runs: int, most: int) -> None:
        self._runner, self._target_min, self._runs, self._most = runner, target_min, runs, most
        self._scenario = runner.specification.scenario
        self._trials: dict[tuple[int, ...], _Trial] = {}
        self._rows: list[dict[str, Any]] = []

    def enough(self) -> Sizes:
        """Double the stations that are short, until the sizes pass or more batteries are no help."""
        sizes = {name: min(spec.batteries, self._most) for name, spec in self._scenario.stations.items()}
        idle = 0
        while (before := self.trial(sizes)).short and idle < IDLE_DOUBLINGS:
            sizes = sizes | {name: min(2 * sizes[name], self._most) for name in before.short}
            after = self.trial(sizes)
            shorter = any(after.waits_min[name] < before.waits_min[name] - 1e-6 for name in before.short)
            helped = shorter or after.unfinished + after.stranded < before.unfinished + before.stranded
            idle = 0 if helped else idle + 1
        return sizes

    def fewest(self, enough: Sizes) -> Sizes:
        """From sizes that pass to sizes that pass, and fail with one battery less at any station."""
        # Stations affect each other little, so all are bisected in the same trials.
        low, high = dict.fromkeys(enough, 0), dict(enough)
        while unsettled := [name for name in high if high[name] - low[name] > 1]:
            middle = {name: (low[name] + high[name]) // 2 for name in unsettled}
            short = self.trial(high | middle).short
            for name in unsettled:
                (low if name in short else high)[name] = middle[name]
        # What they do to each other is mended here, one battery at a time.
        while short := self.trial(high).short:
            grown = [name for name in short if high[name] < enough[name]] or high
            high |= {name: min(high[name] + 1, enough[name]) for name in grown}
        while True:
            before = high
            for name in enough:
                while high[name] > 1 and not self.trial(fewer := high | {name: high[name] - 1}).short:
                    high = fewer
            if high == before:
                return high

    def confirmed(self, sizes: Sizes) -> tuple[Sizes, int]:
        """The sizes, and the block in which they passed. After a battery is added, a new block is taken."""
        block = 1
        while (short := self.trial(sizes, block).short) and block < CONFIRMATIONS:
            sizes = sizes | {name: min(sizes[name] + 1, self._most) for name in short}
            block += 1
        return sizes, block

    def trial(self, sizes: Sizes, block: int = 0) -> _Trial:
        if (key := (block, *sizes.values())) not in self._trials:
            stage, number = "confirm" if block else "search", len(self._trials) + 1
            study = self._study(sizes, block, f"Trial {number} ({stage}), {sum(sizes.values())} batteries")
            means = pd.DataFrame(study.stations.groupby("station")[["p95_wait_min", "unfinished"]].mean())
            waits, left = (
                {name: float(means.at[name, figure]) for name in sizes} for figure in means.columns
            )
            lost = [float(study.runs[figure].to_numpy().mean()) for figure in ("unfinished", "stranded")]
            short = [name for name in sizes if waits[name] > self._target_min + 1e-9 or left[name]]
            if any(lost) and not short:
                # They were on the road at the close, and the longest wait held them up most.
                short = [max(waits, key=waits.__getitem__)]
            self._trials[key] = _Trial(short, waits, *lost)
            self._rows += [
                {"trial": number, "stage": stage, "station": name, "batteries": count}
                | {"p95_wait_min": waits[name], "unfinished": left[name], "passed": name not in short}
                for name, count in sizes.items()
            ]
        return self._trials[key]

    def result(self, sizes: Sizes, found: Sizes, block: int) -> Sizing:
        trial, study = self.trial(sizes, block), self._study(sizes, block, "Example run", examples=True)
        waits = study.station_summary().query("figure == 'p95_wait_min'").reset_index(drop=True)
        stations = pd.DataFrame(
            {"station": list(sizes), "batteries": sizes.values(), "found": found.values()}
        )
        stations = stations.assign(p95_wait_min=waits["mean"], low=waits["low"], high=waits["high"])
        reason = self._reason(trial, sizes, block) if trial.short else ""
        return Sizing(sizes, not trial.short, reason, stations, pd.DataFrame(self._rows), study)

    def _study(self, sizes: Sizes, block: int, title: str, examples: bool = False) -> Study:
        # The table is set whole, as a node's name may hold anything that a dotted key cannot.
        own = self._runner.specification.described["settings"]["stations"]["override"]
        table = {name: own.get(name, {}) | {"batteries": count} for name, count in sizes.items()}
        settings = {"stations.override": table}
        points = [Point({}, settings, self._scenario.changed(settings))]
        replications = range(block * self._runs, (block + 1) * self._runs)
        self._runner.run(points, replications, title, examples)
        study = self._runner.study(points, replications, self._target_min)
        for failure in study.failures.to_dict("records"):
            raise RunError(f"A replication failed. {failure['error']}\nTo repeat it: {failure['command']}")
        return study

    def _reason(self, trial: _Trial, sizes: Sizes, block: int) -> str:
        name = max(trial.short, key=trial.waits_min.__getitem__)
        if trial.waits_min[name] > self._target_min:
            fault = f"With {sizes[name]} batteries, {name} has a p95 wait of {trial.waits_min[name]:.1f} min."
            remedy = "Look at its bays, its grid connection and its initial SOC."
        elif trial.stranded:
            fault, remedy = f"{trial.stranded:.2g} vehicles a run are stranded.", "Look at the outages."
        else:
            fault = f"{trial.unfinished:.2g} vehicles a run are unfinished when the books close."
            remedy = "Look at time.tail_hours."
        if block:
            return f"{fault} The sizes passed the search but not fresh replications: ask for more runs."
        if sizes[name] == self._most:
            return f"{fault} That is the most allowed (--max-batteries). {remedy}"
        return f"{fault} More batteries did not help. {remedy}"
