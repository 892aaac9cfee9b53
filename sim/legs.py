"""The table of legs, one for each link that a vehicle drove, from the record of its drives."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from ..agents.world import World
from ..core.arrays import Columns, Floats, pieces


class RouteTable:
    """The nodes of all routes that have been driven, end to end, with the hours and km to each."""

    def __init__(self, world: World) -> None:
        self._world, self._routes = world, 0
        self._start, self.node = np.zeros(0, np.int64), np.zeros(0, np.int32)
        self.at_h = self.at_km = np.zeros(0)

    def rows(self, route: Floats, position: Floats) -> np.ndarray:
        if new := list(self._world.records.routes)[self._routes :]:
            self._routes += len(new)
            lengths = np.array([len(route.nodes) for route in new])
            self._start = np.append(self._start, len(self.node) + np.cumsum(lengths) - lengths)
            nodes = map(self._world.numbers.__getitem__, chain.from_iterable(route.nodes for route in new))
            self.node = np.append(self.node, np.fromiter(nodes, np.int32))
            self.at_h = _extended(self.at_h, (route.at_h for route in new))
            self.at_km = _extended(self.at_km, (route.at_km for route in new))
        return self._start[route.astype(np.int64)] + position.astype(np.int64)


def _extended(values: Floats, more: Iterable[Iterable[float]]) -> Floats:
    return np.append(values, np.fromiter(chain.from_iterable(more), float))


def legs_of(drives: Columns, routes: RouteTable) -> Columns:
    """Split the drives into legs, sorted by when they end."""
    count, filled, legs = int(np.sum(drives["last"] - drives["first"])), 0, {}
    for piece in pieces(drives):
        some = along_drives(piece, routes)
        legs = legs or {name: np.empty(count, values.dtype) for name, values in some.items()}
        for name, values in some.items():
            legs[name][filled : filled + len(values)] = values
        filled += len(some["vehicle"])
    order = np.argsort(legs["end_h"], kind="stable")
    for values in legs.values():
        values[:] = values[order]
    return legs


def along_drives(drives: Columns, routes: RouteTable) -> Columns:
    """The legs, drive by drive. A drive's last leg may end short of its node."""
    first = routes.rows(drives["route"], drives["first"])
    links = (drives["last"] - drives["first"]).astype(np.int64)
    drive, ends = np.repeat(np.arange(len(links)), links), np.cumsum(links)
    from_row = np.arange(len(drive)) + (first - (ends - links))[drive]

    def along(measure: Floats, since: Floats, per: Floats | float, until: Floats) -> tuple[Floats, Floats]:
        """Interpolate a quantity that is linear in `measure`, at the start and the end of each leg."""
        start = since[drive] + per * (measure[from_row] - measure[first][drive])
        end = np.append(start[1:], 0.0)[: len(start)]
        end[ends - 1] = until
        return start, end

    soc_per_km = drives["soc_per_km"][drive]
    start_h, end_h = along(routes.at_h, drives["start_h"], 1.0, drives["end_h"])
    soc_start, soc_end = along(routes.at_km, drives["soc_start"], -soc_per_km, drives["soc_end"])
    km = routes.at_km[from_row + 1] - routes.at_km[from_row]
    driven_km = (soc_start - soc_end) / soc_per_km
    return {
        "vehicle": drives["vehicle"].astype(np.int64)[drive],
        "from_node": routes.node[from_row],
        "to_node": routes.node[from_row + 1],
        "start_h": np.minimum(start_h, end_h),
        "end_h": end_h,
        "soc_start": soc_start,
        "soc_end": soc_end,
        "distance_km": np.where(np.isclose(driven_km, km, rtol=0, atol=1e-7), km, driven_km),
        "break_h": drives["break_h"][drive],  # a drive with a break is recorded link by link
    }
