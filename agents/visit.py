"""A vehicle's visit to a station, from joining the queue to leaving the bay."""

from enum import Enum, auto

import simpy

from ..control.plan import Charge, Stop
from .battery import Battery
from .records import Cause


class Stage(Enum):
    WAITING = auto()
    SWAPPING = auto()
    SENT_AWAY = auto()


class Visit:
    __slots__ = (
        "arrive_h",
        "battery",
        "cause",
        "end_h",
        "least_soc",
        "release",
        "stage",
        "stop",
        "swap_h",
        "then",
        "turn",
        "vehicle",
    )

    def __init__(
        self,
        vehicle: int,
        battery: Battery,
        stop: Stop,
        then: Charge | None,
        least_soc: float,
        now_h: float,
        swap_h: float,
    ) -> None:
        self.vehicle, self.stop, self.release = vehicle, stop, stop.kind == "release"
        self.battery = battery
        """The one that the vehicle has: its own, and from the start of the swap the one received."""
        self.then = then
        """The order to the battery that it leaves."""
        self.least_soc = least_soc
        """What the battery received must hold."""
        self.stage = Stage.WAITING
        self.cause: Cause | None = None
        """Why it was sent away."""
        self.arrive_h, self.swap_h, self.end_h = now_h, swap_h, now_h
        self.turn: simpy.Event | None = None
        """What the vehicle waits for, if it could not be served at once."""

    @property
    def waits_to_release(self) -> bool:
        return self.release and self.stage is not Stage.SWAPPING
