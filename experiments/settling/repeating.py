"""A scenario's hours, repeated: a warm-up, and then the days that count.

The stations start with every battery empty. A stock that they cannot build up themselves is then never
there to carry them, and a warm-up that is too short errs towards longer waits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import UTC, timedelta
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.limits import MAX_INTERVALS, MAX_VEHICLES, check_limit
from ...core.steps import Steps
from ...scenario.demand import Flow, Trip
from ...scenario.laws.stops import range_km
from ...scenario.scenario import Scenario
from ...scenario.schema.demand import Flow as FlowKeys
from ...scenario.schema.distribution import Distribution
from ...scenario.schema.stations import Outage
from ...scenario.supply import Supply
from ..fingerprints import digest, scenario_digest

DAY_H = 24.0
_SLACK_H = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Settled(Scenario):
    counted_h: tuple[float, float]
    """What reaches a station between these hours counts. Traffic is steady throughout them."""

    @property
    def counted_hours(self) -> float:
        return self.counted_h[1] - self.counted_h[0]


class Days(NamedTuple):
    """Days of one kind, on which the waits are judged."""

    name: str
    scenario: Scenario
    hours: float
    """How many count in a replication."""
    target_min: float
    after: Scenario | None = None
    """The ordinary days that they follow. None if they are such themselves, and may go on for ever."""


def period_h(scenario: Scenario) -> float:
    """What is repeated: the scenario's hours after its own warm-up."""
    return scenario.settings.time.hours - scenario.settings.time.warmup_hours


def tail_h(days: Days) -> float:
    """Long enough for every trip to end, and for a wait to show that it is over the target."""
    scenario = days.scenario
    return max(scenario.close_h - scenario.settings.time.hours, days.target_min / 60 + 1)


def first_warmup_h(days: Days) -> float:
    """A day or one period, and at least the time in which the roads fill."""
    return max(min(period_h(days.after or days.scenario), DAY_H), tail_h(days))


def settled(days: Days, warmup_h: float, run_on_h: float = 0.0) -> Settled:
    """Traffic goes on for `run_on_h` after the days that count, so that no controller winds down in them."""
    scenario, time = days.scenario, days.scenario.settings.time
    warmup_h = _whole_intervals(warmup_h, scenario)
    end_h = warmup_h + days.hours + run_on_h
    close_h = _whole_intervals(end_h + tail_h(days), scenario)
    check_limit("intervals with the warm-up", close_h / scenario.interval_h, MAX_INTERVALS)
    parts = [_Part(scenario, warmup_h if days.after else 0.0, end_h, warmup_h)]
    if days.after:
        parts.insert(0, _Part(days.after, 0.0, warmup_h, warmup_h))
    named = [(part, " before" * (part is not parts[-1])) for part in parts]
    flows = [pair for part, suffix in named for pair in part.flows(end_h, suffix)]
    trips = [trip for part in parts for trip in part.trips()]
    vehicles = len(trips) + sum(flow.per_hour.cumulative[-1] for flow, _ in flows)
    check_limit("expected vehicles with the warm-up", vehicles, MAX_VEHICLES)
    # The days that count keep their dates.
    start = scenario.start.astimezone(UTC) + timedelta(hours=time.warmup_hours - warmup_h)
    start = start.astimezone(scenario.start.tzinfo)
    span = {"hours": end_h, "warmup_hours": warmup_h, "tail_hours": close_h - end_h}
    at_random = [outage for outage in scenario.settings.outages if outage.start_h is None]
    changes = {
        "time": time.model_copy(update=span | {"start": start.replace(tzinfo=None)}),
        "demand": scenario.settings.demand.model_copy(update={"flows": [keys for _, keys in flows]}),
        "outages": at_random + [outage for part in parts for outage in part.outages()],
    }
    empty = Distribution(choice=[scenario.settings.battery.soc_min])
    repeated = digest([days.hours, *(scenario_digest(part.scenario.describe()) for part in parts)])
    own = {
        "settings": scenario.settings.model_copy(update=changes),
        "start": start,
        "close_h": close_h,
        "stations": {node: replace(spec, initial_soc=empty) for node, spec in scenario.stations.items()},
        "supplies": _supplies([*parts[:-1], parts[-1]._replace(to_h=close_h)]),
        "flows": tuple(flow for flow, _ in flows),
        "trips": tuple(sorted(trips)),
        "hashes": scenario.hashes | {"<repeated>": repeated},
        "counted_h": (warmup_h, warmup_h + days.hours),
    }
    return Settled(**{field.name: getattr(scenario, field.name) for field in fields(Scenario)} | own)


