"""A vehicle's visit to a station, from joining a queue to leaving."""

from enum import Enum, auto
from typing import Any

import simpy

from ..control.plan import Charge, Stop
from ..scenario.demand import Trip
from .battery import Battery
from .records import Cause


class Stage(Enum):
    WAITING = auto()
    SERVED = auto()
    SENT_AWAY = auto()


class Visit:
    __slots__ = (
        "arrive_h",
        "battery",
        "break_h",
        "cause",
        "end_h",
        "least_soc",
        "left",
        "place",
        "release",
        "service_h",
        "soc_in",
        "stage",
        "start_h",
        "stop",
        "then",
        "trip",
        "turn",
        "vehicle",
    )

    def __init__(
        self, vehicle: int, trip: Trip, battery: Battery, stop: Stop, least_soc: float, now_h: float
    ) -> None:
        self.vehicle, self.trip, self.stop, self.release = vehicle, trip, stop, stop.kind == "release"
        self.battery = self.left = battery
        """The vehicle has `battery`. From the start of a swap that is the new one, and `left` the old."""
        self.least_soc = least_soc
        """The least SOC with which the vehicle must leave."""
        self.then: Charge | None = None
        """The charging order for the battery that the vehicle leaves behind."""
        self.stage = Stage.WAITING
        self.cause: Cause | None = None
        """Why it was sent away."""
        self.arrive_h, self.service_h, self.end_h = now_h, 0.0, now_h
        """`service_h` is how long the swap or the session is expected to take."""
        self.start_h, self.soc_in = now_h, battery.soc
        self.break_h = 0.0
        """The length of the driver's break, if this stop is to be one."""
        self.place: Any = None
        """The key by which the queue is sorted."""
        self.turn: simpy.Event | None = None
        """The event that the vehicle waits for, if it could not be served at once."""

    @property
    def waits_to_release(self) -> bool:
        return self.release and self.stage is not Stage.SERVED
