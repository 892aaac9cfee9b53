"""The grid: it sets prices and sunshine at each station's meter, reads it, and sometimes fails."""

from collections.abc import Iterable

import mesa
import numpy as np

from ..core.arrays import Floats
from ..core.steps import Steps
from ..scenario.laws.bill import SAME_EDGE_H
from .station import Station
from .world import Process, World


class Grid(mesa.Agent):
    def __init__(self, world: World, stations: Iterable[Station]) -> None:
        super().__init__(world.model)
        self.world = world
        for station in stations:
            world.env.process(self._supply(station))

    def _supply(self, station: Station) -> Process[None]:
        world, meter = self.world, station.meter
        supply, billing = world.scenario.supplies[station.spec.name], world.scenario.billing
        readings_h = _joined(world.scenario.edges_h, billing.window_edges_h)
        readings_h = _joined(_joined(readings_h, _changes_h(supply.price)), _changes_h(supply.export_price))
        edges_h = _joined(_joined(readings_h, _changes_h(supply.solar_kw)), _changes_h(supply.grid_kw))
        middles_h = (edges_h[:-1] + edges_h[1:]) / 2
        steps = zip(
            edges_h[1:].tolist(),
            *(
                series.at(middles_h).tolist()
                for series in (supply.price, supply.export_price, supply.solar_kw, supply.grid_kw)
            ),
            np.isin(edges_h[1:], readings_h).tolist(),
            (np.diff(billing.window_at(edges_h)) > 0).tolist(),
            (np.diff(billing.period_at(edges_h)) > 0).tolist(),
            strict=True,
        )
        number, read_h = world.numbers[station.spec.name], 0.0
        for (
            end_h,
            meter.price,
            meter.export_price,
            solar_kw,
            grid_kw,
            is_read,
            ends_window,
            ends_month,
        ) in steps:
            if solar_kw != meter.solar_kw or grid_kw != meter.grid_kw:
                meter.solar_kw, meter.grid_kw = solar_kw, grid_kw
                self.connect(station, meter.off_until_h)
            yield world.until(end_h)
            meter.advance(world.env.now)
            if is_read:
                reading = meter.take_reading()
                world.records.grid.add(
                    [number, read_h, end_h, *reading[:5], meter.price, meter.export_price, *reading[5:]]
                )
                read_h = end_h
            if ends_window:
                meter.end_window(billing.window_h, ends_month)

    def connect(self, station: Station, off_until_h: float = 0.0) -> None:
        """Disconnect the station until `off_until_h`, or reconnect it if that is 0."""
        meter, spec = station.meter, station.spec
        meter.advance(self.world.env.now)
        meter.off_until_h = off_until_h
        meter.import_limit_kw, meter.export_limit_kw = (
            (0.0, 0.0) if off_until_h else (meter.grid_kw, spec.export_kw)
        )
        station.adjust()


def _changes_h(steps: Steps) -> Floats:
    return steps.edges_h[1:-1][steps.values[1:] != steps.values[:-1]]


def _joined(edges_h: Floats, more_h: Floats) -> Floats:
    """Merge `more_h` into `edges_h`, leaving out times that are outside the edges or coincide with one."""
    after = np.searchsorted(edges_h, more_h).clip(1, len(edges_h) - 1)
    apart = np.minimum(edges_h[after] - more_h, more_h - edges_h[after - 1]) > SAME_EDGE_H
    return np.union1d(edges_h, more_h[apart])
