"""A driver decides where to stop. The vehicle does the moving."""

from enum import Enum, auto
from typing import NamedTuple

from ..control.plan import Charge, Stop
from ..control.stops import own_stops
from ..network.routes import Course
from ..scenario.laws.stops import needed_soc
from .world import World


class Intent(Enum):
    """Why a driver has the present stops."""

    OWN = auto()
    """The driver chose them, and chooses again after each swap."""
    PLANNED = auto()
    """The control center chose them."""
    NO_WAY = auto()
    """Closed stations have left no chain that ends the trip, so they only lead as far as can be."""


class Outlook(NamedTuple):
    """Where a decision starts: at the next node, or at this station once the swap is over."""

    course: Course
    """With the stations that will be open."""
    at_h: float
    soc: float
    owed_soc: float
    """After a release: the least SOC that the next refill must give."""


class Driver:
    """Stops where the control center says, and otherwise at the last station in reach."""

    __slots__ = ("_orders_until_h", "intent", "soc_per_km", "stops", "world")

    def __init__(self, world: World, soc_per_km: float) -> None:
        self.world, self.soc_per_km = world, soc_per_km
        self.stops: tuple[Stop, ...] = ()
        self.intent = Intent.OWN
        self._orders_until_h = 0.0

    def choose(self, outlook: Outlook) -> None:
        """Decide on the stops unasked."""
        owed = outlook.owed_soc > 0
        self.stops, enough = own_stops(outlook.course, outlook.soc, self.soc_per_km, self.world.battery, owed)
        self.intent = Intent.OWN if enough else Intent.NO_WAY

    def follow(self, stops: tuple[Stop, ...], orders_until_h: float) -> None:
        """Take the control center's stops. Their orders to the batteries left hold until the next plan."""
        self.stops, self.intent, self._orders_until_h = stops, Intent.PLANNED, orders_until_h

    def can_keep_to_plan(self, outlook: Outlook) -> bool:
        """Whether the stops are the control center's, and all at stations that will be open."""
        usable = {point.node for point in outlook.course.stations}
        return self.intent is Intent.PLANNED and all(stop.station in usable for stop in self.stops)

    def can_do_without_stops(self, course: Course, soc: float, owed_soc: float) -> bool:
        """Whether the next refill is not needed after all, since an earlier one gave more than it had to."""
        spare = soc - course.end.km * self.soc_per_km - self.world.battery.soc_min
        return spare >= -1e-12 and self.stops[0].kind == "refill" and not owed_soc

    def least_soc(self, course: Course, owed_soc: float) -> float:
        """The least SOC that the next stop, at the start of this course, must give."""
        stop, battery = self.stops[0], self.world.battery
        if stop.kind == "refill":
            return max(battery.soc_ready, owed_soc)
        km = next(point.km for point in course.stations if point.node == self.stops[1].station)
        return max(stop.min_soc, needed_soc(km, self.soc_per_km, battery))

    def order_for(self, stop: Stop) -> Charge | None:
        """The order to the battery that is left at this stop, unless a later plan has been made."""
        return stop.then if self.world.env.now <= self._orders_until_h else None