def without_through_traffic(scenario: Scenario, releases: bool) -> Scenario:
    """Vehicles that never stop are not driven, and those too near their end to need a swap not even drawn.

    Unless the controller asks for `releases`, no driver stops for one.
    """
    battery, flows, flow_keys = scenario.settings.battery, [], []
    for flow, keys in zip(scenario.flows, scenario.settings.demand.flows, strict=True):
        if not (releases and flow.release_share):
            lowest_soc = float(flow.soc.quantiles(np.array([1e-12]), *flow.soc_range)[0])
            most_per_km = max(kind.kwh_per_km for kind in flow.classes.values()) / battery.capacity_kwh
            safe_km, roads = range_km(lowest_soc, most_per_km, battery), scenario.roads
            fastest_kmh = max(link["length_km"] / link["hours"] for *_, link in _driven_links(scenario))
            far = [
                at for at, pair in enumerate(flow.pairs) if (roads.hours(*pair) or 0) * fastest_kmh > safe_km
            ]
            flow, keys = replace(flow, release_share=0.0), keys.model_copy(update={"release_share": 0.0})
            if flow.departures_h is None and (share := float(flow.pair_shares[far].sum())):
                pairs, shares = [flow.pairs[at] for at in far], flow.pair_shares[far] / share
                flow = replace(flow, pairs=pairs, pair_shares=shares, per_hour=flow.per_hour.scaled(share))
        flows.append(flow)
        flow_keys.append(keys)
    demand = scenario.settings.demand.model_copy(update={"through_traffic": False, "flows": flow_keys})
    return replace(
        scenario, flows=tuple(flows), settings=scenario.settings.model_copy(update={"demand": demand})
    )


def _driven_links(scenario: Scenario) -> list[tuple[str, str, dict[str, float]]]:
    return [edge for edge in scenario.roads.graph.edges(data=True) if edge[2]["hours"] > 0]


def _whole_intervals(hours: float, scenario: Scenario) -> float:
    return math.ceil(hours / scenario.interval_h - _SLACK_H) * scenario.settings.time.interval_min / 60


class _Part(NamedTuple):
    """A scenario's period, repeated from one hour to another so that one repeat begins at `anchor_h`."""

    scenario: Scenario
    from_h: float
    to_h: float
    anchor_h: float

    def moments(self, hours: Floats) -> tuple[Floats, np.ndarray]:
        """When these hours of the scenario recur, and which one each is."""
        inside = hours - self.scenario.settings.time.warmup_hours
        period = period_h(self.scenario)
        which = np.flatnonzero((inside >= 0) & (inside < period))
        repeats = np.arange((self.from_h - self.anchor_h) // period, (self.to_h - self.anchor_h) / period)
        moments = np.add.outer(self.anchor_h + repeats * period, inside[which]).ravel()
        taken = (moments >= self.from_h) & (moments < self.to_h - _SLACK_H)
        return moments[taken], np.tile(which, len(repeats))[taken]

    def steps(self, steps: Steps) -> tuple[Floats, Floats]:
        """Where each step starts, and its value."""
        first_h = self.scenario.settings.time.warmup_hours
        starts_h = np.union1d([self.from_h], self.moments(np.append(first_h, steps.edges_h))[0])
        middles_h = (starts_h + np.append(starts_h[1:], self.to_h)) / 2
        return starts_h, steps.at(first_h + (middles_h - self.anchor_h) % period_h(self.scenario))

    def flows(self, end_h: float, suffix: str) -> list[tuple[Flow, FlowKeys]]:
        """Each with its keys, and with no traffic outside this part."""
        found = []
        for flow, keys in zip(self.scenario.flows, self.scenario.settings.demand.flows, strict=True):
            starts_h, values = self.steps(flow.per_hour)
            if self.from_h:
                starts_h, values = np.append(0.0, starts_h), np.append(0.0, values)
            if self.to_h < end_h:
                starts_h, values = np.append(starts_h, self.to_h), np.append(values, 0.0)
            logged_h = None if flow.departures_h is None else self.moments(flow.departures_h)[0]
            rate = Steps(np.append(starts_h, end_h), values)
            found.append((replace(flow, name=flow.name + suffix, per_hour=rate, departures_h=logged_h), keys))
        return found

    def trips(self) -> list[Trip]:
        trips = self.scenario.trips
        hours, which = self.moments(np.array([trip.depart_h for trip in trips]))
        return [trips[at]._replace(depart_h=hour) for hour, at in zip(hours.tolist(), which, strict=True)]

    def outages(self) -> list[Outage]:
        """Those at set times."""
        timed = [outage for outage in self.scenario.settings.outages if outage.start_h is not None]
        hours, which = self.moments(np.array([outage.start_h for outage in timed]))
        pairs = zip(hours.tolist(), which, strict=True)
        return [timed[at].model_copy(update={"start_h": hour}) for hour, at in pairs]


def _supplies(parts: Sequence[_Part]) -> dict[str, Supply]:
    def joined(series: Callable[[Scenario], Steps]) -> Steps:
        starts_h, values = zip(*(part.steps(series(part.scenario)) for part in parts), strict=True)
        return Steps(np.concatenate([*starts_h, [parts[-1].to_h]]), np.concatenate(values))

    def supply(node: str) -> Supply:
        return Supply(
            joined(lambda scenario: scenario.supplies[node].price),
            joined(lambda scenario: scenario.supplies[node].export_price),
            joined(lambda scenario: scenario.supplies[node].solar_kw),
        )

    return {node: supply(node) for node in parts[-1].scenario.stations}
