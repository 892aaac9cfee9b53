"""The kinds of day that make up a year, from `design.days`."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...scenario.inputs import at_key
from ...scenario.laws.costs import DAYS_PER_YEAR
from ...scenario.scenario import Scenario
from ...scenario.schema.design import DayKind
from ..settling.repeating import DAY_H, Days, period_h, without_through_traffic
from ..siting.groups import Fleet, Group, trip_groups

LONGEST_PERIOD_H = 31 * DAY_H  # beyond it, one month's peak would stand for another's
FULL_YEAR = 360  # days: fewer leave a part of the year without traffic


def kinds_of_day(scenario: Scenario) -> list[DayKind]:
    """Without `design.days`, every day of the year is the scenario's. The first kind is an ordinary one."""
    design = scenario.settings.design
    kinds = design.days if design and design.days else [DayKind(name="ordinary", per_year=DAYS_PER_YEAR)]
    if (days := sum(kind.per_year for kind in kinds)) < FULL_YEAR:
        doubt = f"design.days lists {days:g} days. The rest of the year has no traffic and no bills."
        warnings.warn(doubt, stacklevel=4)
    return sorted(kinds, key=lambda kind: kind.in_a_row is not None)


def scenarios_of(scenario: Scenario, kinds: Sequence[DayKind]) -> list[Scenario]:
    found = []
    for kind in kinds:
        with at_key(f"design.days.{kind.name}"):
            own = scenario.changed(kind.overrides) if kind.overrides else scenario
        if period_h(own) > LONGEST_PERIOD_H:
            raise InputError(
                f"design repeats the scenario's hours to fill a year: {LONGEST_PERIOD_H:g} at most. "
                "Shorten time.hours, and give the seasons in design.days."
            )
        found.append(own)
    return found


def yearly_groups(kinds: Sequence[DayKind], scenarios: Sequence[Scenario]) -> list[Group]:
    """The trips of an average day of the year."""
    fleets: dict[Any, Fleet] = {}
    alike: dict[Fleet, Fleet] = {}
    trips: dict[tuple[str, str, Fleet], float] = {}
    for kind, scenario in zip(kinds, scenarios, strict=True):
        weight = kind.per_year / DAYS_PER_YEAR * DAY_H / scenario.settings.time.hours
        for origin, destination, fleet, count in trip_groups(scenario):
            if fleet not in alike:
                alike[fleet] = fleets.setdefault(repr(fleet), fleet)
            key = origin, destination, alike[fleet]
            trips[key] = trips.get(key, 0.0) + count * weight
    return [Group(*key, count) for key, count in trips.items()]


class Year(NamedTuple):
    """What is simulated of any set of stations."""

    kinds: Sequence[DayKind]
    target_min: float
    ordinary_days: int
    """How many count in a replication."""
    releases: bool
    """Whether the controller may ask for any."""

    def days(self, built: Scenario) -> list[Days]:
        worlds = [without_through_traffic(own, self.releases) for own in scenarios_of(built, self.kinds)]
        ordinary = [pair for pair in zip(self.kinds, worlds, strict=True) if pair[0].in_a_row is None]
        found = []
        for kind, world in zip(self.kinds, worlds, strict=True):
            target_min = self.target_min if kind.max_p95_wait_min is None else kind.max_p95_wait_min
            if kind.in_a_row is None:
                periods = math.ceil(self.ordinary_days * DAY_H / period_h(world) - 1e-9)
                found.append(Days(kind.name, world, periods * period_h(world), target_min))
            else:
                _, before = max(ordinary, key=lambda pair: len(pair[0].month_numbers & kind.month_numbers))
                found.append(Days(kind.name, world, kind.in_a_row * DAY_H, target_min, before))
        return found
