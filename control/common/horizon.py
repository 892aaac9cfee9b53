"""The time ahead, divided into the periods and slots that planners work with."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.steps import Steps
from ...core.tolerances import SAME_TIME_H
from ...scenario.laws.power import together_kw
from ..snapshot import Outage, Snapshot
from .demand_charge import DemandCharge
from .site_load import site_load

# Assumed, as a balance of detail and time: only the first interval is carried out, so detail matters near it.
NEAR_PERIODS = 2  # the periods that are divided into slots
SLOTS_PER_PERIOD = 4
SINGLE_INTERVALS = 4  # the first intervals, which are a period each


@dataclass(frozen=True, eq=False)
class Horizon:
    """The prices and limits of each station, in each period from now to the end of the forecast.

    A battery has one power per *period*: an interval at first, and further ahead about an hour or more. It
    can be due at any *slot*: the periods' edges, and the quarters of the first two periods. The arrays go by
    station, period, except for `edges_h`, the times at which periods begin and end.
    """

    edges_h: Floats
    price: Floats
    export_price: Floats
    solar_kwh: Floats
    own_kwh: Floats
    """What the station draws beside this rack, as far as there is power for it."""
    busy_bays: Floats
    """`busy_bays` and `reserve_kwh` are as in `SiteLoad`, and may have one column for all periods."""
    reserve_kwh: Floats
    most_import_kwh: Floats
    most_export_kwh: Floats
    ends_run: bool
    """Whether the run ends with the horizon, so that the stock need not be made ready for later drivers."""
    charge_per_kw: float
    """The horizon's part of the demand charge, were the peak the same in each of its months."""
    demand_charge: DemandCharge
    closures: tuple[tuple[int, float, float], ...]
    """The stations' closures that are under way or foreseen: each one's station, start and end."""

    @classmethod
    def of(cls, snapshot: Snapshot, far_h: float = 1.0, far_from_h: float = 0.0) -> "Horizon":
        """Build a snapshot's horizon. Periods last about `far_h` once they are `far_from_h` ahead."""
        forecast, rules = snapshot.forecast, snapshot.rules
        intervals_h = forecast.edges_h
        is_edge = _period_edges(snapshot, far_h, far_from_h)
        edges_h = intervals_h[is_edge]
        hours = np.diff(edges_h)

        def means(rows: Iterable[Floats]) -> Floats:
            """By station, period: the means of rows that go by interval."""
            by_period = rows if is_edge.all() else (Steps(intervals_h, row).means(edges_h) for row in rows)
            return np.array(list(by_period))

        specs = [state.spec for state in snapshot.stations.values()]
        connected_h = connected_hours(snapshot, edges_h, snapshot.stations)
        site = site_load(snapshot)
        own_kw, busy_bays, reserve_kwh = (each if each.shape[1] == 1 else means(each) for each in site)
        # A program needs a finite limit, so an unlimited connection gets all that the station can take.
        most_kw = np.array([[together_kw(spec, spec.batteries)] for spec in specs]) / rules.battery.efficiency
        import_kw = means(np.minimum(by_station(forecast.grid_kw), most_kw + site.kw))
        export_kw = np.array([[spec.export_kw] for spec in specs])
        price, solar_kw = means(forecast.price.values()), means(forecast.solar_kw.values())
        demand_charge = DemandCharge.of(snapshot, edges_h)
        own_kwh = np.minimum(own_kw, import_kw + solar_kw) * connected_h
        own_kwh += np.minimum(own_kw, solar_kw) * (hours - connected_h)
        return cls(
            edges_h=edges_h,
            price=price,
            # One meter cannot buy and sell at once, so a plan must not gain by doing both.
            export_price=np.minimum(means(forecast.export_price.values()), price),
            solar_kwh=solar_kw * hours,
            own_kwh=own_kwh,
            busy_bays=busy_bays,
            reserve_kwh=reserve_kwh,
            most_import_kwh=import_kw * connected_h,
            most_export_kwh=export_kw * connected_h,
            ends_run=bool(edges_h[-1] > rules.close_h - SAME_TIME_H) and not rules.control.keep_stock,
            charge_per_kw=float(demand_charge.per_kw.sum()),
            demand_charge=demand_charge,
            closures=tuple(_outages(snapshot, "station", snapshot.stations)),
        )

    @cached_property
    def hours(self) -> Floats:
        """By period: its length."""
        return np.diff(self.edges_h)

    @cached_property
    def most_supply_kwh(self) -> Floats:
        """What the grid and the sun together can give the batteries."""
        return np.maximum(self.most_import_kwh + self.solar_kwh - self.own_kwh, 0.0)

    def is_open(self, station: int, hours: ArrayLike) -> np.ndarray:
        """Whether the station swaps at each of these times, as far as is known."""
        is_open = np.ones(np.shape(hours), bool)
        for closed, start_h, end_h in self.closures:
            if closed == station:
                is_open &= np.less(hours, start_h) | np.greater_equal(hours, end_h)
        return is_open

    @property
    def periods(self) -> int:
        """The number of periods."""
        return len(self.edges_h) - 1

    @property
    def near(self) -> int:
        """How many periods are divided into slots."""
        return min(NEAR_PERIODS, self.periods)

    @cached_property
    def slots_h(self) -> Floats:
        """By slot: its time."""
        parts = np.arange(SLOTS_PER_PERIOD) / SLOTS_PER_PERIOD
        quarters = self.edges_h[: self.near, None] + self.hours[: self.near, None] * parts
        return np.concatenate([quarters.ravel(), self.edges_h[self.near :]])

    def edge_slot(self, edge: int) -> int:
        """The slot that lies at this edge of the periods."""
        return edge + (SLOTS_PER_PERIOD - 1) * min(edge, self.near)

    def period_at(self, hours: ArrayLike) -> Ints:
        """The period in which each time lies; `periods` for a time past the end."""
        return self._later_edges_h.searchsorted(hours, side="right")

    def slot_at(self, hours: ArrayLike) -> Ints:
        """The last slot that is not later than each time."""
        return self._later_slots_h.searchsorted(hours, side="right")

    @cached_property
    def _later_edges_h(self) -> Floats:
        return self.edges_h[1:] - SAME_TIME_H

    @cached_property
    def _later_slots_h(self) -> Floats:
        return self.slots_h[1:] - SAME_TIME_H


