"""What a station pays the utility: for energy, and for each month's highest power."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ..schema.settings import Settings

SAME_EDGE_H = 1e-7  # times that are closer than this are one edge of a window

Amount = TypeVar("Amount", float, Floats)


def energy_cost(import_kwh: Amount, price: Amount, export_kwh: Amount, export_price: Amount) -> Amount:
    """The cost of imports less the revenue from exports. `price` includes the fee."""
    return import_kwh * price - export_kwh * export_price


@dataclass(frozen=True, eq=False)
class Billing:
    """The demand charge: in each billing period, a price on the highest mean import over a window.

    The periods are the calendar months. A warm-up is one more, which is free.
    """

    window_h: float
    window_edges_h: Floats
    """The windows' edges. One cut short by the run's start, warm-up or end is still divided by `window_h`."""
    edges_h: Floats
    """The edges of the billing periods. A window belongs to the month in which it starts."""
    per_kw: Floats
    """By period: the monthly rate, times the share of that month in which vehicles enter."""

    def window_at(self, hours: ArrayLike) -> Ints:
        return np.searchsorted(self.window_edges_h[1:-1], np.add(hours, SAME_EDGE_H), side="right")

    def period_at(self, hours: ArrayLike) -> Ints:
        return np.searchsorted(self.edges_h[1:-1], np.add(hours, SAME_EDGE_H), side="right")


def billing(settings: Settings, start: datetime, interval_edges_h: Floats) -> Billing:
    time, close_h = settings.time, float(interval_edges_h[-1])
    window_min, windows_h = time.interval_min, interval_edges_h
    if settings.grid.demand_window_min is not None:
        window_min = settings.grid.demand_window_min
        windows_h = _on_the_clock(start, window_min, time.warmup_hours, close_h)
    months_h = _month_edges_h(start, close_h)
    entering_h = np.diff(months_h.clip(time.warmup_hours, time.hours))
    per_kw = settings.grid.demand_charge_per_kw * entering_h / np.diff(months_h)
    starts_h = np.append(0.0, months_h[:-1].clip(time.warmup_hours, close_h))
    edges_h = np.append(windows_h[np.searchsorted(windows_h, starts_h - SAME_EDGE_H)], close_h)
    lasting = np.diff(edges_h) > 0
    return Billing(
        window_h=window_min / 60,
        window_edges_h=windows_h,
        edges_h=np.append(edges_h[:-1][lasting], close_h),
        per_kw=np.append(0.0, per_kw)[lasting],
    )


def _on_the_clock(start: datetime, window_min: float, warmup_h: float, close_h: float) -> Floats:
    """The edges of the meter's windows, which count from midnight whenever the run starts."""
    since_midnight_min = start.hour * 60 + start.minute + start.second / 60
    edges_h = np.arange(-(since_midnight_min % window_min), close_h * 60, window_min) / 60
    fixed_h = np.unique([0.0, warmup_h, close_h])
    apart = np.abs(edges_h[:, None] - fixed_h).min(axis=1) > SAME_EDGE_H
    return np.union1d(edges_h[apart & (edges_h > 0)], fixed_h)


def _month_edges_h(start: datetime, close_h: float) -> Floats:
    """The local midnights on which the months begin, from the start's month until the run has ended."""
    first = start.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    edges_h: list[float] = []
    while not edges_h or edges_h[-1] < close_h:
        edges_h.append((first.timestamp() - start.timestamp()) / 3600)
        first = (first + timedelta(days=32)).replace(day=1)
    return np.array(edges_h)
