"""Who drives where: flows with their rates, or a list of trips."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.errors import InputError, suggestion
from ..core.limits import MAX_VEHICLES, check_limit
from ..core.steps import Steps
from ..network.formats.read_od import read_od
from ..network.geometry.points import Place
from ..network.routing.routes import Roads
from .inputs import Inputs, at_key
from .packs import known_packs, vehicle_classes, widest_range
from .places import Mentions, as_place
from .schema import demand as schema
from .schema.distribution import Distribution, pick
from .schema.series import SeriesTable
from .schema.settings import Settings
from .series import arrival_hours, series_steps
from .stations import require_socs
from .trip_table import TripRow, read_trip_rows

SOC_CLASSES = 8
TYPICAL_TRIPS = 20_000
MAX_CONSUMPTION_FACTOR = 10
FACTOR_CLASSES = 6


class Trip(NamedTuple):
    depart_h: float
    flow: str
    origin: str
    destination: str
    soc: float
    kwh_per_km: float
    vehicle_class: str
    may_release: bool


TRIP_ROW = np.dtype([(name, object if kind is str else kind) for name, kind in Trip.__annotations__.items()])
Trips = NDArray[np.void]
"""Many trips as the rows of one array. A large run has too many for an object each."""


def trip_at(trips: Trips, number: int) -> Trip:
    return Trip._make(trips.item(number))


@dataclass(frozen=True, eq=False)
class Flow:
    name: str
    pairs: list[tuple[str, str]]
    pair_shares: Floats
    per_hour: Steps
    soc: Distribution
    soc_range: tuple[float, float]
    """The widest limits of SOC among its packs. `class_socs` has each class's own."""
    release_share: float
    classes: dict[str, schema.VehicleClass]
    consumption_factor: Steps
    class_socs: Sequence[tuple[float, float]]
    departures_h: Floats | None = None
    """When the vehicles enter, if a log is replayed. `per_hour` is then its count for each hour."""

    def trips(self, departures_h: Floats, draws: Floats) -> Trips:
        """One trip per departure. Its row of four uniform `draws` picks the pair, SOC, class and opt-in."""
        trips, kind = np.empty(len(departures_h), TRIP_ROW), pick(self._class_shares, draws[:, 2])
        trips["depart_h"], trips["flow"] = departures_h, self.name
        trips["origin"], trips["destination"] = self._ends[pick(self.pair_shares, draws[:, 0])].T
        trips["soc"] = np.clip(self.soc.quantiles(draws[:, 1]), *np.array(self.class_socs)[kind].T)
        trips["kwh_per_km"] = np.array([each.kwh_per_km for each in self.classes.values()])[kind]
        trips["kwh_per_km"] *= self.consumption_factor.at(departures_h)
        trips["vehicle_class"] = np.array(list(self.classes), object)[kind]
        trips["may_release"] = draws[:, 3] < self.release_share
        return trips

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.array(self.pairs, object).reshape(-1, 2)

    @cached_property
    def typical(self) -> dict[Trip, float]:
        """Representative trips at hour 0, with their shares of the flow. They do not depend on the seed."""
        return self.sample(SOC_CLASSES)

    @cached_property
    def consumption_factors(self) -> dict[float, float]:
        """A few representative values of the consumption factor, each with its share of the vehicles."""
        if len(values := np.unique(self.consumption_factor.values)) == 1 or not self.per_hour.cumulative[-1]:
            return {float(values[0]): 1.0}
        factors, vehicles = (
            self.consumption_factor.values,
            self.per_hour.integrals(self.consumption_factor.edges_h),
        )
        group = np.searchsorted(values, factors)
        if len(values) > FACTOR_CLASSES:
            group = np.digitize(factors, np.linspace(values[0], values[-1], FACTOR_CLASSES + 1)[1:-1])
        counts, sums = np.bincount(group, vehicles), np.bincount(group, vehicles * factors)
        return {
            round(sums[at] / counts[at], 12).item(): (counts[at] / counts.sum()).item()
            for at in np.flatnonzero(counts)
        }

    def sample(self, soc_classes: int, factor: float | None = None) -> dict[Trip, float]:
        """A trip for each pair, vehicle class and SOC class, with its share. If too many, an even sample.

        The trips have the consumption factor `factor`, or by default each of `consumption_factors`.
        """
        return {
            trip._replace(kwh_per_km=trip.kwh_per_km * value) if value != 1 else trip: share * part
            for trip, share in self._sample(soc_classes).items()
            for value, part in (self.consumption_factors if factor is None else {factor: 1.0}).items()
        }

    def _sample(self, soc_classes: int) -> dict[Trip, float]:
        socs = self.soc.probabilities if self.soc.choice else np.full(soc_classes, 1 / soc_classes)
        factors = [self.pair_shares, socs, self._class_shares, np.ones(1)]
        if np.prod([len(shares) for shares in factors]) <= TYPICAL_TRIPS:
            middles = np.meshgrid(*(np.cumsum(shares) - shares / 2 for shares in factors))
            draws = np.stack(middles, axis=-1).reshape(-1, 4)
            weights = np.prod(np.meshgrid(*factors), axis=0).ravel()
        else:
            draws = np.random.default_rng(0).random((TYPICAL_TRIPS, 4))
            draws[:, 0] = (np.arange(TYPICAL_TRIPS) + 0.5) / TYPICAL_TRIPS
            weights = np.full(TYPICAL_TRIPS, 1 / TYPICAL_TRIPS)
        draws[:, 3] = 1.0
        shares: dict[Trip, float] = {}
        usual = replace(self, consumption_factor=Steps.constant(1, 1))
        trips = map(Trip._make, usual.trips(np.zeros(len(draws)), draws).tolist())
        for trip, weight in zip(trips, weights.tolist(), strict=True):
            if weight > 0:
                shares[trip] = shares.get(trip, 0.0) + weight
        return shares

    @property
    def _class_shares(self) -> Floats:
        shares = np.array([kind.share for kind in self.classes.values()])
        return shares / shares.sum()


