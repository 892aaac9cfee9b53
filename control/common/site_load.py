"""What else uses a station's meter and bays, beside the one rack that a planner is planning."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..snapshot import Forecast, Snapshot


class SiteLoad(NamedTuple):
    """The other loads, by station and interval. An array with one column holds for all intervals."""

    kw: Floats
    """The mean draw of the station itself, its plugs and its other racks."""
    busy_bays: Floats
    """How many bays the drivers of other packs take, on average."""
    reserve_kwh: Floats
    """What the rack should hold at the interval's start for feeding the plugs."""


@dataclass(frozen=True, eq=False)
class RackForecast(Forecast):
    """The forecast in the view of one pack."""

    site: SiteLoad | None = None
    is_steady: bool = True


def site_load(snapshot: Snapshot) -> SiteLoad:
    """The other loads in a pack's view. A station with one pack and no plugs has only its own load."""
    forecast = snapshot.forecast
    if isinstance(forecast, RackForecast) and forecast.site:
        # A planner may have shortened the forecast.
        return SiteLoad(*(each[:, : len(forecast.edges_h) - 1] for each in forecast.site))
    own_kw = np.array([[state.spec.own_kw] for state in snapshot.stations.values()])
    return SiteLoad(own_kw, 0 * own_kw, 0 * own_kw)


def present_load_kw(snapshot: Snapshot, station: str) -> float:
    """One station's `SiteLoad.kw` in the present interval."""
    if isinstance(forecast := snapshot.forecast, RackForecast) and forecast.site:
        return forecast.site.kw.item(list(snapshot.stations).index(station), 0)
    return snapshot.stations[station].spec.own_kw


def is_steady(snapshot: Snapshot) -> bool:
    """Whether `SiteLoad.kw` is the draw at every moment, and not only its mean."""
    return not isinstance(snapshot.forecast, RackForecast) or snapshot.forecast.is_steady


class RackUse(NamedTuple):
    """What a planner expects of its racks, by station and span between `edges_h`. Energy is at the meter."""

    edges_h: Floats
    swaps: Floats
    swapped_kwh: Floats
    """What it takes to recharge the batteries that those swaps leave."""
    drawn_kwh: Floats
    """What the racks draw, which may be earlier or later than the swaps."""

    def over(self, edges_h: Floats) -> "RackUse":
        """Resample to other edges. Nothing is expected after the last of the present ones."""
        overlap_h = np.diff(edges_h[:, None].clip(self.edges_h[:-1], self.edges_h[1:]), axis=0)
        shares = (overlap_h / np.diff(self.edges_h)).T
        return RackUse(edges_h, *(each @ shares for each in self[1:]))
