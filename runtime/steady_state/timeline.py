"""A scenario spliced from the hours of others: their traffic, prices, limits and outages at set times."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.limits import MAX_INTERVALS, MAX_VEHICLES, check_limit
from ...core.splice import Moments, Splice, joined
from ...core.steps import Steps
from ...core.tolerances import SAME_TIME_H
from ...scenario.demand import Flow, Trip
from ...scenario.scenario import Scenario
from ...scenario.schema.demand import Flow as FlowKeys
from ...scenario.schema.distribution import Distribution
from ...scenario.schema.stations import Outage
from ...scenario.supply import Supply
from ...scenario.year_series import YearInputs
from ..fingerprints import digest, scenario_digest

VARIANT = "′"  # ends the name of a flow whose vehicles differ on some kind of day


@dataclass(frozen=True, eq=False, repr=False)
class Spliced(Scenario):
    """A run of which only the hours in `counted_h` count. A warm-up comes before, and more traffic after."""

    counted_h: tuple[float, float]
    day_edges_h: Sequence[float] = ()
    """If it is a part of a calendar year: the local midnights of the days that count."""
    year_prices: dict[str, float] | None = None
    """If its days are taken from a year: by station, the mean price of that whole year."""

    @cached_property
    def mean_prices(self) -> dict[str, float]:
        """The year's mean prices, if set, so that a month values stored energy as a run of the year would."""
        return self.year_prices or super().mean_prices

    @property
    def counted_hours(self) -> float:
        return self.counted_h[1] - self.counted_h[0]


@dataclass(frozen=True, eq=False)
class Timeline:
    """A source of hours to copy: a scenario as it is, or with its series read for a whole `year`."""

    scenario: Scenario
    year: YearInputs | None = None

    @cached_property
    def digest(self) -> str:
        return scenario_digest(self.scenario.describe())

    @cached_property
    def departures(self) -> Moments:
        """When the listed trips depart."""
        return self._recurring([trip.depart_h for trip in self.scenario.trips])

    def entering(self, edges_h: Floats) -> Floats:
        """By flow, and last for the listed trips: the vehicles that are expected between these hours."""
        listed = np.diff(np.searchsorted(self.departures[0] + SAME_TIME_H, edges_h))
        return np.array([*(flow.per_hour.integrals(edges_h) for flow in self.scenario.flows), listed])

    def trips(self, splice: Splice) -> Iterator[Trip]:
        """The listed trips in these spans. In a year, each has the consumption factor of its new date."""
        (sources_h, numbers), demand = self.departures, self.scenario.settings.demand
        hours, which = splice.moments(sources_h)
        for hour, at in zip(hours.tolist(), which.tolist(), strict=True):
            trip = self.scenario.trips[numbers[at]]._replace(depart_h=hour)
            if self.year:
                usual = demand.classes.get(trip.vehicle_class, demand).kwh_per_km
                trip = trip._replace(
                    kwh_per_km=usual * float(self.year.factor.at(sources_h[at] + SAME_TIME_H))
                )
            yield trip

    def outages(self, splice: Splice) -> Iterator[Outage]:
        """The outages at set times that begin in these spans."""
        timed = [outage for outage in self.scenario.settings.outages if outage.start_h is not None]
        starts_h, numbers = self._recurring([outage.start_h or 0.0 for outage in timed])
        hours, which = splice.moments(starts_h)
        for hour, number in zip(hours.tolist(), numbers[which].tolist(), strict=True):
            yield timed[number].model_copy(update={"start_h": hour})

    def under_way(self, at_h: float, from_h: float = 0.0, to_h: float = math.inf) -> Iterator[Outage]:
        """What is left of the outages that began between two hours, for a run that starts at hour `at_h`."""
        if from_h < (to_h := min(to_h, at_h)):
            for outage in self.outages(Splice.of(from_h, to_h, from_h)):
                if (left_h := (outage.start_h or 0.0) + outage.hours.mean - at_h) > SAME_TIME_H:
                    yield outage.model_copy(update={"start_h": 0.0, "hours": Distribution(choice=[left_h])})

    def _recurring(self, own_h: Sequence[float]) -> Moments:
        order, hours = np.argsort(own_h, kind="stable").astype(int), np.sort(np.array(own_h, float))
        hours, which = self.year.recurring(hours) if self.year else (hours, np.arange(len(hours)))
        return hours, order[which]


Piece = tuple[Timeline, Splice]


def hours_after(moment: datetime, hours: float) -> datetime:
    return (moment.astimezone(UTC) + timedelta(hours=hours)).astimezone(moment.tzinfo)


def whole_intervals(hours: float, scenario: Scenario) -> float:
    return math.ceil(hours / scenario.interval_h - SAME_TIME_H) * scenario.settings.time.interval_min / 60


