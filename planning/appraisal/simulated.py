"""A calendar year, simulated month by month on the workers of a study."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from ...experiments.runner import Runner
from ...runtime.controllers import StudyController
from ...runtime.specification import Point
from ...runtime.steady_state.repeating import Days
from ..sizing.sizes import with_wait_target, without_outages
from ..sizing.trials import Sample
from ..year import MONTHS, Part, Year

FIRST_REPLICATION = 1_000_000
CHANCE = 2  # the standard deviations of a month's swaps by which its stock may fall by chance
_NEVER_RELEASE = "asap", "offpeak", "balanced", "m1", "m2"
Starts = Mapping[Part, Collection[str]]
"""Some parts of a year, each with the stations that begin it with an empty stock."""


def may_release(controller: StudyController) -> bool:
    return controller.built_in not in _NEVER_RELEASE


def served_share(needing: float, unserved: float) -> float:
    return 1 - unserved / needing if needing else 1.0


@dataclass(frozen=True, eq=False)
class SimulatedYear:
    year: Year
    parts: Sequence[Part]
    """The parts that were simulated: the whole year's, or only some months where an estimate will do."""
    runs: Sequence[Sample]
    """A sample for each part, with its one replication."""

    @cached_property
    def days(self) -> dict[int, dict[str, Any]]:
        """By the calendar's number of the day: its record from `counted_metrics`."""
        return {
            day: own
            for part, run in zip(self.parts, self.runs, strict=True)
            for day, own in zip(part.days, run.records[0]["days"], strict=True)
        }

    def of_kind(self, kind: int) -> list[dict[str, Any]]:
        return [record for day, record in self.days.items() if self.year.calendar.kind_of[day] == kind]

    @property
    def served_share(self) -> float:
        """The share of the trips needing a swap that were served."""
        counts = [own for day in self.days.values() for own in day["flows"].values()]
        return served_share(sum(own[0] for own in counts), sum(own[1] for own in counts))

    @property
    def overloaded(self) -> list[str]:
        """The stations whose queue never emptied in the second half of some month."""
        stations = self.year.scenario.stations
        return [node for node in stations if any(run.column(node, "is_overloaded")[0] for run in self.runs)]


def first_replication(part: Part) -> int:
    """A part's replication number, which gives it other vehicles than any other part or any search."""
    return FIRST_REPLICATION + part.days.start


def simulate_parts(
    runner: Runner,
    years: Sequence[tuple[Year, Starts]],
    title: str,
    rule: str | None = None,
    outages: bool = True,
) -> list[SimulatedYear]:
    """Run some parts of each of these years, all side by side.

    The controller, or a built-in `rule` in its place, is told the strictest of a year's wait targets.
    """
    points, worlds = [], []
    for year, starts in years:
        asked_min = year.scenario.settings.control.max_p95_wait_min
        target_min = min((each for each in year.targets_min(asked_min) if each is not None), default=None)
        for part, empty in starts.items():
            world = with_wait_target(year.run_of(part, empty), target_min)
            worlds.append(world if outages else without_outages(world))
            points.append(Point({}, {}, worlds[-1], first_replication(part)))
    days = [Days("", world, world.counted_hours, 0.0) for world in worlds]
    runs = map(Sample, days, points, worlds, runner.records(points, range(1), title, rule))
    return [SimulatedYear(year, list(starts), list(islice(runs, len(starts)))) for year, starts in years]


def simulate_years(
    runner: Runner,
    years: Sequence[Year],
    title: str,
    rule: str | None = None,
    outages: bool = True,
    samples: Sequence[Sequence[Part]] = (),
) -> list[SimulatedYear]:
    """Run each year's months, or only the parts of its sample, side by side and each from a full stock.

    A station that is short of power two months in a row would begin the second with no stock left, so such
    months are run again. In a sample, the month before is taken to be like the one that was run.
    """
    chosen = samples or [year.parts for year in years]
    full = [(year, dict.fromkeys(parts, ())) for year, parts in zip(years, chosen, strict=True)]
    first, again = simulate_parts(runner, full, title, rule, outages), []
    for own in first:
        months = defaultdict[int, list[Sample]](list)
        for part, run in zip(own.parts, own.runs, strict=True):
            months[part.month].append(run)
        short = {
            month: {node for node in own.year.scenario.stations if _is_short_of_power(node, runs)}
            for month, runs in months.items()
        }
        before = short if samples else {month: short[(month - 1) % MONTHS] for month in short}
        again.append((own.year, {part: short[part.month] & before[part.month] for part in own.parts}))
    if not any(empty for _, starts in again for empty in starts.values()):
        return first
    return simulate_parts(runner, again, f"{title}, from an empty stock", rule, outages)


def _is_short_of_power(station: str, runs: Sequence[Sample]) -> bool:
    """Whether a month's runs together ask for more power than it has, or plainly use up its stock."""
    spare = defaultdict[str, float](float)
    for run in runs:
        for load in (load for load in run.loads(station) if load.is_power):
            spare[load.size] += (max(load.given, 1e-9) - load.asked) * load.uptime * run.days.hours
    used_kwh, sold_kwh, refills = (
        [run.column(station, metric)[0] for run in runs]
        for metric in ("stock_used_kwh", "sold_kwh", "refills")
    )
    chance_kwh = CHANCE * sum(sold_kwh) / math.sqrt(sum(refills)) if sum(refills) else math.inf
    # A run in which the stock held might have made up for the others, had it not begun full.
    return min(spare.values()) <= 0 or (min(used_kwh) > 0 and sum(used_kwh) > chance_kwh)
