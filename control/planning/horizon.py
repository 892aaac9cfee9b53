"""The time ahead, cut into the periods and slots that planners work with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.steps import Steps
from ..snapshot import Snapshot

NEAR_PERIODS = 2
SLOTS_PER_PERIOD = 4
SINGLE_INTERVALS = 4
TINY_H = 1e-9


@dataclass(frozen=True, eq=False)
class Horizon:
    """A battery has one power per *period*: an interval at first, and further ahead about an hour or more.

    A battery can be due at any *slot*: the periods' edges, and the quarters of the near periods.
    The arrays go by station and period.
    """

    edges_h: Floats
    price: Floats
    export_price: Floats
    solar_kwh: Floats
    most_import_kwh: Floats
    most_export_kwh: Floats
    closes: bool
    """Whether the stock is worth no more at its end than the books give for it."""
    charge_per_kw: float
    """The part of the demand charge that falls to the horizon: a higher peak serves later days too."""

    @classmethod
    def of(cls, snapshot: Snapshot, far_h: float = 1.0, far_from_h: float = 0.0) -> "Horizon":
        """Periods last about `far_h` once they are `far_from_h` ahead."""
        forecast, rules = snapshot.forecast, snapshot.rules
        intervals_h = forecast.edges_h
        interval_h = snapshot.next_h - snapshot.now_h
        number = np.round(intervals_h / interval_h).astype(int)
        per_hour = max(round(1 / interval_h), 1)
        step = per_hour * np.where(
            intervals_h - snapshot.now_h > far_from_h, max(round(far_h / interval_h / per_hour), 1), 1
        )
        keep = (number % step == 0) | (number <= number[0] + SINGLE_INTERVALS)
        keep[-1] = True
        edges_h = intervals_h[keep]
        hours = np.diff(edges_h)

        def means(series: Any) -> Floats:
            if keep.all():
                return np.array([series[name] for name in snapshot.stations])
            return np.array([Steps(intervals_h, series[name]).means(edges_h) for name in snapshot.stations])

        states = snapshot.stations.values()
        connected_h = np.clip(edges_h[1:] - np.array([[s.grid_off_until_h] for s in states]), 0, hours)
        grid_kw = np.array([[min(s.spec.grid_kw, _unlimited_kw(s.spec, snapshot))] for s in states])
        price = means(forecast.price)
        share = (edges_h[-1] - edges_h[0]) / (rules.close_h - edges_h[0])
        return cls(
            edges_h=edges_h,
            price=price,
            # One meter cannot buy and sell at once, so a plan must not gain by doing both.
            export_price=np.minimum(means(forecast.export_price), price),
            solar_kwh=means(forecast.solar_kw) * hours,
            most_import_kwh=grid_kw * connected_h,
            most_export_kwh=np.array([[s.spec.export_kw] for s in states]) * connected_h,
            closes=bool(share > 1 - TINY_H) and not rules.control.keep_stock,
            charge_per_kw=rules.demand_charge_per_kw * float(share),
        )

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.edges_h)

    @property
    def most_supply_kwh(self) -> Floats:
        """From the grid and the sun together."""
        return self.most_import_kwh + self.solar_kwh

    @property
    def periods(self) -> int:
        return len(self.edges_h) - 1

    @property
    def near(self) -> int:
        return min(NEAR_PERIODS, self.periods)

    @cached_property
    def slots_h(self) -> Floats:
        parts = np.arange(SLOTS_PER_PERIOD) / SLOTS_PER_PERIOD
        quarters = self.edges_h[: self.near, None] + self.hours[: self.near, None] * parts
        return np.concatenate([quarters.ravel(), self.edges_h[self.near :]])

    def edge_slot(self, edge: int) -> int:
        return edge + (SLOTS_PER_PERIOD - 1) * min(edge, self.near)

    def period_at(self, hours: ArrayLike) -> Ints:
        """`periods` for a time past the end."""
        return np.maximum(np.searchsorted(self.edges_h - TINY_H, hours, side="right") - 1, 0)

    def slot_at(self, hours: ArrayLike) -> Ints:
        """The last slot that is not later."""
        return np.maximum(np.searchsorted(self.slots_h - TINY_H, hours, side="right") - 1, 0)


def _unlimited_kw(spec: Any, snapshot: Snapshot) -> float:
    return spec.batteries * spec.fast_kw / snapshot.rules.battery.efficiency