def spliced(
    base: Scenario,
    pieces: Sequence[Piece],
    start: datetime,
    counted_h: tuple[float, float],
    end_h: float,
    close_h: float,
    charged: Collection[str] = (),
    under_way: Sequence[Outage] | None = None,
) -> Spliced:
    """A run in which vehicles enter until `end_h`. The pieces must leave no gap until it ends at `close_h`.

    `base` gives all that stays the same during a run. The `charged` stations start with every battery ready,
    and the others with every battery empty. The outages `under_way` at hour 0 default to the first piece's.
    """
    check_limit("intervals with the warm-up", close_h / base.interval_h, MAX_INTERVALS)
    pieces = [(timeline, splice.until(close_h)) for timeline, splice in pieces]
    entering = [(timeline, splice.until(end_h)) for timeline, splice in pieces]
    flows, flow_keys = _flows(entering, end_h)
    vehicles = sum(len(splice.moments(timeline.departures[0])[0]) for timeline, splice in entering)
    vehicles += sum(flow.per_hour.cumulative[-1] for flow in flows)
    check_limit("expected vehicles with the warm-up", vehicles, MAX_VEHICLES)
    if under_way is None:
        first = [(own, splice.sources_h[0]) for own, splice in pieces if 0 in splice.starts_h[:1]]
        under_way = [outage for timeline, at_h in first for outage in timeline.under_way(float(at_h))]
    settings = base.settings
    hours = {"hours": end_h, "warmup_hours": counted_h[0], "tail_hours": close_h - end_h}
    changes = {
        "time": settings.time.model_copy(update=hours | {"start": start.replace(tzinfo=None)}),
        "demand": settings.demand.model_copy(update={"flows": flow_keys}),
        "outages": [outage for outage in settings.outages if outage.start_h is None]
        + [outage for timeline, splice in pieces for outage in timeline.outages(splice)]
        + list(under_way),
    }
    # A battery's first SOC is clipped to the range of its pack.
    ready = max(pack.soc_ready for pack in base.packs.values())
    socs = {node: ready if node in charged else 0.0 for node in base.stations}
    made_of = [[timeline.digest, *(each.tolist() for each in splice)] for timeline, splice in pieces]
    replaced: dict[str, Any] = {
        "settings": settings.model_copy(update=changes),
        "start": start,
        "close_h": close_h,
        "counted_h": counted_h,
        "stations": {
            node: replace(spec, initial_soc=Distribution(choice=[socs[node]]))
            for node, spec in base.stations.items()
        },
        "supplies": {node: _supply(node, pieces, close_h) for node in base.stations},
        "flows": tuple(flows),
        "trips": tuple(sorted(trip for timeline, splice in entering for trip in timeline.trips(splice))),
        # The keys do not show which hours were copied, and a study must tell two such runs apart.
        "hashes": base.hashes | {"<repeated>": digest([counted_h, socs, made_of])},
    }
    inherited = {field.name: getattr(base, field.name) for field in fields(base)}
    return Spliced(**inherited | replaced)


def _flows(pieces: Sequence[Piece], end_h: float) -> tuple[list[Flow], list[FlowKeys]]:
    """Flows of several pieces that differ only in their series become one flow."""
    found: list[tuple[Flow, FlowKeys, dict[Timeline, Flow]]] = []
    for timeline, _ in pieces:
        for flow, keys in zip(timeline.scenario.flows, timeline.scenario.settings.demand.flows, strict=True):
            alike = (own for first, its, own in found if _traits(first, its) == _traits(flow, keys))
            if (by_timeline := next(alike, None)) is None:
                found.append((flow, keys, by_timeline := {}))
            by_timeline[timeline] = flow
    flows = list[Flow]()
    for first, _, by_timeline in found:
        absent = replace(first, per_hour=Steps.constant(0.0, 1.0), departures_h=None)
        parts = [(splice, by_timeline.get(timeline, absent)) for timeline, splice in pieces]
        series = {name: _joined(name, parts, end_h) for name in ("per_hour", "consumption_factor")}
        logs = [splice.moments(own.departures_h)[0] for splice, own in parts if own.departures_h is not None]
        logged_h = np.sort(np.concatenate(logs)) if logs else None
        name = first.name + VARIANT * sum(flow.name.rstrip(VARIANT) == first.name for flow in flows)
        flows.append(replace(first, name=name, departures_h=logged_h, **series))
    return flows, [keys for _, keys, _ in found]


def _traits(flow: Flow, keys: FlowKeys) -> tuple[object, ...]:
    other_keys = keys.model_dump(exclude={"per_hour"})
    return flow.name, other_keys, flow.classes, flow.soc_range, flow.release_share, flow.pairs


def _supply(node: str, pieces: Sequence[Piece], close_h: float) -> Supply:
    parts = [(splice, timeline.scenario.supplies[node]) for timeline, splice in pieces]
    names = "price", "export_price", "solar_kw", "grid_kw"
    return replace(parts[0][1], **{name: _joined(name, parts, close_h) for name in names})


def _joined(series: str, parts: Sequence[tuple[Splice, Flow | Supply]], end_h: float) -> Steps:
    return joined([splice.steps(getattr(owner, series)) for splice, owner in parts], end_h)
