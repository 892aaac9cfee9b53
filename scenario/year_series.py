"""A scenario's traffic, prices and sunshine over its whole calendar year, with what is missing repeated."""

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

import numpy as np

from ..core.arrays import Flags, Floats, Ints
from ..core.errors import InputError
from ..core.splice import Splice, joined
from ..core.steps import Steps
from ..files.series.arrivals import ArrivalLog
from ..files.series.tariffs.tariff import Tariff
from ..files.series.time_series import TimeSeries
from .calendar_year import CalendarYear, midnights
from .demand import Flow, flow_arrivals
from .inputs import Inputs, at_key
from .scenario import Scenario
from .supply import Supply, supplies

DAY_H, YEAR_OF_WEEKS = 24, 364


class OwnHours:
    """A scenario's hours after its warm-up, repeated all year by the local clock.

    They keep their own dates. A kind of day that is an event begins them anew each time that it comes.
    """

    def __init__(self, scenario: Scenario, year: CalendarYear, begins: Ints) -> None:
        time, start = scenario.settings.time, scenario.start.replace(tzinfo=None)
        self.hours = time.hours - time.warmup_hours
        self._clock_h, self._edges_h = np.arange(len(year.edges_h)) * DAY_H, year.edges_h
        own_h = (start - datetime.combine(year.first, datetime.min.time())) / timedelta(hours=1)
        own_h += time.warmup_hours
        anchors_h = begins * DAY_H + own_h % DAY_H if len(begins) else [own_h]
        spans_h = np.concatenate([[0], begins[1:] * DAY_H, self._clock_h[-1:]])
        once = Splice.of(0, self.hours, time.warmup_hours)
        repeats = [once.repeated(*span) for span in zip(spans_h, spans_h[1:], anchors_h, strict=False)]
        self._splice = Splice(*map(np.concatenate, zip(*repeats, strict=True)))

    def moments(self, hours: Floats) -> tuple[Floats, Ints]:
        """When these hours of the scenario recur, and which one each is. They must be in order."""
        clock_h, which = self._splice.moments(hours)
        return np.interp(clock_h, self._clock_h, self._edges_h), which

    def steps(self, own: Steps) -> Steps:
        starts_h, values = self._splice.steps(own)
        return joined([(np.interp(starts_h, self._clock_h, self._edges_h), values)], self._edges_h[-1])


class YearSeries:
    """Reads the series of a scenario, and then those of its kinds of day, from `year.first` on."""

    def __init__(self, scenario: Scenario, year: CalendarYear) -> None:
        self.year, self.start = year, scenario.start
        self.remarks: dict[str, None] = {}
        """A sentence for each file that is repeated."""
        self.usual_from: dict[str, datetime | None] = {}
        """By key: the `from` of the scenario's own series."""
        self.daily: set[str] = set()
        """The kinds of series that are one day repeated."""
        self._is_first = True
        self.of(scenario, OwnHours(scenario, year, np.zeros(0, int)))

    def of(self, scenario: Scenario, own: OwnHours) -> tuple[tuple[Flow, ...], dict[str, Supply]]:
        hours, inputs = float(self.year.edges_h[-1]), _YearInputs(scenario, self, own, self._is_first)
        settings, self._is_first, flows = scenario.settings, False, []
        with at_key(scenario.source.label), inputs.files.in_use():
            for number, (flow, keys) in enumerate(zip(scenario.flows, settings.demand.flows, strict=True)):
                key = f"demand.flows.{number}.per_hour"
                rate, departures_h = flow_arrivals(key, keys, settings.demand.scale, hours, inputs)
                flows.append(replace(flow, per_hour=rate, departures_h=departures_h))
            stations = {
                node: {"price_per_kwh": scenario.supplies[node].own_price, "solar_kwp": spec.solar_kwp}
                for node, spec in scenario.stations.items()
            }
            return tuple(flows), supplies(settings, stations, inputs, hours)


