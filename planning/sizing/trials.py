"""Simulating one choice of sizes on each kind of day, and reading what its stations made of it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...core.arrays import Floats
from ...experiments.runner import Runner
from ...runtime.specification import Point
from ...runtime.steady_state.repeating import DAY_H, Days, first_warmup_h, in_steady_state, period_h
from ...runtime.steady_state.timeline import Spliced
from ...scenario.overview.coverage import cover
from .sizes import Sizes, with_sizes, with_wait_target, without_outages
from .theory import Demand, demand_of
from .verdicts import Tally, Verdict, share_late, verdict

MOST_WARMUPS = 16  # times the first one
DRIFT_RISK = 0.05  # of seeing a drift at any station of a network that has settled
SLIGHT_DRIFT = 0.05  # of the stock
_NOBODY = {"wait_min": [], "visits": []}


class Load(NamedTuple):
    """What the traffic asks of one of a station's sizes on average, and what that size gives."""

    size: str
    asked: float
    error: float
    """The standard error of `asked`."""
    given: float

    @property
    def share(self) -> float:
        return self.asked / max(self.given, 1e-9)


@dataclass(frozen=True, eq=False)
class Sample:
    """The replications of one kind of day."""

    days: Days
    point: Point
    scenario: Spliced
    records: list[dict[str, Any]]
    goes_by_estimate: bool = False
    """Whether its percentile is judged as it is, because other replications have bounded it."""

    def column(self, station: str, figure: str) -> Floats:
        """By replication: one of the figures of `counted_metrics`."""
        return np.array([record["counted"][station][figure] for record in self.records], float)

    def waits(self, station: str, risk: float, strict: bool) -> Verdict:
        return self._verdict(tallies(self.records, station), risk, strict)

    def bay_waits(self, station: str, risk: float, strict: bool) -> Verdict:
        """Had a battery always been ready."""
        return self._verdict(self._bay_tallies(station), risk, strict)

    def _verdict(self, waits: Sequence[Tally], risk: float, strict: bool) -> Verdict:
        found = verdict(waits, self.days.hours / DAY_H, risk, strict)
        return found._replace(high=found.p95) if self.goes_by_estimate else found

    def shares_late(self, station: str) -> tuple[float, float]:
        """Of the visits: those that missed the target, and those that the bays alone would make miss it."""
        late = partial(share_late, self.days.target_min)
        return late(tallies(self.records, station)), late(self._bay_tallies(station))

    def _bay_tallies(self, station: str) -> list[Tally]:
        return [record["counted"][station]["bay_waits"] for record in self.records]

    def days_missed(self, station: str) -> float:
        return days_missed(self.records, station, self.days.target_min)

    def trips(self, outcome: str) -> float:
        return float(np.mean([record["trips"][outcome] for record in self.records]))

    def loads(self, station: str) -> list[Load]:
        """Of the bays, the chargers, and the connection in kW."""
        scenario, spec = self.scenario, self.scenario.stations[station]
        per_h = self.column(station, "visits") / self.days.hours
        charging_kw = per_h * self.column(station, "refill_kwh") / scenario.settings.battery.efficiency
        asked = {
            "bays": per_h * spec.swap_h,
            "chargers": per_h * self.column(station, "refill_h"),
            "grid_kw": charging_kw + spec.own_kw - self.column(station, "solar_kw"),
        }
        return [
            Load(size, float(each.mean()), _error(each), getattr(spec, size)) for size, each in asked.items()
        ]

    def filling_h(self, station: str) -> float:
        """How long the power to spare takes to charge the whole stock from empty."""
        spec, battery = self.scenario.stations[station], self.scenario.settings.battery
        _, chargers, grid = self.loads(station)
        spare_kw = min((chargers.given - chargers.asked) * spec.fast_kw, grid.given - grid.asked)
        kwh = spec.batteries * (battery.soc_ready - battery.soc_min) * battery.capacity_kwh
        return kwh / spare_kw if spare_kw > 0 else math.inf

    def drifts(self, station: str) -> bool:
        """Whether its stock, less its queue, clearly changed over the days that count."""
        scenario, battery = self.scenario, self.scenario.settings.battery
        kwh = (battery.soc_ready - battery.soc_min) * battery.capacity_kwh
        growth = -self.column(station, "stock_used_kwh") / kwh - self.column(station, "queue_growth")
        chance = stdtrit(len(growth) - 1, 1 - DRIFT_RISK / 2 / len(scenario.stations)) * _error(growth)
        return abs(growth.mean()) > max(chance, SLIGHT_DRIFT * scenario.stations[station].batteries, 0.5)


