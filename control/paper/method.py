"""The three methods of Zeng et al. 2023, Table 1."""

import numpy as np

from ..common.by_pack import Guiding
from ..common.charge_levels import Levels
from ..common.itineraries import Itineraries
from ..common.site_load import RackUse
from ..common.stop_history import StopHistory
from ..plan import Plan, Stop
from ..snapshot import Snapshot, VehicleState
from .guide import Guide
from .inputs import PlanInputs, Routing
from .lower import LowerLevel
from .middle import MiddleLevel
from .orders import orders_for
from .upper import UpperLevel


class M1(Guiding):
    """Vehicles are sent to stations (the lower level) and batteries are charged (the middle level)."""

    discharges = releases = False

    def _new_planner(self) -> "ThreeLevels":
        return ThreeLevels(self.discharges, self.releases)


class M2(M1):
    """As M1, and batteries may feed each other and the grid."""

    discharges = True


class M3(M2):
    """As M2, and drivers may carry energy to a costly station (the upper level)."""

    releases = True


class ThreeLevels:
    """The method for one pack."""

    def __init__(self, discharges: bool, releases: bool) -> None:
        self.discharges, self.releases = discharges, releases
        self._history = StopHistory()
        self._reused: tuple[Levels, Itineraries] | None = None
        self._guide: Guide | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        """Dispatch the vehicles, add the releases that pay, and schedule each station for who then comes."""
        inputs = self._inputs(snapshot)
        lower, middle = LowerLevel(inputs), MiddleLevel(inputs)
        routing = {
            vehicle.id: inputs.present(vehicle, inputs.options(vehicle)) for vehicle in snapshot.vehicles
        }
        must_swap = [vehicle.id for vehicle in snapshot.vehicles if vehicle.stops]
        routing, extra_offers = lower.dispatch(routing, must_swap), {}
        if self.releases and snapshot.rules.control.release:
            upper = UpperLevel(inputs, lower, middle)
            routing, extra_offers = upper.release(routing, must_swap), upper.extra_offers
        self._history.note(snapshot, routing)
        self._last = inputs, routing
        self._guide = Guide(inputs, lower, routing)
        return _as_plan(inputs, middle, routing, extra_offers)

    def guide_vehicle(self, snapshot: Snapshot, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Choose the stops of a vehicle that is announced between plans, given those already sent."""
        if self._guide is None or not vehicle.stops:
            return None
        itinerary = self._guide.send(vehicle, snapshot)
        self._history.note_one(vehicle, itinerary)
        return itinerary.stops if vehicle.follows else None

    def use(self) -> RackUse:
        """The expected swaps and energy, if each battery is recharged in the period when it is left."""
        inputs, routing = self._last
        edges_h, arrivals = inputs.horizon.edges_h, inputs.arrivals(routing, range(len(inputs.stations)))
        known = [np.histogram([each.at_h for each in own], edges_h)[0] for own in arrivals.values()]
        swaps = inputs.expected_per_period + known
        return RackUse(edges_h, swaps, *[swaps * inputs.swap_kwh[:, None]] * 2)

    def _inputs(self, snapshot: Snapshot) -> PlanInputs:
        """Gather this plan's inputs. The charge levels and itineraries are made once, for the whole run."""
        if self._reused is None:
            may_discharge = self.discharges and snapshot.rules.control.b2b
            self._reused = Levels(snapshot, may_discharge), Itineraries(snapshot)
        levels, itineraries = self._reused
        itineraries.update(snapshot)
        return PlanInputs(snapshot, levels, itineraries, self._history.patterns(snapshot))


def _as_plan(inputs: PlanInputs, middle: MiddleLevel, routing: Routing, extra_offers: Routing) -> Plan:
    """Write the plan: each vehicle's stops, and the orders to the batteries at each station."""
    plan, left_by_vehicles = Plan(), {}
    for station, arrivals in inputs.arrivals(routing, range(len(inputs.stations))).items():
        name, schedule = inputs.stations[station].spec.name, middle.schedule(station, arrivals)
        orders = orders_for(inputs, station, schedule.moves)
        plan.batteries.update(orders.in_stock)
        plan.incoming[name], left_by_vehicles[name] = orders.incoming, orders.left_by_vehicles
        if orders.import_kw is not None:
            plan.import_kw[name] = orders.import_kw
        plan.b2b_saving += schedule.b2b_saving
    for number, itinerary in (routing | extra_offers).items():
        # A driver who takes no advice keeps their own stops. We only add orders to the batteries they leave.
        stops = itinerary.stops if inputs.vehicles[number].follows else inputs.vehicles[number].stops
        plan.stops[number] = tuple(
            stop._replace(then=left_by_vehicles[stop.station].get(number)) for stop in stops
        )
    return plan
