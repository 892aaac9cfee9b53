"""The three methods of Zeng et al. 2023, Table 1."""

from ..plan import Plan
from ..planning.charge_levels import Levels
from ..planning.itineraries import Itineraries
from ..planning.stop_history import StopHistory
from ..snapshot import Snapshot
from .lower import Lower
from .middle import Middle
from .setting import Routing, Setting
from .upper import Upper


class M1:
    """Vehicles are sent to stations (the lower level) and batteries are charged (the middle level)."""

    discharges = releases = False

    def __init__(self) -> None:
        self._history = StopHistory()
        self._kept: tuple[Levels, Itineraries] | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        control = snapshot.rules.control
        levels, ways = self._kept = self._kept or (
            Levels(snapshot, self.discharges and control.b2b),
            Itineraries(snapshot),
        )
        ways.update(snapshot)
        setting = Setting(snapshot, levels, ways, self._history.patterns(snapshot))
        lower, middle = Lower(setting), Middle(setting)
        free = [vehicle.id for vehicle in snapshot.vehicles if vehicle.stops]
        routing = lower.dispatch({vehicle.id: ways.kept(vehicle) for vehicle in snapshot.vehicles}, free)
        if self.releases and control.release:
            routing = Upper(setting, lower, middle).release(routing, free)
        self._history.note(snapshot, routing)
        return _plan(setting, middle, routing)


class M2(M1):
    """As M1, and batteries may feed each other and the grid."""

    discharges = True


class M3(M2):
    """As M2, and drivers may carry energy to a costly station (the upper level)."""

    releases = True


def _plan(setting: Setting, middle: Middle, routing: Routing) -> Plan:
    plan, orders = Plan(), {}
    for station, arrivals in setting.arrivals(routing, range(len(setting.stations))).items():
        name, schedule = setting.stations[station].spec.name, middle.schedule(station, arrivals)
        plan.batteries.update(schedule.batteries)
        plan.incoming[name], orders[name] = schedule.incoming, schedule.arrivals
        plan.b2b_saving += schedule.b2b_saving
    for vehicle, way in routing.items():
        plan.stops[vehicle] = tuple(
            stop._replace(then=orders[stop.station].get(vehicle)) for stop in way.stops
        )
    return plan
