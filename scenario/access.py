"""Where each class of vehicle can swap and plug in, and the refusal of a class that can do neither."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..core.errors import InputError
from ..network.routing.detours import Journey
from .packs import PLUG_TO_SOC, known_packs
from .schema.battery import Battery
from .schema.demand import VehicleClass
from .schema.settings import Settings
from .stations import StationSpec, require_socs


class Access(NamedTuple):
    swap_at: frozenset[str]
    """The stations that hold the class's pack and have a bay, if the class swaps."""
    plug_at: frozenset[str]
    no_swap_at: frozenset[str]
    """The stations of `plug_at` at which the class cannot swap."""
    unusable: frozenset[str]
    """The stations at which it can do neither."""

    def journeys(self, journey: Journey, pack: Battery, soc_per_km: float) -> list[Journey]:
        """The route searches to try for a vehicle: this journey, with the range after a stop filled in.

        A search knows one such range, but a plug can fill a battery further than a swap. So where some
        stations only swap, there are three. The last counts on too much, and its route has to be checked.
        """
        closed, no_plugs = journey.closed | self.unusable, self.swap_at - self.plug_at
        after_swap, after_plug = ((soc - pack.soc_min) / soc_per_km for soc in (pack.soc_ready, pack.soc_max))
        ways = [(after_swap, closed)] if no_plugs or not self.plug_at else []
        ways += [(after_plug, closed | no_plugs)] if no_plugs and self.plug_at else []
        ways += [(after_plug, closed)] if self.plug_at else []
        return [Journey(*journey[:3], km, journey.within_h, stations) for km, stations in ways]


def access_of(kind: VehicleClass, stations: Mapping[str, StationSpec]) -> Access:
    swap_at = frozenset(
        node
        for node, spec in stations.items()
        if "swap" in kind.uses and spec.bays and kind.pack in spec.by_pack
    )
    plug_at = frozenset(node for node, spec in stations.items() if "plug" in kind.uses and spec.plugs)
    return Access(swap_at, plug_at, plug_at - swap_at, frozenset(stations) - swap_at - plug_at)


def usual_plug_soc(kind: VehicleClass, soc_max: float) -> float:
    """The mean SOC at which the class's drivers would unplug."""
    return min(kind.plug_to_soc.mean if kind.plug_to_soc else PLUG_TO_SOC, soc_max)


def check_access(settings: Settings, used: Iterable[str], stations: Mapping[str, StationSpec]) -> None:
    """Refuse a class in `used` that no station can serve. With `[design]`, there may be no stations yet."""
    classes, packs = settings.demand.classes, known_packs(settings)
    for name, kind in classes.items():
        if kind.plug_to_soc:
            require_socs(f"demand.classes.{name}.plug_to_soc", kind.plug_to_soc.stated, packs[kind.pack])
    for name in used if stations else ():
        kind = classes.get(name) or VehicleClass(kwh_per_km=1)
        if len(access_of(kind, stations).unusable) < len(stations):
            continue
        lacks = {
            "swap": f"no station has a bay and its pack {kind.pack!r} in stock (stations.batteries and bays)",
            "plug": "no station has plugs (stations.plugs)",
        }
        who = f"demand.classes.{name}: it" if name in classes else "demand: without demand.classes, a vehicle"
        reasons = ", and ".join(lacks[service] for service in dict.fromkeys(kind.uses))
        raise InputError(f"{who} uses {kind.uses}, but {reasons}.")
