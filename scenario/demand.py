"""Who drives where: flows with their rates, or a list of trips."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, suggestion
from ..core.limits import MAX_VEHICLES, check_limit
from ..core.steps import Steps
from ..files.spelling.names import truth
from ..files.tables.cells import read_cells
from ..files.tables.records import read_records
from ..network.read_od import read_od
from ..network.routes import Roads
from .inputs import Inputs, at_key
from .schema import demand as schema
from .schema.distribution import Distribution, pick
from .schema.settings import Settings
from .series import series_steps
from .stations import require_node, require_socs

SOC_CLASSES = 8
TYPICAL_TRIPS = 20_000


class Trip(NamedTuple):
    depart_h: float
    flow: str
    origin: str
    destination: str
    soc: float
    kwh_per_km: float
    vehicle_class: str
    may_release: bool


@dataclass(frozen=True, eq=False)
class Flow:
    name: str
    pairs: list[tuple[str, str]]
    pair_shares: Floats
    per_hour: Steps
    soc: Distribution
    soc_range: tuple[float, float]
    release_share: float
    classes: dict[str, schema.VehicleClass]

    def trips(self, departures_h: Floats, dice: Floats) -> list[Trip]:
        """One trip per departure. Its row of four uniform `dice` picks the pair, SOC, class and opt-in."""
        names, kwh_per_km = list(self.classes), [kind.kwh_per_km for kind in self.classes.values()]
        columns = zip(
            departures_h.tolist(),
            [self.pairs[pair] for pair in pick(self.pair_shares, dice[:, 0]).tolist()],
            self.soc.quantiles(dice[:, 1], *self.soc_range).tolist(),
            pick(self._class_shares, dice[:, 2]).tolist(),
            (dice[:, 3] < self.release_share).tolist(),
            strict=True,
        )
        return [
            Trip(depart_h, self.name, origin, destination, soc, kwh_per_km[kind], names[kind], opted)
            for depart_h, (origin, destination), soc, kind, opted in columns
        ]

    @cached_property
    def typical(self) -> dict[Trip, float]:
        """Trips at hour 0 that stand for the flow, with their shares of it. The same under every seed."""
        return self.sample(SOC_CLASSES)

    def sample(self, soc_classes: int) -> dict[Trip, float]:
        """Every pair, vehicle class and class of SOC with its share, or an even sample of too many."""
        socs = self.soc.probabilities if self.soc.choice else np.full(soc_classes, 1 / soc_classes)
        factors = [self.pair_shares, socs, self._class_shares, np.ones(1)]
        if np.prod([len(shares) for shares in factors]) <= TYPICAL_TRIPS:
            middles = np.meshgrid(*(np.cumsum(shares) - shares / 2 for shares in factors))
            dice = np.stack(middles, axis=-1).reshape(-1, 4)
            weights = np.prod(np.meshgrid(*factors), axis=0).ravel()
        else:
            dice = np.random.default_rng(0).random((TYPICAL_TRIPS, 4))
            dice[:, 0] = (np.arange(TYPICAL_TRIPS) + 0.5) / TYPICAL_TRIPS
            weights = np.full(TYPICAL_TRIPS, 1 / TYPICAL_TRIPS)
        dice[:, 3] = 1.0
        shares: dict[Trip, float] = {}
        for trip, weight in zip(self.trips(np.zeros(len(dice)), dice), weights.tolist(), strict=True):
            if weight > 0:
                shares[trip] = shares.get(trip, 0.0) + weight
        return shares

    @property
    def _class_shares(self) -> Floats:
        shares = np.array([kind.share for kind in self.classes.values()])
        return shares / shares.sum()


def read_flows(settings: Settings, roads: Roads, inputs: Inputs) -> tuple[Flow, ...]:
    demand, battery = settings.demand, settings.battery
    flows: dict[str, Flow] = {}
    for number, flow in enumerate(demand.flows):
        key, name = f"demand.flows.{number}", flow.name or str(number)
        with at_key(key):
            if name in flows:
                raise InputError(f"another flow is called {name!r} too.")
            pairs, shares = _pairs(key, flow, roads, inputs)
            classes = _classes(demand, flow.vehicle_class)
        soc = flow.soc or Distribution(uniform=((battery.soc_min + battery.soc_max) / 2, battery.soc_max))
        require_socs(f"{key}.soc", soc.stated, battery)
        rate = series_steps(inputs, f"{key}.per_hour", flow.per_hour, "traffic", settings.time.hours)
        soc_range = battery.soc_min, battery.soc_max
        flows[name] = Flow(
            name, pairs, shares, rate.scaled(demand.scale), soc, soc_range, flow.release_share, classes
        )
    with at_key("demand"):
        check_limit("expected vehicles", sum(f.per_hour.cumulative[-1] for f in flows.values()), MAX_VEHICLES)
    return tuple(flows.values())


def _pairs(key: str, flow: schema.Flow, roads: Roads, inputs: Inputs) -> tuple[list[tuple[str, str]], Floats]:
    if flow.od is None:
        origin, destination = (require_node(roads.graph, n or "") for n in (flow.origin, flow.destination))
        if origin == destination:
            raise InputError(f"origin and destination are both {origin!r}.")
        if roads.hours(origin, destination) is None:
            raise InputError(f"no road leads from {origin!r} to {destination!r}. See network.two_way.")
        return [(origin, destination)], np.ones(1)
    table = read_od(inputs.path(flow.od), list(roads.graph), column=flow.column, **flow.reading)
    inputs.note(flow.od)
    inputs.understood(f"{key}.od", [flow.od, *table.notes], table.warnings)
    if table.self_trips:
        inputs.warnings.append(f"{flow.od}: dropped {table.self_trips:,.0f} trips from a node to itself.")
    return list(zip(table.origins, table.destinations, strict=True)), table.trips / table.trips.sum()


def _classes(demand: schema.Demand, name: str | None) -> dict[str, schema.VehicleClass]:
    if name is None:
        return demand.classes or {"default": schema.VehicleClass(kwh_per_km=demand.kwh_per_km)}
    if name not in demand.classes:
        raise InputError(f"{name!r} is none of demand.classes. {suggestion(name, demand.classes)}")
    return {name: schema.VehicleClass(kwh_per_km=demand.classes[name].kwh_per_km)}


def read_trips(settings: Settings, roads: Roads, inputs: Inputs) -> tuple[Trip, ...]:
    if (file := settings.demand.trips) is None:
        return ()
    with at_key("demand.trips"):
        cells = read_cells(inputs.path(file), **settings.demand.reading, usual_sheets=("trips",))
        rows = read_records(
            cells,
            text={
                "origin": ["from"],
                "destination": ["to"],
                "may_release": ["release"],
                "vehicle_class": ["class"],
            },
            numbers={"depart_h": ["departure_h"], "soc": ["soc_start"]},
            required=["depart_h", "origin", "destination", "soc"],
        )
        inputs.note(file)
        inputs.understood("demand.trips", [file, *cells.notes], cells.warnings)
        check_limit("vehicles", len(rows), MAX_VEHICLES)
        trips = []
        for row in rows:
            with at_key(f"{file}, row {row['row']}"):
                trips.append(_trip(row, settings, roads))
    kept = [trip for trip in trips if trip.origin != trip.destination]
    if len(kept) < len(trips):
        inputs.warnings.append(f"{file}: dropped {len(trips) - len(kept):,} trips from a node to itself.")
    return tuple(sorted(kept, key=lambda trip: trip.depart_h))


def _trip(row: dict[str, str | float], settings: Settings, roads: Roads) -> Trip:
    depart_h, soc, flag = float(row["depart_h"]), float(row["soc"]), str(row.get("may_release", "no"))
    if not 0 <= depart_h <= settings.time.hours:
        raise InputError(f"depart_h {depart_h:g} is outside 0 to time.hours ({settings.time.hours:g}).")
    require_socs("soc", [soc], settings.battery)
    if (may_release := truth(flag)) is None:
        raise InputError(f"may_release should be yes or no, not {flag!r}.")
    name, kwh_per_km = "default", settings.demand.kwh_per_km
    if "vehicle_class" in row:
        name = str(row["vehicle_class"])
        kwh_per_km = _classes(settings.demand, name)[name].kwh_per_km
    origin, destination = (require_node(roads.graph, str(row[end])) for end in ("origin", "destination"))
    return Trip(depart_h, "trips", origin, destination, soc, kwh_per_km, name, may_release)
