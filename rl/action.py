"""From a policy's action to a plan."""

from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from ..control.plan import Charge, Plan, Stop
from ..control.snapshot import Snapshot, VehicleState
from ..control.stops import refill_at
from ..core.errors import InputError
from ..scenario.laws.choice import Fuelling, Offer, cheapest_stops
from ..scenario.laws.power import greatest_kw

FULL_DRAW_H = 0.5  # assumed: the strongest draw outweighs the weakest by this much of a driver's time


class Action(Protocol):
    """An action of your own: a space, and the plan that each of its members stands for.

    It may have a third method, `guide_vehicle(action, snapshot, vehicle)`, to guide vehicles between plans.
    """

    def space(self, snapshot: Snapshot, /) -> spaces.Space[Any]: ...
    def plan(self, action: Any, snapshot: Snapshot, /) -> Plan: ...


class PowerAndDraw:
    """The default action: two numbers from -1 to 1 for each station in turn.

    The first is the power of each battery that is not full: none at -1, `slow_kw` at 0, `fast_kw` at 1.
    The second is how strongly the station draws drivers. Each station posts a surcharge for what its draw
    lacks of the strongest, which sways the drivers who choose for themselves. The others are sent to the safe
    stops with the least surcharge and loss of time; of equals, to the latest.
    """

    def space(self, snapshot: Snapshot) -> spaces.Box:
        """A box whose size follows from the stations in the `snapshot`."""
        return spaces.Box(-1.0, 1.0, (2 * len(snapshot.stations),), np.float32)

    def plan(self, action: Any, snapshot: Snapshot) -> Plan:
        """What `action` stands for in this `snapshot`. Numbers beyond the box are cut off at its edge."""
        numbers = np.asarray(action, float).ravel()
        if len(numbers) != 2 * len(snapshot.stations) or np.isnan(numbers).any():
            raise InputError(
                f"An action needs {2 * len(snapshot.stations)} numbers, two for each station, not {action!r}."
            )
        plan, full = Plan(surcharge=_surcharges(action, snapshot)), snapshot.rules.battery.soc_max
        for (name, station), power in zip(snapshot.stations.items(), numbers[::2], strict=True):
            kw = np.interp(power, (-1, 0, 1), (0, station.spec.slow_kw, greatest_kw(station.spec)))
            order = plan.incoming[name] = Charge(float(kw), full)
            plan.batteries.update({battery.id: order for battery in station.batteries if battery.soc < full})
        for vehicle in snapshot.vehicles:
            if stops := _cheapest(vehicle, snapshot, plan.surcharge):
                plan.stops[vehicle.id] = stops
        return plan

    def guide_vehicle(
        self, action: Any, snapshot: Snapshot, vehicle: VehicleState
    ) -> tuple[Stop, ...] | None:
        """The stops of a `vehicle` between plans, by the last `action` and the waits in the `snapshot`."""
        return _cheapest(vehicle, snapshot, _surcharges(action, snapshot))


def _surcharges(action: Any, snapshot: Snapshot) -> dict[str, float]:
    draws = [min(max(draw, -1.0), 1.0) for draw in np.ravel(action)[1::2].tolist()]
    strongest, per_draw = max(draws), FULL_DRAW_H * (snapshot.rules.time_value_per_h or 1.0) / 2
    return {name: (strongest - draw) * per_draw for name, draw in zip(snapshot.stations, draws, strict=True)}


def _cheapest(
    vehicle: VehicleState, snapshot: Snapshot, surcharges: dict[str, float]
) -> tuple[Stop, ...] | None:
    if not (vehicle.follows and vehicle.stops):
        return None
    rules = snapshot.rules

    def offered(name: str) -> Offer:
        station = snapshot.stations[name]
        return Offer(station.wait_h, station.spec.swap_h, 0.0, surcharges[name])

    per_h, ways = rules.time_value_per_h, []
    for course in (vehicle.course, *vehicle.alternatives):
        # Energy has no price in these offers, so what is left of it has no worth.
        fuelling = Fuelling(rules.battery, vehicle.soc_per_km, per_h, worth_per_kwh=0.0)
        if found := cheapest_stops(course, vehicle.soc, fuelling, offered):
            ways.append((found[0] + per_h * course.end.hours, found[1]))
    return tuple(refill_at(station) for station, _ in min(ways)[1]) if ways else None
