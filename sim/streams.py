"""Everything random in a world. Each part has its own stream, so every controller meets the same world."""

import hashlib
from enum import IntEnum

import numpy as np
import pandas as pd

from ..agents.driver import Traits
from ..control.snapshot import Outage
from ..core.arrays import Floats
from ..core.steps import Steps
from ..scenario.demand import TRIP_ROW, Trips
from ..scenario.packs import Pack
from ..scenario.scenario import Scenario


class Stream(IntEnum):
    DEPARTURES = 0
    VEHICLES = 1
    STOCK = 2
    OUTAGES = 3
    FORECASTS = 4
    SOLVERS = 5
    DRIVERS = 6
    SWAPS = 7
    USERS_DRIVERS = 8
    PLUGS = 9


class RandomStreams:
    def __init__(self, scenario: Scenario, seed: int, replication: int) -> None:
        self._scenario, self._seed, self._replication = scenario, seed, replication

    def stream(self, stream: Stream, *parts: int) -> np.random.Generator:
        key = (self._replication, int(stream), *parts)
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=key))

    def _stream_of(self, station: str, stream: Stream, *parts: int) -> np.random.Generator:
        """A station's random stream. It is keyed by name, so adding another station does not change it."""
        digest = hashlib.sha256(station.encode(errors="surrogatepass")).digest()
        return self.stream(stream, int.from_bytes(digest[:8]), *parts)

    def trips(self) -> Trips:
        """All vehicles, in the order in which they enter."""
        parts = [np.array(list(self._scenario.trips), TRIP_ROW)]
        for number, flow in enumerate(self._scenario.flows):
            departures_h = flow.departures_h
            if departures_h is None:
                departures_h = _poisson(flow.per_hour, self.stream(Stream.DEPARTURES, number))
            draws = self.stream(Stream.VEHICLES, number).random((len(departures_h), 4))
            parts.append(flow.trips(departures_h, draws))
        trips = np.concatenate(parts)
        return trips[np.argsort(trips["depart_h"], kind="stable")]

    def traits(self, trips: Trips) -> list[Traits]:
        """Draw each driver's traits. Each trait has its own draws, so setting one key changes no other."""
        traits = [Traits()] * len(trips)
        for number, (flow, keys) in enumerate(self._scenario.drivers.items()):
            if keys.least_reward is None and keys.follow_share is None and keys.patience_min is None:
                continue
            vehicles = np.flatnonzero(trips["flow"] == flow).tolist()
            draws = self.stream(Stream.DRIVERS, number).random((len(vehicles), 3)).T
            rewards = keys.least_reward.quantiles(draws[0]) if keys.least_reward else np.zeros(len(vehicles))
            follows = draws[1] < (1.0 if keys.follow_share is None else keys.follow_share)
            patience_h = keys.patience_min.quantiles(draws[2]) / 60 if keys.patience_min else rewards + np.inf
            for vehicle, reward, does_follow, hours in zip(
                vehicles, rewards.tolist(), follows.tolist(), patience_h.tolist(), strict=True
            ):
                traits[vehicle] = Traits(reward, does_follow, hours)
        classes = self._scenario.classes
        if any(kind.plug_to_soc for kind in classes.values()):
            draws = self.stream(Stream.PLUGS).random(len(trips))
            for name, vehicles in pd.Series(draws).groupby(trips["vehicle_class"]).indices.items():
                drawn = classes[str(name)].plug_to_soc
                for vehicle, soc in zip(
                    vehicles, drawn.quantiles(draws[vehicles]).tolist() if drawn else (), strict=False
                ):
                    traits[vehicle] = traits[vehicle]._replace(plug_to_soc=soc)
        return traits

    def stock(self) -> dict[str, list[tuple[Pack, float]]]:
        """By station: the pack and the SOC of each battery at the start."""
        stock = {}
        for name, spec in self._scenario.stations.items():
            rng, stock[name] = self._stream_of(name, Stream.STOCK), []
            for rack in spec.by_pack.values():
                pack = self._scenario.packs[rack.pack]
                socs = spec.initial_soc.quantiles(rng.random(rack.batteries), pack.soc_min, pack.soc_max)
                stock[name] += [(pack, soc) for soc in socs.tolist()]
        return stock

    def outages(self) -> list[Outage]:
        """Draw the outages, sorted by station, kind and time. Those that overlap are merged."""
        scenario, drawn = self._scenario, []
        for name in scenario.stations:
            rules = [rule for rule in scenario.settings.outages if rule.station in (None, name)]
            for number, rule in enumerate(rules):
                # The times and the lengths are drawn apart, so a longer run only adds outages at its end.
                for_times, for_lengths = self._stream_of(name, Stream.OUTAGES, number).spawn(2)
                starts_h = np.array([rule.start_h])
                if rule.per_day is not None:
                    starts_h = _poisson(Steps.constant(rule.per_day / 24, scenario.close_h), for_times)
                ends_h = starts_h + rule.hours.quantiles(for_lengths.random(len(starts_h)))
                drawn += [
                    Outage(name, rule.kind, *span)
                    for span in zip(starts_h.tolist(), ends_h.tolist(), strict=True)
                ]
        joined: list[Outage] = []
        for outage in sorted(drawn):
            if joined and joined[-1][:2] == outage[:2] and outage.start_h <= joined[-1].end_h:
                joined[-1] = joined[-1]._replace(end_h=max(outage.end_h, joined[-1].end_h))
            elif outage.start_h < min(outage.end_h, scenario.close_h):
                joined.append(outage)
        return joined


def _poisson(rate: Steps, rng: np.random.Generator) -> Floats:
    """The times of a Poisson process: one of unit rate, stretched by the inverse of the cumulative rate."""
    total = rate.cumulative
    ticks = np.cumsum(rng.exponential(size=int(total[-1] + 10 * total[-1] ** 0.5 + 50)))
    ticks = ticks[ticks < total[-1]]
    step = np.searchsorted(total, ticks, side="right") - 1
    return rate.edges_h[step] + (ticks - total[step]) / rate.values[step]
