"""The three methods of Zeng et al. 2023, Table 1."""

from ..common.charge_levels import Levels
from ..common.itineraries import Itineraries
from ..common.stop_history import StopHistory
from ..plan import Plan, Stop
from ..snapshot import Snapshot, VehicleState
from .guide import Guide
from .inputs import PlanInputs, Routing
from .lower import LowerLevel
from .middle import MiddleLevel
from .orders import orders_for
from .upper import UpperLevel


class M1:
    """Vehicles are sent to stations (the lower level) and batteries are charged (the middle level)."""

    discharges = releases = False

    def __init__(self) -> None:
        self._history = StopHistory()
        self._kept: tuple[Levels, Itineraries] | None = None
        self._guide: Guide | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        """Dispatch the vehicles, add the releases that pay, and schedule each station for who then comes."""
        inputs = self._inputs(snapshot)
        lower, middle = LowerLevel(inputs), MiddleLevel(inputs)
        routing = {
            vehicle.id: inputs.present(vehicle, inputs.options(vehicle)) for vehicle in snapshot.vehicles
        }
        must_swap = [vehicle.id for vehicle in snapshot.vehicles if vehicle.stops]
        routing, long_shots = lower.dispatch(routing, must_swap), {}
        if self.releases and snapshot.rules.control.release:
            upper = UpperLevel(inputs, lower, middle)
            routing, long_shots = upper.release(routing, must_swap), upper.long_shots
        self._history.note(snapshot, routing)
        self._guide = Guide(inputs, lower, routing)
        return _as_plan(inputs, middle, routing, long_shots)

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """The lower level's choice for one vehicle, given all that have been sent so far."""
        if self._guide is None or not vehicle.stops:
            return None
        itinerary = self._guide.send(vehicle, snapshot)
        self._history.note_one(vehicle, itinerary)
        return itinerary.stops if vehicle.follows else None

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


def _as_plan(inputs: PlanInputs, middle: MiddleLevel, routing: Routing, long_shots: Routing) -> Plan:
    """The routing's stops and the releases that are only offered, with the middle level's orders."""
    plan, left_by_vehicles = Plan(), {}
    for station, arrivals in inputs.arrivals(routing, range(len(inputs.stations))).items():
        name, schedule = inputs.stations[station].spec.name, middle.schedule(station, arrivals)
        orders = orders_for(inputs, station, schedule.moves)
        plan.batteries.update(orders.in_stock)
        plan.incoming[name], left_by_vehicles[name] = orders.incoming, orders.left_by_vehicles
        if orders.import_kw is not None:
            plan.import_kw[name] = orders.import_kw
        plan.b2b_saving += schedule.b2b_saving
    for number, itinerary in (routing | long_shots).items():
        # A driver who chooses keeps the stops chosen, and they only carry the orders to the batteries left.
        stops = itinerary.stops if inputs.vehicles[number].follows else inputs.vehicles[number].stops
        plan.stops[number] = tuple(
            stop._replace(then=left_by_vehicles[stop.station].get(number)) for stop in stops
        )
    return plan
