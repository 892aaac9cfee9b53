"""A scenario made from stretches of others: their traffic, prices, sunshine and outages at set times."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.limits import MAX_INTERVALS, MAX_VEHICLES, check_limit
from ...core.splice import SLACK_H, Splice, joined
from ...core.steps import Steps
from ...scenario.demand import Flow, Trip
from ...scenario.scenario import Scenario
from ...scenario.schema.demand import Flow as FlowKeys
from ...scenario.schema.distribution import Distribution
from ...scenario.schema.stations import Outage
from ...scenario.supply import Supply
from ..fingerprints import digest, scenario_digest

VARIANT = "′"  # ends the name of a flow whose vehicles differ on some kind of day
Moments = tuple[Floats, Ints]
"""Hours in order, and for each the number of what happens then."""


@dataclass(frozen=True, eq=False, repr=False)
class Spliced(Scenario):
    """A run of which only the middle counts, after a warm-up."""

    counted_h: tuple[float, float]
    day_edges_h: Sequence[float] = ()
    """If it is a part of a calendar year: the local midnights of the days that count."""

    @property
    def counted_hours(self) -> float:
        return self.counted_h[1] - self.counted_h[0]


@dataclass(frozen=True, eq=False)
class Timeline:
    scenario: Scenario
    """Its flows and supplies are on the clock of this timeline."""
    recurring: Callable[[Floats], Moments] = lambda hours: (hours, np.arange(len(hours)))
    """From the scenario's own hours of listed trips or of outages, when each happens on this clock."""

    @cached_property
    def digest(self) -> str:
        return scenario_digest(self.scenario.describe())

    @cached_property
    def trips(self) -> Moments:
        return self._moments([trip.depart_h for trip in self.scenario.trips])

    @cached_property
    def timed_outages(self) -> list[Outage]:
        return [outage for outage in self.scenario.settings.outages if outage.start_h is not None]

    @cached_property
    def outages(self) -> Moments:
        return self._moments([outage.start_h or 0.0 for outage in self.timed_outages])

    def entering(self, edges_h: Floats) -> Floats:
        """By flow, and last for the listed trips: the vehicles that are expected between these hours."""
        listed = np.diff(np.searchsorted(self.trips[0] + SLACK_H, edges_h))
        return np.array([*(flow.per_hour.integrals(edges_h) for flow in self.scenario.flows), listed])

    def _moments(self, own_h: Sequence[float]) -> Moments:
        order = np.argsort(own_h, kind="stable").astype(int)
        hours, which = self.recurring(np.array(own_h, float)[order])
        return hours, order[which]


class Piece(NamedTuple):
    """What is taken from one timeline."""

    timeline: Timeline
    splice: Splice


class Span(NamedTuple):
    """The hours of a run that is made from pieces."""

    start: datetime
    counted_h: tuple[float, float]
    end_h: float
    """Vehicles enter until then."""
    close_h: float


def hours_after(moment: datetime, hours: float) -> datetime:
    return (moment.astimezone(UTC) + timedelta(hours=hours)).astimezone(moment.tzinfo)


def whole_intervals(hours: float, scenario: Scenario) -> float:
    return math.ceil(hours / scenario.interval_h - SLACK_H) * scenario.settings.time.interval_min / 60


