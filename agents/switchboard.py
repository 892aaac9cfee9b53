"""A station's switchboard asks its services what power they want, and grants it within the meter's limits."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from ..scenario.laws.sharing import Limits, share_out
from .battery import Battery
from .meter import Meter
from .world import World


class Load:
    """One battery's request for power. `grant(load, kw, now_h)` tells its owner what it gets."""

    __slots__ = ("battery", "efficiency", "grant", "is_awaited", "kw", "ordered_kw", "rank", "until_soc")

    def __init__(
        self, battery: Battery, ordered_kw: float, until_soc: float, rank: float, grant: "Grant"
    ) -> None:
        self.battery, self.efficiency, self.grant = battery, battery.pack.efficiency, grant
        self.ordered_kw = self.kw = ordered_kw
        """`kw` is less than `ordered_kw` where the charge curve holds the battery back."""
        self.until_soc, self.is_awaited = until_soc, False
        self.rank = rank
        """Among loads of one kind, the lowest gets power first."""


Grant = Callable[[Load, float, float], None]


class Loads(NamedTuple):
    """What a station's services ask for, in the order of priority."""

    for_waiting: list[Load]
    """Batteries that drivers are waiting for."""
    plugs: list[Load]
    charging: list[Load]
    discharging: list[Load]


class Switchboard:
    def __init__(self, world: World, meter: Meter) -> None:
        self.meter, self._env = meter, world.env
        self.consumers: list[Callable[[Loads, float], None]] = []
        """Each adds its loads at the given hour. The plugs come first, so that a buffer can cover them."""
        self.is_contended = False
        """Whether some battery's power depends on another's. If not, one can start or stop by itself."""
        self.discharge_wear_per_h = 0.0
        """The extra wear of all discharging batteries. The racks add to it as they are granted power."""

    def spare_kw(self) -> float:
        """How many more kW could be drawn at the meter, within the grid's limit and the plan's cap."""
        meter = self.meter
        return min(meter.import_limit_kw, meter.cap_kw) + meter.solar_kw - meter.own_kw - meter.draw_kw

    def shortfall_kw(self, loads: Loads) -> float:
        """How far the plugs and the own load would take the import above its limits."""
        given_kw = -sum(load.kw * load.efficiency for load in loads.discharging)
        wanted_kw = sum(load.kw / load.efficiency for load in loads.plugs)
        return wanted_kw - given_kw - self.spare_kw() - self.meter.draw_kw

    def share(self) -> None:
        """Share out the power anew."""
        now_h, meter, loads = self._env.now, self.meter, Loads([], [], [], [])
        self.is_contended, self.discharge_wear_per_h = False, 0.0
        for add_loads in self.consumers:
            add_loads(loads, now_h)
        if len(self.consumers) > 1:
            for kind in loads:
                kind.sort(key=attrgetter("rank"))
        if loads.for_waiting or loads.discharging:
            self.is_contended = True
        limits = Limits(
            meter.import_limit_kw, meter.export_limit_kw, meter.solar_kw, meter.own_kw, meter.cap_kw
        )
        for kind, powers in zip(loads, share_out(*loads, limits), strict=True):
            for load, kw in zip(kind, powers, strict=True):
                if kw < load.kw:
                    self.is_contended = True
                load.grant(load, kw, now_h)
        meter.discharge_wear_per_h = self.discharge_wear_per_h
