"""The grid: it sets prices and sunshine at each station's meter, reads it, and sometimes fails."""

from collections.abc import Iterable

import mesa
import numpy as np

from ..core.arrays import Floats
from ..core.steps import Steps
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
        supply, intervals_h = world.scenario.supplies[station.spec.name], world.scenario.edges_h
        periods_h = _with_changes(intervals_h, supply.price, supply.export_price)
        edges_h = _with_changes(periods_h, supply.solar_kw)
        middles_h = (edges_h[:-1] + edges_h[1:]) / 2
        steps = zip(
            edges_h[1:].tolist(),
            *(
                series.at(middles_h).tolist()
                for series in (supply.price, supply.export_price, supply.solar_kw)
            ),
            np.isin(edges_h[1:], periods_h).tolist(),
            np.isin(edges_h[1:], intervals_h).tolist(),
            strict=True,
        )
        period_h = interval_h = interval_kwh = 0.0
        for end_h, meter.price, meter.export_price, solar_kw, ends_period, ends_interval in steps:
            if solar_kw != meter.solar_kw:
                meter.solar_kw = solar_kw
                station.adjust()
            yield world.until(end_h)
            meter.advance(world.env.now)
            if ends_period:
                reading = meter.take_reading()
                number = world.numbers[station.spec.name]
                world.records.grid.add([number, period_h, end_h, *reading, meter.price, meter.export_price])
                period_h, interval_kwh = end_h, interval_kwh + reading[0]
            if ends_interval:
                meter.peak_kw = max(meter.peak_kw, interval_kwh / (end_h - interval_h))
                interval_h, interval_kwh = end_h, 0.0

    def connect(self, station: Station, off_until_h: float = 0.0) -> None:
        """Cut the station off until the given time, or without one, connect it again."""
        meter, spec = station.meter, station.spec
        meter.advance(self.world.env.now)
        meter.off_until_h = off_until_h
        meter.import_limit_kw, meter.export_limit_kw = (
            (0.0, 0.0) if off_until_h else (spec.grid_kw, spec.export_kw)
        )
        station.adjust()


def _with_changes(edges_h: Floats, *series: Steps) -> Floats:
    """The edges, and the times between them at which any of the series changes."""
    for steps in series:
        changes_h = steps.edges_h[1:-1][np.diff(steps.values) != 0]
        after = np.searchsorted(edges_h, changes_h).clip(1, len(edges_h) - 1)
        apart = np.minimum(edges_h[after] - changes_h, changes_h - edges_h[after - 1]) > 1e-7
        edges_h = np.union1d(edges_h, changes_h[apart])
    return edges_h
