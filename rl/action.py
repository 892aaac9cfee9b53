"""From a policy's action to a plan."""

from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from ..control.plan import Charge, Plan, Stop
from ..control.snapshot import Snapshot, StationState, VehicleState
from ..control.stops import as_stops
from ..core.errors import InputError
from ..scenario.laws.choice import Fuelling, Offer, cheapest_stops
from ..scenario.laws.costs import connection_kw
from ..scenario.laws.power import greatest_kw

# Assumed: the surcharge for the lowest draw against the highest, in hours of a driver's time.
FULL_DRAW_H = 0.5


class Action(Protocol):
    """An action of your own: a space, and the plan that each of its members stands for.

    It may have a third method, `guide_vehicle(action, snapshot, vehicle)`, to guide vehicles between plans.
    """

    def space(self, snapshot: Snapshot, /) -> spaces.Space[Any]: ...
    def plan(self, action: Any, snapshot: Snapshot, /) -> Plan: ...


class PowerAndDraw:
    """The default action: two numbers from -1 to 1 for each station in turn.

    The first is the power of each battery that is not full: none at -1, `slow_kw` at 0, `fast_kw` at 1. The
    second, the *draw*, is how strongly the station attracts drivers. Each station posts a surcharge in
    proportion to how far its draw is below the highest, which sways the drivers who choose for themselves.
    The others are sent to the safe stops with the least surcharge and loss of time, and ties go to the later
    stop. At a station with several packs the first number holds for each pack, with that pack's powers.

    After those comes one number for each station that has both plugs and batteries: the share of its
    connection above which the batteries stop charging and feed the plugs, from none at -1 to all of it at 1.
    """

    def space(self, snapshot: Snapshot) -> spaces.Box:
        """The action space: a box whose size follows from the stations in the `snapshot`."""
        return spaces.Box(-1.0, 1.0, (2 * len(snapshot.stations) + len(_buffered(snapshot)),), np.float32)

    def plan(self, action: Any, snapshot: Snapshot) -> Plan:
        """The plan that `action` stands for in this `snapshot`. Numbers outside the box are clipped."""
        numbers, pairs, buffered = (
            np.asarray(action, float).ravel(),
            2 * len(snapshot.stations),
            _buffered(snapshot),
        )
        if len(numbers) != pairs + len(buffered) or np.isnan(numbers).any():
            more = " and one for each with plugs and batteries" if buffered else ""
            raise InputError(
                f"An action needs {pairs + len(buffered)} numbers, two for each station{more}, "
                f"not {action!r}."
            )
        plan, packs = Plan(surcharge=_surcharges(action, snapshot)), snapshot.rules.packs
        for (name, station), power in zip(snapshot.stations.items(), numbers[:pairs:2], strict=True):
            for pack, rack in station.spec.by_pack.items():
                kw, full = (
                    np.interp(power, (-1, 0, 1), (0, rack.slow_kw, greatest_kw(rack))),
                    packs[pack].soc_max,
                )
                order = plan.incoming[(name, pack) if station.spec.racks else name] = Charge(float(kw), full)
                plan.batteries |= {
                    each.id: order for each in station.batteries if each.pack == pack and each.soc < full
                }
        for station, level in zip(buffered, numbers[pairs:], strict=True):
            plan.import_kw[station.spec.name] = float(
                np.interp(level, (-1, 1), (0, connection_kw(station.spec)))
            )
            plan.buffer |= {each.id: packs[each.pack].soc_min for each in station.batteries}
        for vehicle in (*snapshot.vehicles, *snapshot.plug_vehicles):
            if stops := _cheapest(vehicle, snapshot, plan.surcharge):
                plan.stops[vehicle.id] = stops
        return plan

    def guide_vehicle(
        self, action: Any, snapshot: Snapshot, vehicle: VehicleState
    ) -> tuple[Stop, ...] | None:
        """The stops of a `vehicle` between plans, by the last `action` and the waits in the `snapshot`."""
        return _cheapest(vehicle, snapshot, _surcharges(action, snapshot))


def _buffered(snapshot: Snapshot) -> list[StationState]:
    return [station for station in snapshot.stations.values() if station.spec.plugs and station.batteries]


def _surcharges(action: Any, snapshot: Snapshot) -> dict[str, float]:
    draws = [
        min(max(draw, -1.0), 1.0) for draw in np.ravel(action)[1 : 2 * len(snapshot.stations) : 2].tolist()
    ]
    strongest, per_draw = max(draws), FULL_DRAW_H * (snapshot.rules.time_value_per_h or 1.0) / 2
    return {name: (strongest - draw) * per_draw for name, draw in zip(snapshot.stations, draws, strict=True)}


def _cheapest(
    vehicle: VehicleState, snapshot: Snapshot, surcharges: dict[str, float]
) -> tuple[Stop, ...] | None:
    if not (vehicle.follows and vehicle.stops):
        return None
    rules = snapshot.rules

    def offered(name: str) -> Offer:
        station, spec = snapshot.stations[name], snapshot.stations[name].spec
        plug = Offer(
            station.plug_wait_h, spec.plug_h, 0.0, surcharges[name], "plug", spec.plug_kw_for(vehicle.pack)
        )
        if name in vehicle.no_swap_at:
            return plug
        swap = Offer(station.wait_h, spec.by_pack[vehicle.pack].swap_h, 0.0, surcharges[name])
        return swap._replace(plug=plug) if name in vehicle.plug_at else swap

    per_h, ways = rules.time_value_per_h, []
    for course in (vehicle.course, *vehicle.alternatives):
        # Energy has no price in these offers, so what is left of it has no worth.
        fuelling = Fuelling(
            rules.packs[vehicle.pack],
            vehicle.soc_per_km,
            per_h,
            0.0,
            vehicle.plug_to_soc,
            vehicle.break_h,
            vehicle.break_at,
        )
        if found := cheapest_stops(course, vehicle.soc, fuelling, offered):
            ways.append((found[0] + per_h * course.end.hours, found[1]))
    return as_stops(min(ways)[1]) if ways else None
