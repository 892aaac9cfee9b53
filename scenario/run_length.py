"""When a run ends, and the limits on its length."""

import math
from collections.abc import Iterable, Mapping

from ..core.limits import MAX_BATTERY_INTERVALS, MAX_HOURS, MAX_INTERVALS, check_limit
from ..core.tolerances import SAME_TIME_H
from ..network.routing.routes import Roads
from .demand import Flow, Trip
from .inputs import at_key
from .laws.breaks import rest_h
from .laws.power import plugged_h
from .packs import packs_in_use, vehicle_classes
from .schema.settings import Settings
from .schema.time import Time
from .stations import StationSpec


def trip_hours(
    settings: Settings,
    roads: Roads,
    stations: Mapping[str, StationSpec],
    flows: Iterable[Flow],
    trips: Iterable[Trip],
) -> float:
    """How long the longest trip takes, with its detour, its breaks, and about its time at plugs."""
    pairs = [pair for flow in flows for pair in flow.pairs] + [(t.origin, t.destination) for t in trips]
    pair = max(pairs, key=lambda pair: roads.hours(*pair) or 0.0, default=None)
    driving_h = ((pair and roads.hours(*pair)) or 0.0) + settings.network.max_detour_min / 60
    classes, parks = vehicle_classes(settings).values(), [spec for spec in stations.values() if spec.plugs]
    packs, more_h = packs_in_use(settings, classes, ()), [0.0]
    for kind in classes:
        hours, pack = rest_h(kind.breaks, 0.0, driving_h) if kind.breaks else 0.0, packs[kind.pack]
        if "plug" in kind.uses and parks and pair and (route := roads.route(*pair)):
            kw, usable = min(spec.plug_kw_for(kind.pack) for spec in parks), pack.soc_max - pack.soc_min
            charges = min(
                math.ceil(route.at_km[-1] * kind.kwh_per_km / pack.capacity_kwh / usable), len(parks)
            )
            hours += charges * (
                max(spec.plug_h for spec in parks) + plugged_h(pack, kw, pack.soc_min, pack.soc_max)
            )
        more_h.append(hours)
    return driving_h + max(more_h)


def close_h_of(time: Time, longest_trip_h: float) -> float:
    """When the run ends: by default the longest trip and an hour after the last entry, in whole intervals."""
    if time.tail_hours is not None:
        return time.hours + time.tail_hours
    tail_intervals = math.ceil((longest_trip_h + 1) * 60 / time.interval_min - SAME_TIME_H)
    return time.hours + tail_intervals * time.interval_min / 60


def check_size(settings: Settings, batteries: int, close_h: float) -> None:
    """Check the size limits that depend on when the run ends."""
    check_span("time", close_h, settings.time)
    with at_key("time"):
        intervals = close_h * 60 / settings.time.interval_min
        check_limit("batteries times intervals", batteries * intervals, MAX_BATTERY_INTERVALS)
    if window_min := settings.grid.demand_window_min:
        with at_key("grid.demand_window_min"):
            check_limit("windows", close_h * 60 / window_min, MAX_INTERVALS)


def check_span(key: str, hours: float, time: Time) -> None:
    with at_key(key):
        check_limit("intervals", hours * 60 / time.interval_min, MAX_INTERVALS)
        check_limit("hours", hours, MAX_HOURS)
