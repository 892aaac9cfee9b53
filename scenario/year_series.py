"""A scenario's series over its whole calendar year, with what is missing repeated."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from typing import Self

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.errors import InputError
from ..core.splice import Moments, Splice, joined
from ..core.steps import Steps
from ..core.words import counted
from ..files.series.arrivals import ArrivalLog
from ..files.series.tariffs.tariff import Tariff
from ..files.series.time_series import TimeSeries
from .calendar_year import CalendarYear, midnights
from .demand import consumption_factor, flow_arrivals
from .inputs import Inputs, at_key
from .scenario import Scenario
from .supply import supplies

DAY_H, YEAR_OF_WEEKS = 24.0, 364


def period_h(scenario: Scenario) -> float:
    """The period that is repeated when a series has no more data: the scenario's hours after the warm-up."""
    return scenario.settings.time.hours - scenario.settings.time.warmup_hours


class YearInputs(Inputs):
    """Reads a scenario's series again for a whole year, on a clock that starts on `year.first`.

    For a kind of day, `usual` is the reading of the scenario without its overrides. An event, such as a
    holiday, has the days on which it `begins`: its hours start anew on each of them.
    """

    def __init__(
        self, scenario: Scenario, year: CalendarYear, usual: Self | None = None, begins: Sequence[int] = ()
    ) -> None:
        first, settings = datetime.combine(year.first, time()), scenario.settings
        keys = settings.time.model_copy(update={"start": first})
        super().__init__(scenario.source.folder, keys, scenario.source.files.continued())
        self._own, self._year, self._usual = scenario, year, usual or self
        self._froms: dict[str, datetime | None] = {}
        self.remarks: list[str] = []
        """A sentence for each file that is repeated."""
        self.daily: set[str] = set()
        """The kinds of series that are one day repeated."""
        # Hours that recur go by the local clock, on which every day has 24.
        self._clock_h, own_h = np.arange(len(year.edges_h)) * DAY_H, settings.time.warmup_hours
        first_h = (scenario.start.replace(tzinfo=None) - first) / timedelta(hours=1) + own_h
        anchors_h = [day * DAY_H + first_h % DAY_H for day in begins] or [first_h]
        bounds_h = [0, *(day * DAY_H for day in begins[1:]), self._clock_h[-1]]
        spans = zip(bounds_h, bounds_h[1:], anchors_h, strict=False)
        cycles = [Splice.cycle(own_h, period_h(scenario), *span) for span in spans]
        self._repeats = Splice(*map(np.concatenate, zip(*cycles, strict=True)))
        hours, flows = float(year.edges_h[-1]), []
        with at_key(scenario.source.label), self.files.in_use():
            self.factor = factor = consumption_factor(settings, hours, self)
            for number, (flow, keys) in enumerate(zip(scenario.flows, settings.demand.flows, strict=True)):
                key = f"demand.flows.{number}.per_hour"
                rate, logged_h = flow_arrivals(key, keys, settings.demand.scale, hours, self)
                flows.append(replace(flow, per_hour=rate, departures_h=logged_h, consumption_factor=factor))
            self.flows = tuple(flows)
            stations = {node: supply.keys for node, supply in scenario.supplies.items()}
            self.supplies = supplies(settings, stations, self, hours)

    def recurring(self, hours: Floats) -> Moments:
        """When events at these hours of the scenario, such as its listed trips, happen in the year."""
        clock_h, which = self._repeats.moments(hours)
        return np.interp(clock_h, self._clock_h, self._year.edges_h), which

    def typical_day(self, kind: str) -> None:
        self.daily.add(kind)

    def window(self, key: str, series: TimeSeries | Tariff, hours: float) -> tuple[Steps, list[str]]:
        """A series' steps over the year. A file's `from` keeps its offset from the scenario's start."""
        start, edges_h = self._usual._own.start, self._year.edges_h
        if not self._has_own_from(key, series.start):
            if isinstance(series, TimeSeries) and series.cycle is None:
                steps, spans_h = series.whole()
                if splice := self._filled(series.path.name, spans_h, series.origin(start)):
                    return joined([splice.steps(steps)], hours), []
            else:
                if isinstance(series, TimeSeries) and series.cycle == "day":
                    self.typical_day(series.kind)
                earlier = start.replace(tzinfo=None) - self.start.replace(tzinfo=None)
                moved = replace(series, start=series.start and series.start - earlier)
                try:
                    return moved.window(self.start, hours, self.holidays)
                except InputError:  # a typical year that lacks some days
                    self._remark_on_hours(series.path.name)
        of_scenario = series.window(self._own.start, self._own.settings.time.hours, self.holidays)[0]
        clock_h, values = self._repeats.steps(of_scenario)
        return joined([(np.interp(clock_h, self._clock_h, edges_h), values)], edges_h[-1]), []

    def arrivals(
        self, key: str, log: ArrivalLog, start: datetime | None, hours: float
    ) -> tuple[Floats, list[str]]:
        origin, spans_h = log.origin(start or self._usual._own.start), np.array([log.covered()]) / 3600
        if not self._has_own_from(key, start) and (splice := self._filled(log.path.name, spans_h, origin)):
            return splice.moments(log.times / 3600)[0], []
        return self.recurring(log.window(start or self._own.start, self._own.settings.time.hours)[0])[0], []

    def _has_own_from(self, key: str, start: datetime | None) -> bool:
        """Whether a kind of day has picked some hours of a file, with `from`, to stand for all its days."""
        self._froms[key] = start
        return start not in (None, self._usual._froms.get(key))

    def _filled(self, name: str, spans_h: Floats, origin: float) -> Splice | None:
        """Map each day of the year to a whole day in a file's `spans_h`. None if it has no whole day."""
        year, offset_h = self._year, (origin - self._usual._own.start.timestamp()) / 3600
        first = datetime.fromtimestamp((spans_h[0, 0] - offset_h) * 3600, UTC).date() - timedelta(days=1)
        edges_h = midnights(first, int(np.ptp(spans_h) // DAY_H) + 4, year.zone) + offset_h
        span = (np.searchsorted(spans_h[:, 0], edges_h[:-1] + 1e-6, side="right") - 1).clip(0)
        is_whole = (edges_h[:-1] + 1e-6 >= spans_h[span, 0]) & (edges_h[1:] - 1e-6 <= spans_h[span, 1])
        if not (count := int(is_whole.sum())):
            return self._remark_on_hours(name)
        days = np.arange(len(year.kind_of)) + (year.first - first).days
        sources = np.array([_stand_in(day, is_whole) for day in days.tolist()])
        if missing := int(np.sum((sources != days)[year.days])):
            self.remarks.append(
                f"{name} lacks {missing} of the days of {year.number}, and other weeks of it stand in for "
                "those."
                if np.ptp(np.flatnonzero(is_whole)) >= 6
                else f"{name} has {counted(count, 'whole day')}, repeated all year, so each weekday is like "
                "any other."
            )
        return Splice(year.edges_h[:-1], year.edges_h[1:], edges_h[sources])

    def _remark_on_hours(self, name: str) -> None:
        self.remarks.append(f"{period_h(self._own):g} hours of {name} are repeated all year.")


def _stand_in(day: int, is_whole: Flags) -> int:
    """The file's day to copy for `day`: itself, else a whole year of weeks away, else the same weekday."""
    whole = np.flatnonzero(is_whole)
    if len(alike := whole[(whole - day) % YEAR_OF_WEEKS == 0]):
        return int(alike[np.argmin(abs(alike - day))])
    if not len(alike := whole[(whole - day) % 7 == 0]) or np.ptp(whole) < 6:
        return int(whole[(day - whole[0]) % len(whole)])
    in_turn = whole[0] + (day - whole[0]) % ((np.ptp(whole) + 1) // 7 * 7)
    return int(alike[np.argmin(abs(alike - (day if whole[0] < day < whole[-1] else in_turn)))])
