"""The drivers whom a station can expect, and a long random series of them for the queueing model."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Flags, Floats, Ints
from ...runtime.steady_state.repeating import Days
from ...runtime.steady_state.timeline import Spliced
from ...scenario.laws.power import plugged_h
from ...scenario.overview.coverage import Coverage
from ...scenario.overview.station_loads import STEPS_PER_HOUR, expected_arrivals
from .sizes import services_in_use

SAMPLED_VISITS, MOST_SAMPLED_RUNS = 8_000, 300
_APART_H = 10_000.0  # between two sampled runs, so that each starts afresh


class Customers(NamedTuple):
    """The drivers who have one pack and come for one service, "swap" or "plug"."""

    service: str
    pack: str


class Stream(NamedTuple):
    arrivals: Floats
    """The expected visits in each quarter of an hour."""
    kwh: Floats
    """What a visit may take, each value as likely."""
    service_h: Floats
    """How long each of those visits lasts."""


class Visits(NamedTuple):
    """The visits of many runs in a row, in the order of arrival."""

    arrive_h: Floats
    kwh: Floats
    service_h: Floats
    stream: Ints
    """Each one's place among the `ExpectedVisits.streams`."""
    counts: Flags


@dataclass(frozen=True, eq=False)
class ExpectedVisits:
    """What a station can expect in a replication of one kind of day."""

    days: Days
    """Its kind, and the wait target on it."""
    streams: Mapping[Customers, Stream]
    """A stream for each service and pack that the station could serve, even if nobody is expected."""
    counted_h: tuple[float, float]

    @classmethod
    def of(cls, coverage: Coverage, node: str, days: Days, scenario: Spliced) -> "ExpectedVisits":
        spec, services, streams = scenario.stations[node], services_in_use(scenario, node), {}
        plugging = {kind.pack for kind in scenario.classes.values() if services.plugs and "plug" in kind.uses}
        for service, packs, stops in (
            ("swap", services.packs, coverage.swaps),
            ("plug", plugging, coverage.sessions),
        ):
            for name in sorted(packs):
                pack, own = scenario.packs[name], [each for each in stops[node] if each.pack == name]
                kwh = np.array([(pack.soc_ready - pack.soc_min) * pack.capacity_kwh])
                hours = np.array([plugged_h(pack, spec.plug_kw_for(name) or 1, pack.soc_min, pack.soc_ready)])
                if weights := [each.swaps for each in own]:
                    kwh = percentiles([max(each.kwh, 1e-6) for each in own], weights)
                    hours = percentiles([each.service_h for each in own], weights)
                streams[Customers(service, name)] = Stream(
                    expected_arrivals(own, scenario.close_h), kwh, hours
                )
        return cls(days, streams, scenario.counted_h)

    @classmethod
    def together(cls, several: Sequence["ExpectedVisits"]) -> "ExpectedVisits":
        """The visits of several stations, as if they were one."""
        streams = {}
        for who in dict.fromkeys(who for each in several for who in each.streams):
            having = [(each.streams[who], each.visits_of(who)) for each in several if who in each.streams]
            weights = np.concatenate([np.full(len(own.kwh), (n + 1e-12) / len(own.kwh)) for own, n in having])
            arrivals, *amounts = zip(*(own for own, _ in having), strict=True)
            pooled = (percentiles(np.concatenate(values), weights) for values in amounts)
            streams[who] = Stream(np.sum(arrivals, axis=0), *pooled)
        return replace(several[0], streams=streams)

    def coming_for(self, service: str) -> list[Customers]:
        return [who for who in self.streams if who.service == service]

    def visits_of(self, who: Customers) -> float:
        """Their expected visits within the hours that count."""
        return float(np.diff(self.arrived_by(who, self.counted_h))[0])

    @cached_property
    def visits(self) -> float:
        return sum(map(self.visits_of, self.streams))

    def arrived_by(self, who: Customers, hours: ArrayLike) -> Floats:
        so_far = np.append(0.0, np.cumsum(self.streams[who].arrivals))
        return np.interp(np.asarray(hours, float), np.arange(len(so_far)) / STEPS_PER_HOUR, so_far)

    def per_hour(self, who: Customers | None = None) -> float:
        return (self.visits_of(who) if who else self.visits) / (self.counted_h[1] - self.counted_h[0])

    def mean_kw(self, customers: Iterable[Customers]) -> float:
        """The mean power that these customers take over the hours that count."""
        return sum(self.per_hour(who) * float(self.streams[who].kwh.mean()) for who in customers)

    def with_visits(self, visits: Mapping[Customers, float]) -> "ExpectedVisits":
        """The same daily profiles at other levels. Those who were not expected at all get a flat one."""
        flat = {
            who: own if self.visits_of(who) else own._replace(arrivals=np.ones(len(own.arrivals)))
            for who, own in self.streams.items()
        }
        level = replace(self, streams=flat).visits_of
        streams = {
            who: own._replace(arrivals=own.arrivals * visits[who] / level(who)) for who, own in flat.items()
        }
        return replace(self, streams=streams)

    @cached_property
    def sample(self) -> Visits:
        """Visits drawn at random from the streams. They are the same whatever the seed."""
        rng, parts = np.random.default_rng(0), [[np.zeros(0)] * 3 + [np.zeros(0, int), np.zeros(0, bool)]]
        runs = min(math.ceil(SAMPLED_VISITS / max(self.visits, 1.0)), MOST_SAMPLED_RUNS)
        for number, stream in enumerate(self.streams.values()):
            so_far = np.append(0.0, np.cumsum(stream.arrivals))
            run, within = np.divmod(np.sort(rng.uniform(0, runs, round(runs * so_far[-1]))), 1)
            hours = np.interp(within * so_far[-1], so_far, np.arange(len(so_far)) / STEPS_PER_HOUR)
            counts = (hours >= self.counted_h[0]) & (hours < self.counted_h[1])
            drawn, arrive_h = rng.choice(len(stream.kwh), len(hours)), hours + run * (len(so_far) + _APART_H)
            parts.append(
                [arrive_h, stream.kwh[drawn], stream.service_h[drawn], np.full(len(run), number), counts]
            )
        columns = [np.concatenate(own) for own in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return Visits(*(own[order] for own in columns))

    def are(self, *customers: Customers) -> Flags:
        """By visit of the `sample`: whether it is one of theirs."""
        return np.array([who in customers for who in self.streams], bool)[self.sample.stream]


def percentiles(values: Sequence[float] | Floats, weights: Sequence[float] | Floats) -> Floats:
    """A hundred equally likely values that stand for these weighted ones."""
    return np.percentile(values, np.arange(100) + 0.5, weights=weights, method="inverted_cdf")
