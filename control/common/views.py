"""A snapshot as one pack sees it: a world with only that pack's racks, and the vehicles that swap it.

A planner for one pack and no plugs can plan such a view as it is. The rest of each site appears in it as a
load on the meter and the bays, which `site_load` gives.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...network.routing.routes import Course, Waypoint
from ...scenario.laws.stops import range_km, without
from ...scenario.schema.battery import Battery
from ..plan import Stop
from ..snapshot import Snapshot, StationState, Traffic, VehicleState
from ..stops import along, course_for, refill_at
from .site_load import RackForecast, SiteLoad

BY_STATION = "price", "export_price", "solar_kw", "grid_kw", "stock_values"


def only_swaps(vehicle: VehicleState) -> bool:
    """Whether all its stops are of the kinds that the planner of a rack chooses."""
    return all(stop.kind in ("refill", "release") for stop in vehicle.stops)


def with_stops(vehicle: VehicleState, stops: tuple[Stop, ...], battery: Battery) -> VehicleState:
    """The vehicle as it will report once it has these stops, which may be on another route."""
    route = (vehicle.alternatives and course_for(vehicle, stops, battery)) or vehicle.course
    others = tuple(other for other in (vehicle.course, *vehicle.alternatives) if other is not route)
    return vehicle._replace(stops=stops, course=route, alternatives=others)


def as_swapping(vehicle: VehicleState, snapshot: Snapshot) -> VehicleState | None:
    """The vehicle in the view of its pack; None if it only plugs in.

    One that also plugs in, or takes a partial refill, has stops that the planner must not change. It appears
    as a driver who takes no advice, on a made-up route that brings it to each of its swaps at the right time
    and with the right SOC.
    """
    if only_swaps(vehicle):
        if not vehicle.no_swap_at:
            return vehicle
        first, *others = (
            without(each, vehicle.no_swap_at) for each in (vehicle.course, *vehicle.alternatives)
        )
        return vehicle._replace(course=first, alternatives=tuple(others))
    if all(stop.kind == "plug" for stop in vehicle.stops):
        return None
    pack, points, km = snapshot.rules.packs[vehicle.pack], [], 0.0
    swaps = [each for each in along(vehicle, vehicle.stops, snapshot) if each.stop.kind != "plug"]
    if not swaps:
        return None
    for swap in swaps:
        km += max(pack.soc_ready - swap.soc_in, 0.0) / vehicle.soc_per_km if points else 0.0
        points.append(Waypoint(swap.stop.station, km, swap.arrive_h - vehicle.at_h))
    end_km = km + range_km(pack.soc_ready, vehicle.soc_per_km, pack)
    route = Course(tuple(points), vehicle.course.end._replace(km=end_km, hours=points[-1].hours + 1.0))
    stops = tuple([refill_at(point.node) for point in points])
    return vehicle._replace(
        soc=swaps[0].soc_in, course=route, alternatives=(), stops=stops, follows=False, may_release=False
    )


class PackView:
    """Makes one pack's view of each snapshot during a run."""

    def __init__(self, snapshot: Snapshot, pack: str) -> None:
        self.pack = pack
        racks = {name: state.spec.by_pack.get(pack) for name, state in snapshot.stations.items()}
        # Nobody is sent to a rack without bays, and a planner may divide by their number.
        self.specs = {name: replace(rack, bays=max(rack.bays, 1)) for name, rack in racks.items() if rack}
        self.rows = np.flatnonzero([name in self.specs for name in racks])
        """The numbers that its stations have in the whole snapshot."""
        self.number = {name: number for number, name in enumerate(self.specs)}
        """Their numbers in the view."""
        has_plugs = any(state.spec.plugs for state in snapshot.stations.values())
        self._is_alone = len(snapshot.rules.packs) == 1 and not has_plugs
        self._typical: dict[str, tuple[tuple[VehicleState, ...], list[int], tuple[VehicleState, ...]]] = {}

    def of(self, snapshot: Snapshot, site: SiteLoad, peak_kw: Sequence[float]) -> Snapshot:
        """The pack's view. `site` and `peak_kw`, the peak that counts as paid for, go by its stations."""
        forecast, rules = snapshot.forecast, snapshot.rules
        fields: dict[str, Any] = vars(forecast) | {
            "plug_traffic": (),
            "site": site,
            "is_steady": self._is_alone,
        }
        fields["traffic"] = tuple(self._traffic(each, snapshot) for each in forecast.traffic)
        for field in BY_STATION:
            fields[field] = {name: fields[field][name] for name in self.specs}
        vehicles = (as_swapping(each, snapshot) for each in snapshot.vehicles if each.pack == self.pack)
        peaks = zip(self.specs, peak_kw, strict=True)
        return replace(
            snapshot,
            rules=replace(rules, packs={self.pack: rules.packs[self.pack]}),
            stations={name: self._station(snapshot.stations[name], kw) for name, kw in peaks},
            vehicles=tuple(filter(None, vehicles)),
            plug_vehicles=(),
            forecast=RackForecast(**fields),
        )

    def _station(self, state: StationState, peak_kw: float) -> StationState:
        queue = [soc for soc, pack in zip(state.queue, state.queue_packs, strict=True) if pack == self.pack]
        return state._replace(
            spec=self.specs[state.spec.name],
            batteries=tuple([battery for battery in state.batteries if battery.pack == self.pack]),
            queue=tuple(queue),
            queue_packs=(self.pack,) * len(queue),
            peak_kw=peak_kw,
        )

    def _traffic(self, traffic: Traffic, snapshot: Snapshot) -> Traffic:
        """This pack's part of a flow. The tuple of typical vehicles is reused, as planners cache by it."""
        kept = self._typical.get(traffic.flow)
        if kept is None or kept[0] is not traffic.typical:
            seen = [
                as_swapping(each, snapshot) if each.pack == self.pack else None for each in traffic.typical
            ]
            own = [number for number, each in enumerate(seen) if each]
            kept = self._typical[traffic.flow] = traffic.typical, own, tuple(each for each in seen if each)
        return replace(traffic, typical=kept[2], shares=traffic.shares[kept[1]])