class ListedDemand(NamedTuple):
    """The demand as the scenario gives it, before its places are snapped to the roads."""

    pairs: list[dict[tuple[Place, Place], float]]
    """For each flow, the weight of each origin and destination."""
    trips: list[TripRow]
    ends: Mentions


def listed_demand(settings: Settings, graph: nx.DiGraph, inputs: Inputs) -> ListedDemand:
    listed = ListedDemand([], [], {})
    for number, flow in enumerate(settings.demand.flows):
        with at_key(key := f"demand.flows.{number}"):
            listed.pairs.append(pairs := _listed_pairs(key, flow, graph, inputs))
        where = key if flow.od is None else f"{key}: {flow.table(flow.od).file}"
        listed.ends.update({place: where for pair in pairs for place in pair})
    if (file := settings.demand.trips) is not None:
        with at_key("demand.trips"):
            return ListedDemand([], *read_trip_rows(settings.demand.table(file), settings, graph, inputs))
    return listed


def _listed_pairs(
    key: str, flow: schema.Flow, graph: nx.DiGraph, inputs: Inputs
) -> dict[tuple[Place, Place], float]:
    if flow.od is None:
        return {(as_place(flow.origin or ""), as_place(flow.destination or "")): 1.0}
    od = flow.table(flow.od)
    table = read_od(inputs.path(od.file), list(graph), column=flow.column, columns=od.columns, **od.reading)
    inputs.note(od.file)
    inputs.understood(f"{key}.od", [od.file, *table.notes], table.warnings)
    if table.self_trips:
        inputs.warnings.append(f"{od.file}: dropped {table.self_trips:,.0f} trips from a node to itself.")
    return dict(zip(zip(table.origins, table.destinations, strict=True), table.trips.tolist(), strict=True))


def read_flows(
    settings: Settings, listed: ListedDemand, nodes: Mapping[Place, str], roads: Roads, inputs: Inputs
) -> tuple[Flow, ...]:
    demand, packs = settings.demand, known_packs(settings)
    flows: dict[str, Flow] = {}
    factor = consumption_factor(settings, settings.time.hours, inputs)
    for number, flow in enumerate(demand.flows):
        key, name = f"demand.flows.{number}", flow.name or str(number)
        with at_key(key):
            if name in flows:
                raise InputError(f"another flow is called {name!r} too.")
            pairs, shares = _pairs(flow, listed.pairs[number], nodes, roads, inputs)
            classes = _classes(settings, flow.vehicle_class)
        class_socs = [(packs[kind.pack].soc_min, packs[kind.pack].soc_max) for kind in classes.values()]
        battery = widest_range([packs[kind.pack] for kind in classes.values()])
        soc = flow.soc or Distribution(uniform=((battery.soc_min + battery.soc_max) / 2, battery.soc_max))
        require_socs(f"{key}.soc", soc.stated, battery)
        rate, departures_h = flow_arrivals(f"{key}.per_hour", flow, demand.scale, settings.time.hours, inputs)
        soc_range = battery.soc_min, battery.soc_max
        flows[name] = Flow(
            name,
            pairs,
            shares,
            rate,
            soc,
            soc_range,
            flow.release_share,
            classes,
            factor,
            class_socs,
            departures_h,
        )
    with at_key("demand"):
        check_limit("expected vehicles", sum(f.per_hour.cumulative[-1] for f in flows.values()), MAX_VEHICLES)
    return tuple(flows.values())


