"""A calendar year, simulated month by month on the workers of a study."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...experiments.runner import Runner
from ...runtime.controllers import StudyController
from ...runtime.specification import Point
from ...runtime.steady_state.repeating import Days
from ..sizing.sizes import with_wait_target, without_outages
from ..sizing.trials import Sample
from ..year import Part, Year

FIRST_REPLICATION = 1_000_000  # plus its first day: each run meets other vehicles, and no search has met them
_NEVER_RELEASE = "asap", "offpeak", "balanced", "m1", "m2"


def may_release(controller: StudyController) -> bool:
    return controller.built_in not in _NEVER_RELEASE


def served_share(needing: float, unserved: float) -> float:
    return 1 - unserved / needing if needing else 1.0


@dataclass(frozen=True, eq=False)
class SimulatedYear:
    year: Year
    parts: Sequence[Part]
    """All of the year's, or only some months where an estimate will do."""
    runs: Sequence[Sample]
    """One for each part, with its one replication."""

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
        """Of the trips that need a swap."""
        counts = [own for day in self.days.values() for own in day["flows"].values()]
        return served_share(sum(own[0] for own in counts), sum(own[1] for own in counts))

    @property
    def overloaded(self) -> list[str]:
        """The stations whose queue never emptied in the second half of some month."""
        stations = self.year.scenario.stations
        return [node for node in stations if any(run.column(node, "is_overloaded")[0] for run in self.runs)]


def simulate_parts(
    runner: Runner,
    year: Year,
    parts: Mapping[Part, Collection[str]],
    title: str,
    rule: str | None = None,
    outages: bool = True,
) -> SimulatedYear:
    """Run these `parts`, each of which is given with the stations that begin it with an empty stock.

    The controller, or a built-in `rule` in its place, is told the strictest of the year's wait targets.
    """
    asked_min = year.scenario.settings.control.max_p95_wait_min
    target_min = min((each for each in year.targets_min(asked_min) if each is not None), default=None)
    worlds = [with_wait_target(year.run_of(part, empty), target_min) for part, empty in parts.items()]
    worlds = worlds if outages else list(map(without_outages, worlds))
    firsts = [FIRST_REPLICATION + part.days.start for part in parts]
    points = [Point({}, {}, *each) for each in zip(worlds, firsts, strict=True)]
    records = runner.records(points, range(1), title, rule)
    days = [Days("", world, world.counted_hours, 0.0) for world in worlds]
    return SimulatedYear(year, list(parts), list(map(Sample, days, points, worlds, records)))


def simulate_year(
    runner: Runner, year: Year, title: str, rule: str | None = None, outages: bool = True
) -> SimulatedYear:
    """Run all months side by side, each from a full stock.

    A station that is short of power two months in a row would begin the second with no stock left, so such
    months are run again.
    """
    first = simulate_parts(runner, year, dict.fromkeys(year.parts, ()), title, rule, outages)
    short = [_short_of_power(run) for run in first.runs]
    empty = {part: short[at] & short[at - 1] for at, part in enumerate(year.parts)}
    if not any(empty.values()):
        return first
    return simulate_parts(runner, year, empty, f"{title}, from an empty stock", rule, outages)


def _short_of_power(run: Sample) -> set[str]:
    loads = [(node, load) for node in run.scenario.stations for load in run.loads(node)]
    return {node for node, load in loads if load.share >= 1 and load.size != "bays"}
