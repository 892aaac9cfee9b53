"""Simulating one choice of sizes on each kind of day, and reading what its stations made of it."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...core.arrays import Floats
from ...experiments.runner import Runner
from ...runtime.specification import Point
from ...runtime.steady_state.repeating import Days, first_warmup_h, in_steady_state
from ...runtime.steady_state.timeline import Spliced
from ...scenario.overview.coverage import cover
from ...scenario.year_series import DAY_H, period_h
from .expected import Customers, ExpectedVisits
from .sizes import Range, Sizes, key_of, of_pack, sized_keys, with_sizes, with_wait_target, without_outages
from .theory import StationModel
from .verdicts import Tally, Verdict, verdict, visits_late

MOST_WARMUPS = 16  # the longest warm-up, as a multiple of the first
DRIFT_RISK = 0.05  # the risk of seeing a drift at any station of a network that is in steady state
FEWEST_FOR_DRIFT = 4  # the fewest replications from which a drift is judged
SLIGHT_DRIFT = 0.05  # a drift below this share of the stock is ignored
SOC_LEVELS = 40  # of the charge at entry, where finding the stops at plugs makes each level slow
LEAST_UPTIME = 1e-3  # keeps the load finite at a station whose grid is always out
_NOBODY = {"wait_min": [], "visits": []}


class Utilisation(NamedTuple):
    """What the traffic asks of one of a station's sizes on average, and what that size gives."""

    size: str
    asked: float
    error: float
    """The standard error of `asked`."""
    given: float
    uptime: float = 1.0
    """The share of `given` that grid outages leave. `asked` is the load while the grid is there."""

    @property
    def share(self) -> float:
        return self.asked / max(self.given, 1e-9)

    @property
    def is_power(self) -> bool:
        return key_of(self.size) in ("chargers", "grid_kw")


class Late(NamedTuple):
    """Shares of a station's visits that missed the target."""

    all: float
    of: dict[Customers, float]
    for_bays: float
    for_plugs: float
    """The shares that too few bays or plugs alone would make late, with ample batteries and power."""

    def at(self, service: str) -> float:
        return sum(share for who, share in self.of.items() if who.service == service)