def tallies(records: Sequence[dict[str, Any]], station: str) -> list[Tally]:
    return [record["waits"].get(station, _NOBODY) for record in records]


def days_missed(records: Sequence[dict[str, Any]], station: str, target_min: float) -> float:
    """As a share. A day on which too many went without a swap has no percentile, and is missed."""
    p95_min = np.array([record["counted"][station]["day_p95_min"] for record in records], float)
    return float(np.mean(~(p95_min <= target_min + 1e-9)))


def _error(values: Floats) -> float:
    return float(values.std(ddof=1) / math.sqrt(len(values))) if len(values) > 1 else math.inf


class Trials:
    """Those of one set of sites."""

    def __init__(self, runner: Runner, kinds: Sequence[Days]) -> None:
        self._runner, self.kinds, self._warmups = runner, kinds, 1
        self._settled: dict[tuple[str, int, bool], Spliced] = {}

    @property
    def controller(self) -> str:
        return self._runner.specification.controllers[0].name

    def demands(self) -> dict[str, list[Demand]]:
        """By station and kind of day, if drivers stop at the last station in reach."""
        demands: dict[str, list[Demand]] = defaultdict(list)
        for days in self.kinds:
            calls = cover(world := self._world(days)).swaps
            for station in world.stations:
                demands[station].append(demand_of(calls[station], days, world))
        return demands

    def worlds(self) -> list[Spliced]:
        """By kind of day."""
        return [self._world(days) for days in self.kinds]

    def is_current(self, samples: Sequence[Sample]) -> bool:
        """Whether they had the present warm-up."""
        return samples[0].scenario.counted_h == self._world(samples[0].days).counted_h

    def lengthen_warmup(self) -> bool:
        """False if it is as long as it may be."""
        if self._warmups >= MOST_WARMUPS:
            return False
        self._warmups *= 2
        return True

    def run(
        self,
        sizes: Mapping[str, Sizes],
        replications: range,
        title: str,
        run_on: bool = False,
        rule: str | None = None,
        outages: bool = True,
    ) -> list[Sample]:
        """With `run_on`, only the ordinary days are run, and traffic goes on for a day after them.

        A built-in `rule` takes the place of the study's controller.
        """
        kinds = [days for days in self.kinds if not (run_on and days.after)]
        target_min = min(days.target_min for days in self.kinds)
        worlds = [
            with_wait_target(with_sizes(self._world(days, run_on), sizes), target_min) for days in kinds
        ]
        settings: dict[str, Any] = {"stations.override": {node: each.keys for node, each in sizes.items()}}
        if not outages:
            settings["outages"], worlds = [], list(map(without_outages, worlds))
        points = [Point({}, settings, world) for world in worlds]
        return list(
            map(Sample, kinds, points, worlds, self._runner.records(points, replications, title, rule))
        )

    def _world(self, days: Days, run_on: bool = False) -> Spliced:
        if (key := (days.name, self._warmups, run_on)) not in self._settled:
            run_on_h = min(period_h(days.scenario), DAY_H) * run_on
            self._settled[key] = in_steady_state(days, first_warmup_h(days) * self._warmups, run_on_h)
        return self._settled[key]
