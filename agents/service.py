"""What every service of a station has: an offer to drivers, a queue, and a way to serve a visit."""

from abc import ABC, abstractmethod
from bisect import insort
from collections.abc import Sequence
from itertools import count
from numbers import Real
from operator import attrgetter
from typing import Any, NamedTuple

from ..core.guard import BadAnswer, guarded
from ..scenario.laws.choice import Offer
from ..scenario.packs import Pack
from ..scenario.stations import StationSpec
from .records import SERVICES, Cause
from .visit import Stage, Visit
from .world import Process, World

# At the end of the run, drivers further back in a queue get the wait at this position.
LONGEST_SHOWN_QUEUE = 1000
by_place = attrgetter("place")


class Arrival(NamedTuple):
    """What a user's queue class is told of a visit, once, as the vehicle joins the queue."""

    arrive_h: float
    soc: float
    flow: str
    vehicle_class: str
    vehicle: int
    station: str
    kind: str


class Service(ABC):
    """A vehicle calls `join`, waits until its visit has left the stage `WAITING`, and then runs `serve`."""

    name: str
    """One of `SERVICES`."""

    def __init__(self, world: World, spec: StationSpec, own_queue: Any) -> None:
        """`own_queue` is the instance of the user's queue class, or None."""
        self.world, self.spec, self._own_queue = world, spec, own_queue
        self._number, self._tickets = world.numbers[spec.name], count()

    @abstractmethod
    def offer(self, pack: Pack) -> Offer:
        """What the operator's app shows now to a driver with this pack."""

    @abstractmethod
    def join(self, visit: Visit) -> None: ...

    @abstractmethod
    def serve(self, visit: Visit) -> Process[None]:
        """Serve the vehicle, from the start of its turn until it may leave."""

    @abstractmethod
    def serve_waiting(self) -> None:
        """Give a turn to all who can have one now."""

    @abstractmethod
    def end_interval(self, now_h: float) -> None: ...

    @property
    @abstractmethod
    def queues(self) -> Sequence[list[Visit]]: ...

    @abstractmethod
    def _wait_h(self, queue: list[Visit], ahead: int) -> float:
        """The wait that is shown to a driver who has `ahead` drivers of this queue in front."""

    def withdraw(self, visit: Visit, cause: Cause) -> None:
        """Let a driver leave the queue."""
        if visit.stage is Stage.WAITING:
            next(queue for queue in self.queues if visit in queue).remove(visit)
            self._send_away(visit, cause)
            self.serve_waiting()

    def clear_queues(self, cause: Cause) -> list[int]:
        """Send all waiting vehicles away, and return their numbers."""
        visits = [visit for queue in self.queues for visit in queue]
        for queue in self.queues:
            queue.clear()
        for visit in visits:
            self._send_away(visit, cause)
        self.serve_waiting()
        return [visit.vehicle for visit in visits]

    def end_run(self) -> None:
        self.clear_queues(Cause.END_OF_RUN)

    def whole_waits_h(self) -> dict[int, float]:
        """By waiting vehicle: its wait so far, plus what it can still expect."""
        now_h, waits_h, left_h = self.world.env.now, {}, 0.0
        for queue in self.queues:
            for ahead, visit in enumerate(queue):
                left_h = self._wait_h(queue, ahead) if ahead < LONGEST_SHOWN_QUEUE else left_h
                waits_h[visit.vehicle] = now_h - visit.arrive_h + left_h
        return waits_h

    def _enqueue(self, queue: list[Visit], visit: Visit) -> None:
        """Insert the visit in order of arrival, or by the custom queue's priority and then by arrival."""
        visit.place = next(self._tickets)
        if self._own_queue is None:
            queue.append(visit)
            return
        trip, soc, kind = visit.trip, visit.battery.soc, visit.stop.kind
        told = Arrival(
            visit.arrive_h, soc, trip.flow, trip.vehicle_class, visit.vehicle, self.spec.name, kind
        )
        who = f"Queue {type(self._own_queue).__name__}"
        visit.place = guarded(who, "priority", visit.arrive_h, lambda: self._priority(told)), visit.place
        insort(queue, visit, key=by_place)

    def _priority(self, told: Arrival) -> tuple[float, ...]:
        answer = self._own_queue.priority(told)
        parts = answer if isinstance(answer, tuple) else (answer,)
        numbers = [part.item() if hasattr(part, "item") else part for part in parts]
        if not all(isinstance(number, Real) and number == number for number in numbers):
            raise BadAnswer(f"it returned {answer!r}, not a number or a tuple of numbers")
        return tuple(numbers)

    def _send_away(self, visit: Visit, cause: Cause) -> None:
        visit.stage, visit.cause = Stage.SENT_AWAY, cause
        self.world.records.abandoned.add(
            [
                visit.vehicle,
                self._number,
                visit.arrive_h,
                self.world.env.now,
                cause,
                SERVICES.index(self.name),
            ]
        )
        if visit.turn is not None:
            visit.turn.succeed()
