"""A scenario with all its files read: everything that a run needs, and nothing random."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from ..core.arrays import Floats, Ints
from ..core.collector import collector_paused
from ..core.errors import InputError
from ..core.steps import Steps
from ..files.access import LoadedFiles
from ..network.routing.detours import Detours
from ..network.routing.routes import Roads
from .access import Access, access_of, check_access
from .candidates import place_candidates
from .demand import Flow, Trip, listed_demand, read_flows, read_trips
from .inputs import Inputs, at_key
from .keys import overridden, validated
from .laws import worth
from .laws.bill import Billing, billing
from .packs import Pack, check_packs, packs_in_use, vehicle_classes
from .places import Placed, place_all
from .roads import road_graph
from .run_length import check_size, check_span, close_h_of, trip_hours
from .schema.demand import VehicleClass
from .schema.drivers import DriverKeys
from .schema.fields import DEFAULT_PACK
from .schema.settings import Settings
from .schema.wear import wear_warnings
from .station_table import Site
from .stations import (
    StationSpec,
    buffer_warnings,
    listed_sites,
    station_keys,
    station_node,
    station_specs,
    with_connection,
)
from .supply import Supply, supplies
from .unused_keys import misspelt_extra, of_demand, of_places, of_roads, of_stations, unused_keys


@dataclass(frozen=True)
class Source:
    """What a scenario was made from."""

    label: str
    keys: Mapping[str, Any]
    folder: Path
    files: LoadedFiles
    graph: nx.DiGraph | None = None
    warnings: tuple[str, ...] = ()
    overridden: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A validated world. Make one with `swapway.load`."""

    source: Source
    settings: Settings
    start: datetime
    close_h: float
    roads: Roads
    stations: dict[str, StationSpec]
    supplies: dict[str, Supply]
    flows: tuple[Flow, ...]
    trips: tuple[Trip, ...]
    hashes: dict[str, str]
    notes: dict[str, list[str]]
    warnings: tuple[str, ...]
    places: tuple[Placed, ...]
    """Where each place that was given by its coordinates was snapped to the roads."""
    unused_keys: dict[str, str]
    """The warning for each key that was set to no effect."""
    sites: dict[str, Site]
    """By node: each station as the scenario lists it."""
    candidates: Mapping[str, Site]
    """By node: the places of `design.candidates`. Empty if every node is one."""

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.stations)} stations, {self.settings.time.hours:g} hours>"

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def interval_h(self) -> float:
        return self.settings.time.interval_min / 60

    @cached_property
    def edges_h(self) -> Floats:
        """When each interval starts, and when the last one ends."""
        count = math.ceil(self.close_h / self.interval_h - 1e-9)
        return np.append(np.arange(max(count, 1)) * self.settings.time.interval_min / 60, self.close_h)

    @property
    def expected_vehicles(self) -> float:
        return len(self.trips) + sum(float(flow.per_hour.cumulative[-1]) for flow in self.flows)

    @cached_property
    def packs(self) -> dict[str, Pack]:
        """The packs that vehicles carry or stations hold, by name."""
        stocked = [pack for spec in self.stations.values() for pack in spec.by_pack]
        return packs_in_use(self.settings, self.classes.values(), stocked)

    @cached_property
    def classes(self) -> dict[str, VehicleClass]:
        of_flows = {name: kind for flow in self.flows for name, kind in flow.classes.items()}
        return (listed := vehicle_classes(self.settings)) | of_flows | listed

    def pack_of(self, vehicle_class: str) -> Pack:
        return self.packs[self.classes[vehicle_class].pack]

    def pack_numbers(self, classes: np.ndarray) -> Ints:
        """The index in `packs` of each vehicle's pack, given the vehicles' classes."""
        if len(self.packs) == 1:
            return np.zeros(len(classes), np.int8)
        places = {name: place for place, name in enumerate(self.packs)}
        by_class = {name: places[kind.pack] for name, kind in self.classes.items()}
        return np.fromiter(map(by_class.__getitem__, classes), np.int32, len(classes))

    def by_pack(self, key: str, numbers: Ints) -> Any:
        """The value of a key such as `capacity_kwh` for each pack index, or one number if all packs agree."""
        values = [getattr(pack, key) for pack in self.packs.values()]
        return values[0] if len(set(values)) == 1 else np.array(values)[numbers]

    @cached_property
    def access(self) -> dict[str, Access]:
        """By class: where it can swap and plug in."""
        return {name: access_of(kind, self.stations) for name, kind in self.classes.items()}

    @cached_property
    def swaps_one_pack(self) -> bool:
        """Whether there are no plugs, and every battery is of the pack that `[battery]` describes."""
        has_plugs = any(spec.plugs for spec in self.stations.values())
        may_plug = any("plug" in kind.uses for kind in self.classes.values())
        return self.packs.keys() == {DEFAULT_PACK} and not (self.settings.packs or has_plugs or may_plug)

    @cached_property
    def detours(self) -> Detours:
        return Detours(self.roads, self.settings.network.max_detour_min / 60)

    @cached_property
    def billing(self) -> Billing:
        return billing(self.settings, self.start, self.edges_h)

    @cached_property
    def drivers(self) -> dict[str, DriverKeys]:
        """By flow: how its drivers decide. Listed trips are the flow `trips`."""
        demand = self.settings.demand
        by_flow: dict[str, DriverKeys] = {
            flow.name: keys for flow, keys in zip(self.flows, demand.flows, strict=True)
        }
        by_flow |= {"trips": demand} if self.trips or not by_flow else {}
        return {name: keys.or_else(demand) for name, keys in by_flow.items()}

    @cached_property
    def station_numbers(self) -> list[int]:
        """Each station's number among the nodes, by which a run's records know it."""
        numbers = {node: number for number, node in enumerate(self.roads.graph)}
        return [numbers[name] for name in self.stations]

    @cached_property
    def mean_prices(self) -> dict[str, float]:
        """By station: the mean import price over the hours in which vehicles enter, after the warm-up."""
        span_h = [self.settings.time.warmup_hours, self.settings.time.hours]
        return {name: float(supply.price.means(span_h)[0]) for name, supply in self.supplies.items()}

    @cached_property
    def restocking(self) -> dict[str, worth.Restocking]:
        """By station: the cost of recharging a kWh."""
        time = self.settings.time
        peak_per_kwh = float(self.billing.per_kw.sum()) / (time.hours - time.warmup_hours)
        return {
            name: worth.restocking(self.packs, spec, self.mean_prices[name], peak_per_kwh)
            for name, spec in self.stations.items()
        }

    @cached_property
    def stock_values(self) -> dict[str, float]:
        """By station: what a kWh in its batteries is worth."""
        return {name: sum(parts) for name, parts in self.restocking.items()}

    @cached_property
    def stock_value(self) -> float:
        """What a kWh in a vehicle is worth."""
        return self._mean_over_swaps(self.stock_values)

    @cached_property
    def mean_price(self) -> float:
        return self._mean_over_swaps(self.mean_prices)

    @cached_property
    def mean_price_size(self) -> float:
        """The mean absolute import price, weighted as `mean_price` is. Forecast errors are a share of it."""
        span_h = [self.settings.time.warmup_hours, self.settings.time.hours]
        sizes = {
            name: Steps(each.price.edges_h, abs(each.price.values)) for name, each in self.supplies.items()
        }
        return self._mean_over_swaps({name: float(each.means(span_h)[0]) for name, each in sizes.items()})

    def _mean_over_swaps(self, by_station: Mapping[str, float]) -> float:
        """The mean over the stations, weighted by expected stops, so that unused ones do not count."""
        if len(values := set(by_station.values())) == 1:
            return values.pop()
        swaps = self._expected_stops or dict.fromkeys(by_station, 1.0)
        return sum(by_station[name] * count for name, count in swaps.items()) / sum(swaps.values())

    @cached_property
    def _expected_stops(self) -> Mapping[str, float]:
        trips = [(trip, 1.0) for trip in self.trips]
        for flow in self.flows:
            if total := float(flow.per_hour.cumulative[-1]):
                trips += [(trip, share * total) for trip, share in flow.typical.items()]
        return worth.expected_stops(trips, self.detours, self.pack_of, self.access)

    @cached_property
    def lost_trip_cost(self) -> float:
        capacity_kwh = max(self.packs[kind.pack].capacity_kwh for kind in self.classes.values())
        return worth.lost_trip_cost(self.settings.demand, capacity_kwh, self.stock_value)

    def require_stations(self) -> None:
        """Refuse a scenario without stations. One with `[design]` loads without any, but cannot be run."""
        if not self.stations:
            raise InputError(
                f"{self.source.label} has no stations yet. List them in stations.at, or run the scenario "
                "that `swapway site` or `swapway design` writes."
            )

    def changed(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with the dotted keys in `overrides` set anew. Its files stay as they were loaded."""
        return resolve(self.source, overrides)

    def describe(self) -> dict[str, Any]:
        """Every key with its value, and the hashes of the input files, as plain JSON data."""
        settings = self.settings.model_dump(mode="json", by_alias=True, exclude={"stations": {"override"}})
        return {
            "settings": settings | {"stations": self._station_settings()},
            "start": self.start.isoformat(),
            "close_h": self.close_h,
            "input_hashes": self.hashes,
        }

    def _station_settings(self) -> dict[str, Any]:
        # An override holds only what was set in it: its defaults would hide the common keys.
        stations = self.settings.stations
        overrides = {
            node: keys.model_dump(mode="json", by_alias=True, exclude_unset=True)
            for node, keys in stations.override.items()
        }
        return stations.model_dump(mode="json", by_alias=True) | {"override": overrides}


def resolve(source: Source, overrides: Mapping[str, Any]) -> Scenario:
    """Build a scenario from a source and overrides: validate the keys, and read files not yet cached."""
    files = source.files.continued()
    with at_key(source.label), files.in_use(), collector_paused():
        given = overridden(source.keys, overrides)
        source = replace(
            source,
            keys=given,
            files=files,
            warnings=(*source.warnings, *misspelt_extra(source.keys.get("extra"), overrides)),
            overridden=(*source.overridden, *overrides),
        )
        settings = validated(source.keys, source.folder)
        time = settings.time
        check_span("time", time.hours, time)
        check_span("control.horizon_hours", settings.control.horizon_hours, time)
        check_span("demand.notice_min", settings.demand.notice_min / 60, time)
        check_packs(settings)
        inputs = Inputs(source.folder, time, files)
        for user_class in settings.user_classes.values():
            if user_class.file:
                inputs.note(user_class.where, user_class.file)
        candidates = place_candidates(settings, road_graph(settings.network, source.graph, inputs), inputs)
        graph = candidates.graph
        sites = listed_sites(settings, graph, inputs)
        demand = listed_demand(settings, graph, inputs)
        placement = place_all(graph, settings, {site.place: site.where for site in sites}, demand.ends)
        inputs.warnings += placement.warnings
        keys = station_keys(settings, sites, placement)
        settings = _with_outages_at_nodes(settings, keys)
        roads = Roads(placement.graph, keys, settings.network.speed_kmh)
        flows = read_flows(settings, demand, placement.ends, roads, inputs)
        trips = read_trips(settings, demand, placement.ends, inputs)
        stations = station_specs(settings, keys)
        inputs.warnings += buffer_warnings(keys, stations)
        used = [name for flow in flows for name, kind in flow.classes.items() if kind.share]
        check_access(settings, dict.fromkeys([*used, *(trip.vehicle_class for trip in trips)]), stations)
        close_h = close_h_of(time, trip_hours(settings, roads, stations, flows, trips))
        check_size(settings, sum(spec.batteries for spec in stations.values()), close_h)
        for number, outage in enumerate(settings.outages):
            if (outage.start_h or 0) >= close_h:
                inputs.warnings.append(f"outages.{number}: it starts after the run ends at hour {close_h:g}.")
        supply = supplies(settings, keys, inputs, close_h)
        stations = {
            node: with_connection(spec, float(supply[node].grid_kw.values.max()))
            for node, spec in stations.items()
        }
    vehicles = chain(settings.demand.flows, demand.trips)
    listed = {placement.sites[site.place]: site for site in sites}
    reasons = chain(
        of_roads(settings, graph, is_given=source.graph is not None),
        of_places(
            settings, roads.graph, listed, candidates.sites.values(), has_points=bool(placement.placed)
        ),
        of_stations(settings, keys, stations) if keys else (),
        of_demand(settings, flows, trips, by_shares=any(not listed.vehicle_class for listed in vehicles)),
    )
    unused = unused_keys(source.keys, source.overridden, reasons)
    warnings = (*source.warnings, *inputs.warnings, *unused.values())
    warnings += tuple(wear_warnings(settings.wear, time.interval_min))
    warnings += tuple(settings.price_warnings())
    return Scenario(
        source=source,
        settings=settings,
        start=inputs.start,
        close_h=close_h,
        roads=roads,
        stations=stations,
        supplies=supply,
        flows=flows,
        trips=trips,
        hashes=inputs.hashes,
        notes=inputs.notes,
        warnings=warnings,
        places=placement.placed,
        unused_keys=unused,
        sites=listed,
        candidates=candidates.sites,
    )


def _with_outages_at_nodes(settings: Settings, stations: dict[str, dict[str, Any]]) -> Settings:
    """Replace the station names in outages by nodes, which are how a run knows its stations."""
    outages = list(settings.outages)
    for number, outage in enumerate(outages):
        if outage.station is not None:
            node = station_node(stations, outage.station, f"outages.{number}")
            outages[number] = outage.model_copy(update={"station": node})
    return settings.model_copy(update={"outages": outages})


def longest_trip_h(scenario: Scenario) -> float:
    return trip_hours(scenario.settings, scenario.roads, scenario.stations, scenario.flows, scenario.trips)
