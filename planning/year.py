"""A scenario's calendar year as runs: one for each month, or a few days that stand for each kind of day."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.splice import Splice
from ..core.steps import Steps
from ..core.words import listed
from ..runtime.steady_state.repeating import Days, without_through_traffic
from ..runtime.steady_state.timeline import Spliced, Timeline, hours_after, spliced, whole_intervals
from ..scenario.calendar_year import DAYS_BEFORE, calendar_year
from ..scenario.inputs import at_key
from ..scenario.scenario import Scenario, longest_trip_h
from ..scenario.schema.design import DayKind
from ..scenario.schema.stations import Outage
from ..scenario.year_series import DAY_H, YearInputs, period_h

MONTHS = 12
RARE_DAYS = 3  # a rare kind has at most so many days in a row, which the stock charged before can cover
BUSIEST = 0.95  # the busiest of a kind's sample days is at this quantile of all its days
# These may change from one day to the next within a run. Where another key changes, a new run begins.
_MAY_CHANGE = {
    "time": {"start", "hours", "warmup_hours", "tail_hours"},
    "demand": dict.fromkeys(
        ("flows", "trips", "scale", "kwh_per_km", "consumption_factor", "through_traffic"), True
    )
    | {"classes": {"__all__": {"kwh_per_km", "share"}}},
    "grid": {"price_per_kwh", "fee_per_kwh", "export_price_per_kwh", "solar_per_kwp"},
    "stations": {"price_per_kwh", "grid_kw", "override"},
    "outages": True,
}


class Kind(NamedTuple):
    """A kind of day, as the calendar has laid it out."""

    name: str
    per_year: int
    max_p95_wait_min: float | None


class Part(NamedTuple):
    """Days in a row that one run simulates: a month, or less where a kind of day changes the rules."""

    days: range
    month: int


class Year:
    """A calendar year. Each kind of day has a timeline of the whole year, from which runs copy its days.

    Days and hours are numbered as in the `calendar`.
    """

    def __init__(self, scenario: Scenario, releases: bool | None) -> None:
        """`releases` says whether the controller may ask for releases. With None, through traffic is kept."""
        settings = scenario.settings
        given = settings.design.days if settings.design else []
        self.calendar = calendar = calendar_year(scenario.start, settings.time.holidays, given)
        self.kinds = [
            Kind(kind.name, len(calendar.days_of(number)), kind.max_p95_wait_min)
            for number, kind in enumerate(calendar.kinds)
        ]
        usual = YearInputs(scenario, calendar)
        # A flexible connection is as large as its highest limit in the whole year.
        sizes_kw = {node: float(supply.grid_kw.values.max()) for node, supply in usual.supplies.items()}
        self.scenario = _connected(scenario, sizes_kw)
        self.timelines, self.warnings, read = list[Timeline](), list(calendar.warnings), [usual]
        for number, kind in enumerate(calendar.kinds):
            with at_key(f"design.days.{kind.name}"):
                own = _on_days_of(kind, scenario)
            begins = [run.start for run in self._runs(number) if kind.is_event]
            read.append(YearInputs(own, calendar, usual, begins) if kind.overrides or begins else usual)
            all_year = _connected(replace(own, flows=read[-1].flows, supplies=read[-1].supplies), sizes_kw)
            if releases is not None:
                all_year = without_through_traffic(all_year, releases and own.settings.control.release)
            self.timelines.append(Timeline(all_year, read[-1]))
            self.warnings += [
                f"design.days.{kind.name}: {text}" for text in own.warnings if text not in scenario.warnings
            ]
            if "time.start" in kind.overrides and not kind.is_confined:
                self.warnings.append(
                    f"design.days.{kind.name}: its days have the prices and the sunshine of the dates that "
                    "they fall on, whatever its time.start. Give it months, days or dates."
                )
        self.repeated = list(_repeated(scenario, read))
        """A sentence for each input that is repeated to fill the year."""

    @cached_property
    def days_by_month(self) -> Ints:
        """By month and kind: how many such days it has."""
        calendar, days = self.calendar, np.zeros((MONTHS, len(self.kinds)), int)
        np.add.at(days, (calendar.months[calendar.days], calendar.kind_of[calendar.days]), 1)
        return days

    @cached_property
    def demand_charges_per_kw(self) -> Floats:
        """Each month's demand charge per kW: the rate of the kind of day that it has most of."""
        rates = np.array([each.scenario.settings.grid.demand_charge_per_kw for each in self.timelines])
        return rates[self.days_by_month.argmax(axis=1)]

    def targets_min(self, asked_min: float | None) -> list[float | None]:
        """The wait target on each kind of day: its own, or else `asked_min`."""
        return [asked_min if kind.max_p95_wait_min is None else kind.max_p95_wait_min for kind in self.kinds]

    def entering(self, kind: int) -> Floats:
        """By flow, and last for the listed trips: the vehicles expected on each day of this kind."""
        return self.timelines[kind].entering(self.calendar.edges_h)[:, self.calendar.days_of(kind)]

    @cached_property
    def parts(self) -> list[Part]:
        calendar, rules = self.calendar, [_rules(timeline.scenario) for timeline in self.timelines]
        grouped = groupby(calendar.days, lambda day: (calendar.months[day], rules[calendar.kind_of[day]]))
        return [Part(range((days := list(own))[0], days[-1] + 1), int(month)) for (month, _), own in grouped]

    def run_of(self, part: Part, empty: Collection[str] = ()) -> Spliced:
        """The run of a part. The days before it are its warm-up, and the traffic goes on for a day after it.

        The stations start with every battery ready, except for the `empty` ones.
        """
        calendar = self.calendar
        base = self.timelines[calendar.kind_of[part.days.start]].scenario
        at_random = [each.hours for each in base.settings.outages if each.start_h is None]
        outage_h = max((float(each.quantiles(np.array([0.99]))[0]) for each in at_random), default=0.0)
        warmup_h = min(DAY_H + max(self._trip_h, outage_h), (DAYS_BEFORE - 1) * DAY_H)
        warmup_h = whole_intervals(DAY_H * max(round(warmup_h / DAY_H), 1), base)
        first_h = calendar.edges_h[part.days.start] - warmup_h
        edges_h = calendar.edges_h[part.days.start : part.days.stop + 1] - first_h
        counted_h = warmup_h, float(edges_h[-1])
        close_h = whole_intervals(counted_h[1] + self._trip_h + DAY_H, base)
        bounds_h = np.concatenate([[0], (calendar.edges_h[1:-1] - first_h).clip(0, close_h), [close_h]])
        pieces = []
        for kind, timeline in enumerate(self.timelines):
            spans_h = bounds_h[[(run.start, run.stop) for run in self._runs(kind)]]
            starts_h, ends_h = spans_h[spans_h[:, 1] > spans_h[:, 0]].T
            if len(starts_h):
                # A kind of day whose places add nodes to the roads cannot share a run with another.
                fits = list(timeline.scenario.roads.graph) == list(base.roads.graph)
                own = timeline if fits else self.timelines[calendar.kind_of[part.days.start]]
                pieces.append((own, Splice(starts_h, ends_h, starts_h + first_h)))
        end_h = max(counted_h[1] + self._trip_h, close_h - self._trip_h)
        charged, under_way = base.stations.keys() - empty, list(self._under_way(float(first_h)))
        run = spliced(base, pieces, self._moment(first_h), counted_h, end_h, close_h, charged, under_way)
        return replace(run, day_edges_h=edges_h.tolist(), year_prices=self._mean_prices)

    def sample_days(self, target_min: float, count: int) -> list[Days]:
        """By kind, the days on which a search tries sizes: `count` of them, from a quiet one to a busy one.

        A rare kind has its busiest days in a row instead, after the ordinary kind that comes before them.
        """
        targets, lasting = self.targets_min(target_min), dict[int, Scenario]()
        for kind in (kind for kind in range(len(self.kinds)) if not self._is_rare(kind)):
            days = self.calendar.days_of(kind)
            ranked = days[
                np.lexsort((self.daily_prices[days].mean(axis=1).round(9), self._strain(kind)[days].round(6)))
            ]
            ranks = np.arange(1, count + 1) / count - (1 - BUSIEST)
            lasting[kind] = self._of_days(kind, np.sort(ranked[(ranks * len(days)).astype(int)]))
        found = []
        for kind, (keys, own_min) in enumerate(zip(self.kinds, targets, strict=True)):
            if kind in lasting:
                found.append(Days(keys.name, lasting[kind], count * DAY_H, own_min or 0.0))
                continue
            strain = self._strain(kind)
            run = max(self._runs(kind), key=lambda run: strain[run].sum())
            before = min(
                lasting, key=lambda other: abs(self.calendar.days_of(other) - (run.start - 0.9)).min()
            )
            own = self._of_days(kind, np.array(run))
            after = lasting[before] if list(lasting[before].roads.graph) == list(own.roads.graph) else own
            found.append(Days(keys.name, own, len(run) * DAY_H, own_min or 0.0, after))
        return found

    def _under_way(self, at_h: float) -> Iterator[Outage]:
        """What is left at this hour of the outages at set times that began on their kind's own days."""
        calendar = self.calendar
        for kind, timeline in enumerate(self.timelines):
            # The days before the year are copies of its last ones, but a date comes only once.
            first = calendar.days.start if calendar.kinds[kind].dates else 0
            for run in self._runs(kind) if timeline.scenario.settings.outages else ():
                yield from timeline.under_way(
                    at_h, *calendar.edges_h[[max(run.start, first), run.stop]].tolist()
                )

    def _is_rare(self, kind: int) -> bool:
        """Whether a kind's days come only a few at a time. The commonest kind is never rare."""
        counts = [each.per_year for each in self.kinds]
        is_brief = max(map(len, self._runs(kind))) <= RARE_DAYS and counts[kind] < sum(counts) / 3
        return kind != np.argmax(counts) and bool(self.calendar.kinds[kind].in_a_row or is_brief)

    @cached_property
    def _trip_h(self) -> float:
        return max(longest_trip_h(timeline.scenario) for timeline in self.timelines)

    @cached_property
    def daily_prices(self) -> Floats:
        """By day and station: the mean price, which is that of the day's kind."""
        edges_h, kind_of = self.calendar.edges_h, self.calendar.kind_of
        by_kind = [
            [own.price.means(edges_h) for own in each.scenario.supplies.values()] for each in self.timelines
        ]
        return np.array(by_kind)[kind_of, :, np.arange(len(kind_of))]

    @cached_property
    def _mean_prices(self) -> dict[str, float]:
        means = self.daily_prices[self.calendar.days].mean(axis=0).round(12)
        return dict(zip(self.scenario.stations, means.tolist(), strict=True))

    def _runs(self, kind: int) -> Iterator[range]:
        """The kind's days in unbroken rows, with those just before and after the year."""
        edges = np.flatnonzero(np.diff(self.calendar.kind_of == kind, prepend=False, append=False))
        return (range(*pair) for pair in edges.reshape(-1, 2).tolist())

    def _strain(self, kind: int) -> Floats:
        """By day: the expected vehicles. They weigh more on a cold day, and on one with a low grid limit."""
        timeline, edges_h = self.timelines[kind], self.calendar.edges_h
        specs, supplies = timeline.scenario.stations, timeline.scenario.supplies
        limited = {node: spec.grid_kw for node, spec in specs.items() if 0 < spec.grid_kw < math.inf}
        shares = [supplies[node].grid_kw.means(edges_h) / size_kw for node, size_kw in limited.items()]
        factor = timeline.year.factor.means(edges_h) if timeline.year else 1.0
        return timeline.entering(edges_h).sum(axis=0) * factor / np.mean(shares or [1.0], axis=0).clip(0.01)

    def _of_days(self, kind: int, days: Ints) -> Scenario:
        """A scenario whose hours are these days, back to back."""
        timeline, sources_h = self.timelines[kind], self.calendar.edges_h[days]
        hours, starts_h = len(days) * DAY_H, np.arange(len(days)) * DAY_H
        ends_h = np.append(starts_h[1:], math.inf)
        close_h = hours + whole_intervals(self._trip_h + 1, timeline.scenario)
        pieces = [(timeline, Splice.of(starts_h, ends_h, sources_h))]
        run = spliced(timeline.scenario, pieces, self._moment(sources_h[0]), (0.0, hours), hours, close_h)
        return replace(run, year_prices=self._mean_prices)

    def _moment(self, hours: float) -> datetime:
        return hours_after(datetime.combine(self.calendar.first, time(), self.calendar.zone), hours)


