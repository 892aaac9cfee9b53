"""The three methods of Zeng et al. 2023, Table 1."""

from ..plan import Plan
from ..planning.charge_levels import Levels
from ..planning.itineraries import Itineraries
from ..planning.stop_history import StopHistory
from ..snapshot import Snapshot
from .inputs import PlanInputs, Routing
from .lower import LowerLevel
from .middle import MiddleLevel
from .upper import UpperLevel


class M1:
    """Vehicles are sent to stations (the lower level) and batteries are charged (the middle level)."""

    discharges = releases = False

    def __init__(self) -> None:
        self._history = StopHistory()
        self._kept: tuple[Levels, Itineraries] | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        """Dispatch the vehicles, add the releases that pay, and schedule each station for who then comes."""
        inputs = self._inputs(snapshot)
        lower, middle = LowerLevel(inputs), MiddleLevel(inputs)
        routing = {vehicle.id: inputs.itineraries.kept(vehicle) for vehicle in snapshot.vehicles}
        must_swap = [vehicle.id for vehicle in snapshot.vehicles if vehicle.stops]
        routing = lower.dispatch(routing, must_swap)
        if self.releases and snapshot.rules.control.release:
            routing = UpperLevel(inputs, lower, middle).release(routing, must_swap)
        self._history.note(snapshot, routing)
        return _as_plan(inputs, middle, routing)

    def _inputs(self, snapshot: Snapshot) -> PlanInputs:
        """This plan's inputs. The charge levels and itineraries of the first plan serve the whole run."""
        if self._kept is None:
            may_discharge = self.discharges and snapshot.rules.control.b2b
            self._kept = Levels(snapshot, may_discharge), Itineraries(snapshot)
        levels, itineraries = self._kept
        itineraries.update(snapshot)
        return PlanInputs(snapshot, levels, itineraries, self._history.patterns(snapshot))


class M2(M1):
    """As M1, and batteries may feed each other and the grid."""

    discharges = True


class M3(M2):
    """As M2, and drivers may carry energy to a costly station (the upper level)."""

    releases = True


def _as_plan(inputs: PlanInputs, middle: MiddleLevel, routing: Routing) -> Plan:
    """The routing's stops, with the middle level's orders to the batteries."""
    plan, left_by_vehicles = Plan(), {}
    for station, arrivals in inputs.arrivals(routing, range(len(inputs.stations))).items():
        name, schedule = inputs.stations[station].spec.name, middle.schedule(station, arrivals)
        plan.batteries.update(schedule.orders.in_stock)
        plan.incoming[name] = schedule.orders.incoming
        left_by_vehicles[name] = schedule.orders.left_by_vehicles
        plan.b2b_saving += schedule.b2b_saving
    for vehicle, itinerary in routing.items():
        plan.stops[vehicle] = tuple(
            stop._replace(then=left_by_vehicles[stop.station].get(vehicle)) for stop in itinerary.stops
        )
    return plan