def consumption_factor(settings: Settings, hours: float, inputs: Inputs) -> Steps:
    key = "demand.consumption_factor"
    factor = series_steps(inputs, key, settings.demand.consumption_factor, "factor", hours)
    low, high = factor.values.min(), factor.values.max()
    if low <= 0 or high > MAX_CONSUMPTION_FACTOR:
        raise InputError(
            f"{key}: must be above 0 and at most {MAX_CONSUMPTION_FACTOR}, and reaches "
            f"{low if low <= 0 else high:g}. It is a factor such as 1.3, not a percentage."
        )
    return factor


def flow_arrivals(
    key: str, flow: schema.Flow, scale: float, hours: float, inputs: Inputs
) -> tuple[Steps, Floats | None]:
    """A flow's rate, and its departures if it replays a log. Planners then expect each hour's count."""
    if not (flow.replay and isinstance(flow.per_hour, SeriesTable)):
        return series_steps(inputs, key, flow.per_hour, "traffic", hours).scaled(scale), None
    departures_h = arrival_hours(inputs, key, flow.per_hour, hours)
    edges_h = np.append(np.arange(math.ceil(hours), dtype=float), hours)
    return Steps(edges_h, np.histogram(departures_h, edges_h)[0] / np.diff(edges_h)), departures_h


def _pairs(
    flow: schema.Flow,
    listed: Mapping[tuple[Place, Place], float],
    nodes: Mapping[Place, str],
    roads: Roads,
    inputs: Inputs,
) -> tuple[list[tuple[str, str]], Floats]:
    """A flow's pairs of nodes with their shares. Places that snap to the same node are merged."""
    weights: dict[tuple[str, str], float] = defaultdict(float)
    for (origin, destination), weight in listed.items():
        weights[nodes[origin], nodes[destination]] += weight
    origin, destination = next(iter(weights))
    pairs = [pair for pair in weights if pair[0] != pair[1]]
    if not pairs:
        raise InputError(f"origin and destination are both {origin!r}.")
    if flow.od is None and roads.hours(origin, destination) is None:
        cause = "One-way links or barred turns may be the cause. " if roads.has_barred_turns else ""
        raise InputError(f"no road leads from {origin!r} to {destination!r}. {cause}See network.two_way.")
    if dropped := math.fsum(weight for pair, weight in weights.items() if pair[0] == pair[1]):
        file = flow.table(flow.od or "").file
        inputs.warnings.append(f"{file}: dropped {dropped:,.0f} trips whose ends join the same node.")
    trips = np.array([weights[pair] for pair in pairs])
    return pairs, trips / trips.sum()


def _classes(settings: Settings, name: str | None) -> dict[str, schema.VehicleClass]:
    if name is None:
        return vehicle_classes(settings)
    if name not in (classes := settings.demand.classes):
        raise InputError(f"{name!r} is none of demand.classes. {suggestion(name, classes)}")
    return {name: classes[name].model_copy(update={"share": 1.0})}


def read_trips(
    settings: Settings, listed: ListedDemand, nodes: Mapping[Place, str], inputs: Inputs
) -> tuple[Trip, ...]:
    """The listed trips in the order of their departures, the same for any order of the rows."""
    demand, classes = settings.demand, vehicle_classes(settings)
    rows = [
        row._replace(origin=nodes[row.origin], destination=nodes[row.destination]) for row in listed.trips
    ]
    kept = sorted(row for row in rows if row.origin != row.destination)
    if dropped := len(rows) - len(kept):
        inputs.warnings.append(f"{demand.trips}: dropped {dropped:,} trips from a node to itself.")
    # The rows come pair by pair, so that each origin and destination gets the classes in their shares.
    turns, trips, packs = _in_turn(classes), [], known_packs(settings)
    factor = consumption_factor(settings, settings.time.hours, inputs) if kept else Steps.constant(1, 1)
    for origin, destination, depart_h, soc, name, may_release in kept:
        name = name or next(turns)
        require_socs(f"demand.trips: the soc of a {name!r}", [soc], packs[classes[name].pack])
        kwh_per_km = classes[name].kwh_per_km * float(factor.at(depart_h))
        trips.append(
            Trip(depart_h, "trips", str(origin), str(destination), soc, kwh_per_km, name, may_release)
        )
    return tuple(sorted(trips))


def _in_turn(classes: Mapping[str, schema.VehicleClass]) -> Iterator[str]:
    """Yield class names without end, each time the one furthest behind its share (Sainte-Laguë's rule)."""
    counts = dict.fromkeys(sorted(classes), 0)
    while True:
        name = max(counts, key=lambda name: classes[name].share / (2 * counts[name] + 1))
        counts[name] += 1
        yield name