@dataclass(frozen=True, eq=False)
class Sample:
    """The replications of one kind of day."""

    days: Days
    point: Point
    scenario: Spliced
    records: list[dict[str, Any]]
    goes_by_estimate: bool = False
    """Whether its percentile is judged as it is, because other replications have bounded it."""

    def column(self, station: str, metric: str) -> Floats:
        """One of the `counted_metrics` of a station, by replication."""
        return np.array([record["counted"][station][metric] for record in self.records], float)

    def waits(self, station: str, risk: float, strict: bool) -> Verdict:
        return self._verdict(tallies(self.records, station), risk, strict)

    def bay_waits(self, station: str, risk: float, strict: bool) -> Verdict:
        """The waits that the same drivers would have had if a battery had always been ready."""
        return self._verdict(self._tallies(station, "bay_waits"), risk, strict)

    def _verdict(self, waits: Sequence[Tally], risk: float, strict: bool) -> Verdict:
        found = verdict(waits, self.days.hours / DAY_H, risk, strict)
        return found._replace(high=found.p95) if self.goes_by_estimate else found

    def customers(self, station: str) -> list[Customers]:
        return [Customers(*name.split(":", 1)) for name in self.records[0]["counted"][station]["customers"]]

    def of(self, station: str, who: Customers, metric: str) -> list[Any]:
        """By replication: their `visits` or `waits`, or the `kwh` or `hours` that one visit takes."""
        return [record["counted"][station]["customers"][":".join(who)][metric] for record in self.records]

    def late(self, station: str) -> Late:
        visits, customers = max(self.column(station, "visits").sum(), 1), self.customers(station)

        def share(waits: Sequence[Tally]) -> float:
            return visits_late(self.days.target_min, waits) / visits

        late = share(tallies(self.records, station))
        each = {who: share(self.of(station, who, "waits")) if customers[1:] else late for who in customers}
        return Late(late, each, *(share(self._tallies(station, own)) for own in ("bay_waits", "plug_waits")))

    def _tallies(self, station: str, metric: str) -> list[Tally]:
        return [record["counted"][station].get(metric, _NOBODY) for record in self.records]

    def trips(self, outcome: str) -> float:
        """The mean number in a replication that "entered", were "infeasible" or were "stranded"."""
        return float(np.mean([record["trips"][outcome] for record in self.records]))

    def loads(self, station: str) -> list[Utilisation]:
        """The mean loads on the bays, each rack's chargers, the plugs, and last on the connection in kW."""
        scenario, spec = self.scenario, self.scenario.stations[station]
        asked = defaultdict[str, Any](float)
        kw = -self.column(station, "solar_kw")
        uptime, energy_uptime = (
            max(float(self.column(station, own).mean()), LEAST_UPTIME) for own in ("uptime", "energy_uptime")
        )
        # Sunshine may keep the chargers going in a grid outage.
        uptimes = {of_pack("chargers", pack): 1.0 if spec.solar_kwp else uptime for pack in spec.by_pack}
        for who in self.customers(station):
            visits, kwh, hours = (np.array(self.of(station, who, own)) for own in ("visits", "kwh", "hours"))
            per_h = visits / self.days.hours
            kw = kw + per_h * kwh / scenario.packs[who.pack].efficiency
            if who.service == "plug":
                asked["plugs"] += per_h * hours
            elif spec.bays:
                asked["bays"] += per_h * spec.by_pack[who.pack].swap_h
                chargers = of_pack("chargers", who.pack)
                asked[chargers] = per_h * hours / uptimes[chargers]
        asked["grid_kw"], uptimes["grid_kw"] = spec.own_kw + np.maximum(kw, kw / energy_uptime), energy_uptime
        given = {of_pack("chargers", pack): float(rack.chargers) for pack, rack in spec.by_pack.items()}
        given |= {"bays": spec.bays, "plugs": spec.plugs}
        given["grid_kw"] = float(scenario.supplies[station].grid_kw.limits(np.array(scenario.counted_h))[0])
        return [
            Utilisation(size, float(own.mean()), _error(own), given[size], uptimes.get(size, 1.0))
            for size, own in asked.items()
        ]

    def filling_h(self, station: str) -> float:
        """How long the power to spare takes to charge the whole stock from empty."""
        spare = {load.size: (load.given - load.asked) * load.uptime for load in self.loads(station)}
        racks, stock_kwh = self.scenario.stations[station].by_pack, self._stock_kwh(station)
        needs = [(sum(stock_kwh.values()), spare["grid_kw"])]
        for pack, kwh in stock_kwh.items():
            needs.append(
                (kwh, spare.get(of_pack("chargers", pack), racks[pack].chargers) * racks[pack].fast_kw)
            )
        return max(kwh / kw if kw > 0 else math.inf for kwh, kw in needs)

    def drifts(self, station: str) -> bool:
        """Whether its stock, less its queue, clearly changed over the days that count."""
        stations, stock_kwh = self.scenario.stations, sum(self._stock_kwh(station).values())
        batteries = stations[station].batteries
        used = self.column(station, "stock_used_kwh") * (batteries and batteries / stock_kwh)
        growth = -used - self.column(station, "queue_growth")
        chance = stdtrit(len(growth) - 1, 1 - DRIFT_RISK / 2 / len(stations)) * _error(growth)
        return abs(growth.mean()) > max(chance, SLIGHT_DRIFT * batteries, 0.5)

    def _stock_kwh(self, station: str) -> dict[str, float]:
        """By pack: the energy that takes its whole rack from empty to ready."""
        racks = [
            (self.scenario.packs[name], own) for name, own in self.scenario.stations[station].by_pack.items()
        ]
        return {
            pack.name: own.batteries * (pack.soc_ready - pack.soc_min) * pack.capacity_kwh
            for pack, own in racks
        }


def tallies(records: Sequence[dict[str, Any]], station: str) -> list[Tally]:
    return [record["waits"].get(station, _NOBODY) for record in records]


