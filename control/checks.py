"""Validation of a controller's plan. Orders that are well formed but impossible are overridden later."""

import math
from collections.abc import Container, Mapping
from numbers import Real
from types import NoneType
from typing import Any, get_args

from ..core.guard import BadAnswer
from .plan import Charge, Kind, Plan, Stop
from .snapshot import Snapshot


class PlanFault(BadAnswer):
    """A plan is malformed. The message says how."""


def checked(plan: object, snapshot: Snapshot) -> Plan:
    """Validate a plan, and return it with every order as a `Charge` and all stops as tuples."""
    if not isinstance(plan, Plan):
        raise PlanFault(f"it returned {type(plan).__name__}, not a swapway.Plan")
    stations = snapshot.stations
    batteries = {battery.id for station in stations.values() for battery in station.batteries}
    vehicles = {vehicle.id for vehicle in (*snapshot.vehicles, *snapshot.plug_vehicles)}
    racks = {*stations, *((name, pack) for name, state in stations.items() for pack in state.spec.by_pack)}
    return Plan(
        batteries={
            key: _order(order, "batteries", key) for key, order in _items(plan, "batteries", batteries)
        },
        incoming={key: _order(order, "incoming", key) for key, order in _items(plan, "incoming", racks)},
        stops={key: checked_stops(stops, key, stations) for key, stops in _items(plan, "stops", vehicles)},
        marginal_cost=_numbers(plan, "marginal_cost", stations),
        b2b_saving=_number(plan.b2b_saving, "b2b_saving"),
        failed_solves=int(_number(plan.failed_solves, "failed_solves")),
        surcharge=_numbers(plan, "surcharge", stations),
        import_kw=_numbers(plan, "import_kw", stations),
        buffer=_numbers(plan, "buffer", batteries),
    )


def _numbers(plan: Plan, field: str, known: Any) -> dict[Any, float]:
    return {key: _number(value, field, key) for key, value in _items(plan, field, known)}


def _items(plan: Plan, field: str, known: Any) -> Any:
    given = getattr(plan, field)
    if not isinstance(given, Mapping):
        raise PlanFault(f"{field} is {type(given).__name__}, not a dictionary")
    for key in given:
        if key not in known:
            raise PlanFault(f"{field} names {key!r}, which is not in the snapshot")
    return given.items()


def _number(value: Any, field: str, key: object = None) -> float:
    if (type(value) is float or isinstance(value, Real)) and math.isfinite(value):
        return float(value)
    raise PlanFault(f"{field}{'' if key is None else [key]} has {value!r} where a finite number belongs")


def _order(order: Any, field: str, key: object) -> Charge:
    is_plain = type(order) is Charge and type(order[0]) is float and type(order[1]) in (float, NoneType)
    if is_plain and math.isfinite(order[0] + (order[1] or 0.0)):
        return order  # the fast path, which matters because there is an order for each battery
    power_kw, until_soc = order if isinstance(order, Charge) else (order, None)
    return Charge(
        _number(power_kw, field, key), None if until_soc is None else _number(until_soc, field, key)
    )


def checked_stops(stops: Any, vehicle: int, stations: Container[str]) -> tuple[Stop, ...]:
    if not isinstance(stops, list | tuple) or not all(isinstance(stop, Stop) for stop in stops):
        raise PlanFault(f"stops[{vehicle}] is {stops!r}, not a list of swapway.Stop")
    for stop in stops:
        if not isinstance(stop.station, str) or stop.station not in stations:
            raise PlanFault(f"stops[{vehicle}] names {stop.station!r}, which is no station")
        if stop.kind not in get_args(Kind):
            raise PlanFault(f"stops[{vehicle}] has the kind {stop.kind!r}, not one of {get_args(Kind)}")
    return tuple(
        Stop(
            stop.station,
            stop.kind,
            _number(stop.saving, "stops", vehicle),
            _number(stop.min_soc, "stops", vehicle),
            None if stop.then is None else _order(stop.then, "stops", vehicle),
        )
        for stop in stops
    )