def _period_edges(snapshot: Snapshot, far_h: float, far_from_h: float) -> np.ndarray:
    """By edge of the forecast's intervals: whether it is also the edge of a period.

    Edges are counted from the run's start, so that one plan after another has them at the same times.
    """
    intervals_h = snapshot.forecast.edges_h
    interval_h = snapshot.next_h - snapshot.now_h
    number = np.round(intervals_h / interval_h).astype(int)
    intervals_per_hour = max(round(1 / interval_h), 1)
    hours_per_far_period = max(round(far_h / interval_h / intervals_per_hour), 1)
    is_far = intervals_h - snapshot.now_h > far_from_h
    intervals_per_period = intervals_per_hour * np.where(is_far, hours_per_far_period, 1)
    is_edge = (number % intervals_per_period == 0) | (number <= number[0] + SINGLE_INTERVALS)
    is_edge[-1] = True
    return is_edge


def _outages(snapshot: Snapshot, kind: str, stations: Iterable[str]) -> list[tuple[int, float, float]]:
    """The station, start and end of each outage that is under way or foreseen, without overlaps."""
    found: list[tuple[int, float, float]] = []
    for number, name in enumerate(stations):
        state = snapshot.stations[name]
        until_h = state.grid_off_until_h if kind == "grid" else state.closed_until_h
        foreseen = sorted(outage for outage in snapshot.forecast.outages if outage[:2] == (name, kind))
        covered_h = snapshot.now_h
        for _, _, start_h, end_h in (Outage(name, kind, covered_h, until_h), *foreseen):
            if end_h > covered_h:
                found.append((number, max(start_h, covered_h), end_h))
                covered_h = end_h
    return found


def connected_hours(snapshot: Snapshot, edges_h: Floats, stations: Collection[str]) -> Floats:
    """For these stations, by span between these edges: the hours in which the grid is not known to be off."""
    connected_h = np.tile(np.diff(edges_h), (len(stations), 1))
    for station, start_h, end_h in _outages(snapshot, "grid", stations):
        connected_h[station] -= np.diff(edges_h.clip(start_h, end_h))
    return np.where(connected_h < SAME_TIME_H, 0.0, connected_h)


def by_station(series: Mapping[str, Floats]) -> Floats:
    """One of the forecast's series as an array by station, interval."""
    return np.array(list(series.values()))