class _YearInputs(Inputs):
    """`from` keeps the distance that it has from the scenario's start."""

    def __init__(self, scenario: Scenario, reader: YearSeries, own: OwnHours, is_usual: bool) -> None:
        first = datetime.combine(reader.year.first, time())
        keys = scenario.settings.time.model_copy(update={"start": first})
        super().__init__(scenario.source.folder, keys, scenario.source.files.continued())
        self._scenario, self._reader, self._own, self._is_usual = scenario, reader, own, is_usual
        self._year = reader.year

    def typical_day(self, kind: str) -> None:
        self._reader.daily.add(kind)

    def window(self, key: str, series: TimeSeries | Tariff, hours: float) -> tuple[Steps, list[str]]:
        if not self._has_own_from(key, series.start):
            if isinstance(series, TimeSeries) and series.cycle is None:
                steps, spans_h = series.whole()
                if splice := self._filled(series.path.name, spans_h, series.origin(self._reader.start)):
                    return joined([splice.steps(steps)], hours), []
            else:
                if isinstance(series, TimeSeries) and series.cycle == "day":
                    self.typical_day(series.kind)
                earlier = self._reader.start.replace(tzinfo=None) - self.start.replace(tzinfo=None)
                moved = replace(series, start=series.start and series.start - earlier)
                try:
                    return moved.window(self.start, hours, self.holidays)
                except InputError:  # a typical year that lacks some days
                    self._remark_on_hours(series.path.name)
        own_h = self._scenario.settings.time.hours
        return self._own.steps(series.window(self._scenario.start, own_h, self.holidays)[0]), []

    def arrivals(
        self, key: str, log: ArrivalLog, start: datetime | None, hours: float
    ) -> tuple[Floats, list[str]]:
        origin, spans_h = log.origin(start or self._reader.start), np.array([log.covered()]) / 3600
        if not self._has_own_from(key, start) and (splice := self._filled(log.path.name, spans_h, origin)):
            return splice.moments(log.times / 3600)[0], []
        own_h = log.window(start or self._scenario.start, self._scenario.settings.time.hours)[0]
        return self._own.moments(own_h)[0], []

    def _has_own_from(self, key: str, start: datetime | None) -> bool:
        """Whether a kind of day picks a stretch of a file to stand for it."""
        if self._is_usual:
            self._reader.usual_from[key] = start
        return start not in (None, self._reader.usual_from.get(key))

    def _filled(self, name: str, spans_h: Floats, origin: float) -> Splice | None:
        """Each day of the year as one that lies whole within a span. None if the file has no such day."""
        year, offset_h = self._year, (origin - self._reader.start.timestamp()) / 3600
        first = datetime.fromtimestamp((spans_h[0, 0] - offset_h) * 3600, UTC).date() - timedelta(days=1)
        edges_h = midnights(first, int(np.ptp(spans_h) // DAY_H) + 4, year.zone) + offset_h
        span = (np.searchsorted(spans_h[:, 0], edges_h[:-1] + 1e-6, side="right") - 1).clip(0)
        is_whole = (edges_h[:-1] + 1e-6 >= spans_h[span, 0]) & (edges_h[1:] - 1e-6 <= spans_h[span, 1])
        if not is_whole.any():
            return self._remark_on_hours(name)
        days = np.arange(len(year.kind_of)) + (year.first - first).days
        sources = np.array([_stand_in(day, is_whole) for day in days.tolist()])
        if missing := int(np.sum((sources != days)[year.days])):
            count, weeks = int(is_whole.sum()), np.ptp(np.flatnonzero(is_whole)) >= 6
            how = "other weeks of it stand in for those" if weeks else "so each weekday is like any other"
            self._reader.remarks[
                f"{name} lacks {missing} of the days of {year.number}, and {how}."
                if weeks
                else f"{name} has {count} whole day{'s' * (count > 1)}, repeated all year, {how}."
            ] = None
        return Splice(year.edges_h[:-1], year.edges_h[1:], edges_h[sources])

    def _remark_on_hours(self, name: str) -> None:
        self._reader.remarks[f"{self._own.hours:g} hours of {name} are repeated all year."] = None


def _stand_in(day: int, is_whole: Flags) -> int:
    """The day itself; or that weekday in the nearest year; or in the file's whole weeks, taken in turn."""
    whole = np.flatnonzero(is_whole)
    if len(alike := whole[(whole - day) % YEAR_OF_WEEKS == 0]):
        return int(alike[np.argmin(abs(alike - day))])
    if not len(alike := whole[(whole - day) % 7 == 0]) or np.ptp(whole) < 6:
        return int(whole[(day - whole[0]) % len(whole)])
    in_turn = whole[0] + (day - whole[0]) % ((np.ptp(whole) + 1) // 7 * 7)
    return int(alike[np.argmin(abs(alike - (day if whole[0] < day < whole[-1] else in_turn)))])