def days_missed(records: Sequence[dict[str, Any]], station: str, target_min: float) -> float:
    """The share of days whose own P95 wait is too long, or infinite because too many got no swap."""
    p95_min = np.array([record["counted"][station]["day_p95_min"] for record in records], float)
    return float(np.mean(~(p95_min <= target_min + 1e-9)))


def _error(values: Floats) -> float:
    return float(values.std(ddof=1) / math.sqrt(len(values))) if len(values) > 1 else math.inf


class Trials:
    """Runs one set of sites with any sizes, in steady state on each kind of day."""

    def __init__(self, runner: Runner, kinds: Sequence[Days], title: str = "") -> None:
        self._runner, self.kinds, self.title = runner, kinds, title
        self._warmups, self._is_steady = 1, False
        self._worlds: dict[tuple[str, int, bool], Spliced] = {}

    @property
    def controller(self) -> str:
        return self._runner.specification.controllers[0].name

    def models(self, allowed: Callable[[str], Range]) -> dict[str, StationModel]:
        """Each station's queueing model, for drivers who choose stops unadvised and meet no queues."""
        scenario, demands = self.kinds[0].scenario, defaultdict[str, list[ExpectedVisits]](list)
        for days in self.kinds:
            world = self.world(days)
            coverage = (
                cover(world, finest=SOC_LEVELS)
                if any(own.plugs for own in world.stations.values())
                else cover(world)
            )
            for node in world.stations:
                demands[node].append(ExpectedVisits.of(coverage, node, days, world))
        return {node: StationModel(scenario, node, own, allowed(node)) for node, own in demands.items()}

    def world(self, days: Days, run_on: bool = False) -> Spliced:
        """These days after their warm-up. With `run_on`, traffic continues for a day after them."""
        if (key := (days.name, self._warmups, run_on)) not in self._worlds:
            run_on_h = min(period_h(days.scenario), DAY_H) * run_on
            self._worlds[key] = in_steady_state(days, first_warmup_h(days) * self._warmups, run_on_h)
        return self._worlds[key]

    def is_current(self, samples: Sequence[Sample]) -> bool:
        """Whether these samples were run with the present warm-up."""
        return samples[0].scenario.counted_h == self.world(samples[0].days).counted_h

    def lengthen_warmup(self) -> bool:
        """Double the warm-up. Returns False if it is already as long as it may be."""
        if self._warmups >= MOST_WARMUPS:
            return False
        self._warmups *= 2
        return True

    def reach_steady_state(
        self, sizes: Mapping[str, Sizes], ignored: Set[str], runs: int, rule: str | None = None
    ) -> None:
        """Lengthen the warm-up until no station's stock drifts on ordinary days. This is done only once."""
        replications, watched = range(max(runs, FEWEST_FOR_DRIFT)), sizes.keys() - ignored
        ordinary = [days for days in self.kinds if not days.after]
        while watched and not self._is_steady:
            samples = self.run(sizes, replications, "Does stock drift?", rule, kinds=ordinary, run_on=True)
            drifts = any(sample.drifts(station) for sample in samples for station in watched)
            self._is_steady = not (drifts and self.lengthen_warmup())

    def run(
        self,
        sizes: Mapping[str, Sizes],
        replications: range,
        title: str,
        rule: str | None = None,
        outages: bool = True,
        kinds: Sequence[Days] = (),
        run_on: bool = False,
    ) -> list[Sample]:
        """A sample for each of the `kinds`, by default all. A built-in `rule` may replace the controller."""
        kinds, target_min = kinds or self.kinds, min(days.target_min for days in self.kinds)
        worlds = [with_wait_target(with_sizes(self.world(days, run_on), sizes), target_min) for days in kinds]
        keys = {node: sized_keys(worlds[0], node, each) for node, each in sizes.items()}
        settings: dict[str, Any] = {"stations.override": keys}
        if not outages:
            settings["outages"], worlds = [], list(map(without_outages, worlds))
        points = [Point({}, settings, world) for world in worlds]
        records = self._runner.records(points, replications, self.title + title, rule)
        return list(map(Sample, kinds, points, worlds, records))