def spliced(base: Scenario, pieces: Sequence[Piece], span: Span, charged: Collection[str] = ()) -> Spliced:
    """`base` gives all that stays the same during a run. The pieces must leave no gap before the close.

    The `charged` stations start with every battery ready, and the others with every battery empty.
    """
    check_limit("intervals with the warm-up", span.close_h / base.interval_h, MAX_INTERVALS)
    pieces = [Piece(timeline, splice.until(span.close_h)) for timeline, splice in pieces]
    entering = [Piece(timeline, splice.until(span.end_h)) for timeline, splice in pieces]
    flows, keys = _flows(entering, span.end_h)
    listed = [(timeline, splice.moments(timeline.trips[0])) for timeline, splice in entering]
    vehicles = sum(len(hours) for _, (hours, _) in listed) + sum(
        flow.per_hour.cumulative[-1] for flow in flows
    )
    check_limit("expected vehicles with the warm-up", vehicles, MAX_VEHICLES)
    trips: list[Trip] = [
        timeline.scenario.trips[number]._replace(depart_h=hour)
        for timeline, (hours, which) in listed
        for hour, number in zip(hours.tolist(), timeline.trips[1][which].tolist(), strict=True)
    ]
    settings, battery = base.settings, base.settings.battery
    hours = {"hours": span.end_h, "warmup_hours": span.counted_h[0], "tail_hours": span.close_h - span.end_h}
    changes = {
        "time": settings.time.model_copy(update=hours | {"start": span.start.replace(tzinfo=None)}),
        "demand": settings.demand.model_copy(update={"flows": keys}),
        "outages": [outage for outage in settings.outages if outage.start_h is None]
        + [outage for piece in pieces for outage in _outages(*piece)],
    }
    socs = {node: battery.soc_ready if node in charged else battery.soc_min for node in base.stations}
    made_of = [[timeline.digest, *(each.tolist() for each in splice)] for timeline, splice in pieces]
    own = {
        "settings": settings.model_copy(update=changes),
        "start": span.start,
        "close_h": span.close_h,
        "stations": {
            node: replace(spec, initial_soc=Distribution(choice=[socs[node]]))
            for node, spec in base.stations.items()
        },
        "supplies": {node: _supply(node, pieces, span.close_h) for node in base.stations},
        "flows": tuple(flows),
        "trips": tuple(sorted(trips)),
        "hashes": base.hashes | {"<repeated>": digest([span.counted_h, socs, made_of])},
        "counted_h": span.counted_h,
    }
    return Spliced(**{field.name: getattr(base, field.name) for field in fields(Scenario)} | own)


def _flows(pieces: Sequence[Piece], end_h: float) -> tuple[list[Flow], list[FlowKeys]]:
    """Flows of several pieces that differ only in their rates are one flow."""
    found: list[tuple[Flow, FlowKeys, dict[int, Flow]]] = []
    for number, (timeline, _) in enumerate(pieces):
        for flow, keys in zip(timeline.scenario.flows, timeline.scenario.settings.demand.flows, strict=True):
            alike = (own for first, its, own in found if _traits(first, its) == _traits(flow, keys))
            if (by_piece := next(alike, None)) is None:
                found.append((flow, keys, by_piece := {}))
            by_piece[number] = flow
    flows, nobody = list[Flow](), Steps.constant(0.0, 1.0)
    for first, _, by_piece in found:
        rates = [
            splice.steps(by_piece[number].per_hour if number in by_piece else nobody)
            for number, (_, splice) in enumerate(pieces)
        ]
        logs = [
            pieces[number].splice.moments(flow.departures_h)[0]
            for number, flow in by_piece.items()
            if flow.departures_h is not None
        ]
        name = first.name + VARIANT * sum(flow.name.rstrip(VARIANT) == first.name for flow in flows)
        logged_h = np.sort(np.concatenate(logs)) if logs else None
        flows.append(replace(first, name=name, per_hour=joined(rates, end_h), departures_h=logged_h))
    return flows, [keys for _, keys, _ in found]


def _traits(flow: Flow, keys: FlowKeys) -> tuple[object, ...]:
    own = keys.model_dump(exclude={"per_hour"})
    return flow.name, own, flow.classes, flow.soc_range, flow.release_share, flow.pairs


def _outages(timeline: Timeline, splice: Splice) -> Iterator[Outage]:
    """Those at set times. One that is under way when the run begins goes on for the rest of its length."""
    starts_h, numbers = timeline.outages
    hours, which = splice.moments(starts_h)
    for hour, number in zip(hours.tolist(), numbers[which].tolist(), strict=True):
        yield timeline.timed_outages[number].model_copy(update={"start_h": hour})
    if len(splice.starts_h) and splice.starts_h[0] == 0:
        ago_h = splice.sources_h[0] - starts_h
        left_h = np.array([outage.hours.mean for outage in timeline.timed_outages])[numbers] - ago_h
        for at in np.flatnonzero((ago_h > SLACK_H) & (left_h > SLACK_H)).tolist():
            rest = {"start_h": 0.0, "hours": Distribution(choice=[float(left_h[at])])}
            yield timeline.timed_outages[numbers[at]].model_copy(update=rest)


def _supply(node: str, pieces: Sequence[Piece], close_h: float) -> Supply:
    def series(name: str) -> Steps:
        parts = [splice.steps(getattr(timeline.scenario.supplies[node], name)) for timeline, splice in pieces]
        return joined(parts, close_h)

    return Supply(series("price"), series("export_price"), series("solar_kw"), series("grid_kw"))