def _on_days_of(kind: DayKind, scenario: Scenario) -> Scenario:
    """The scenario on a kind of day. Its `stations.grid_kw` sheds load, so it overrides stations' own."""
    overrides = dict(kind.overrides)
    if (limit := overrides.pop("stations.grid_kw", None)) is not None:
        overrides = {f'stations.override."{node}".grid_kw': limit for node in scenario.stations} | overrides
    return scenario.changed(overrides) if overrides else scenario


def _connected(scenario: Scenario, sizes_kw: dict[str, float]) -> Scenario:
    """The scenario with connections of these sizes, above which no limit may rise."""
    stations = {node: replace(spec, grid_kw=sizes_kw[node]) for node, spec in scenario.stations.items()}
    supplies = {
        node: replace(own, grid_kw=Steps(own.grid_kw.edges_h, own.grid_kw.values.clip(max=sizes_kw[node])))
        for node, own in scenario.supplies.items()
    }
    return replace(scenario, stations=stations, supplies=supplies)


def _repeated(scenario: Scenario, read: Sequence[YearInputs]) -> Iterator[str]:
    yield from dict.fromkeys(text for inputs in read for text in inputs.remarks)
    names = {"traffic": "traffic", "prices": "prices", "solar": "sunshine"}
    names |= {"power": "grid limits", "factor": "consumption"}
    if one_day := [name for kind, name in names.items() if any(kind in inputs.daily for inputs in read)]:
        yield f"Every day of the year repeats one day's {listed(one_day)}."
    has_outages = any(outage.start_h is not None for outage in scenario.settings.outages)
    if timed := ["the listed trips"] * bool(scenario.trips) + ["the outages at set times"] * has_outages:
        yield f"{listed(timed).capitalize()} recur every {period_h(scenario):g} hours."


def _rules(scenario: Scenario) -> Sequence[object]:
    """All that must stay the same during a run."""
    at_random = [outage for outage in scenario.settings.outages if outage.start_h is None]
    return scenario.settings.model_dump(exclude=_MAY_CHANGE), at_random, list(scenario.roads.graph)  # pyright: ignore
