"""The threshold rule: a station charges whenever a kWh costs less than a threshold.

Its batteries count as one tank. Each of a few thresholds is tried on the hours ahead, and the one taken is
the lowest that has every battery ready in time. A few limits on import are tried in the same way.
Energies are at the batteries, and arrays are by station, interval and threshold.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ...common.demand_charge import peak_price
from ...common.horizon import by_station
from ...snapshot import Snapshot
from .equipment import Equipment, column
from .outlook import STEPS, Outlook, between

THRESHOLDS = 20
LIMITS = 12
SAME_KWH = 1e-6
STEP_PER_KWH = 1e-5  # the gap between two thresholds on either side of a price
WAIT_H = 0.5  # assumed: how long drivers wait for a battery that is late at any price


class Schedule(NamedTuple):
    """The rule's result, by station and interval."""

    kwh: Floats
    threshold: Floats
    cost: Floats
    """The cost of a kWh from the grid, with the least wear."""
    late_kwh: Floats
    """The energy that is overdue at the interval's end, even at full power."""
    import_kw: Floats
    """By station alone: the cap on import that is worth keeping to, given the demand charge."""


class Tank(NamedTuple):
    """The running total of what is charged must stay between `least` and `most`."""

    least: Floats
    """By interval first, as is `most`, and then by station and threshold."""
    most: Floats
    at_end: Floats
    """By station, threshold: what the tank is to hold at the horizon."""


def schedule(snapshot: Snapshot, equipment: Equipment, outlook: Outlook, top_soc: Floats) -> Schedule:
    """How much each station charges in each interval, if its batteries are filled to `top_soc`."""
    forecast, efficiency = snapshot.forecast, snapshot.rules.battery.efficiency
    hours, stations = np.diff(forecast.edges_h), snapshot.stations.values()
    net_solar_kw = outlook.solar_kw - outlook.site.kw
    connected = (forecast.edges_h[1:] - column(station.grid_off_until_h for station in stations)) / hours
    drawn_kw = equipment.chargers * equipment.mean_kw / efficiency + outlook.site.kw
    grid_kw = np.minimum(outlook.grid_kw, drawn_kw) * connected.clip(0, 1)

    def within(offered: Floats, import_kw: Floats) -> Floats:
        kwh = np.maximum(np.minimum(grid_kw, import_kw) + net_solar_kw, 0.0) * efficiency * hours
        return np.minimum(offered, kwh[..., None])

    cost, levels, kw = _offers(snapshot, equipment, net_solar_kw)
    offered = within(kw * hours[:, None], grid_kw)
    due, room = _due_and_room(snapshot, equipment, outlook, top_soc)
    # What is left in the tank at the end is worth the station's cost of recharging it.
    is_worth_filling = levels < column(forecast.stock_values.values())

    def tank_for(goal: Floats, fastest: Floats) -> Tank:
        least, most = (
            each.T[..., None].repeat(levels.shape[1], 2) for each in (np.minimum(goal, fastest), room)
        )
        return Tank(least, most, np.where(is_worth_filling, most[-1], least[-1]))

    fastest = _fastest(offered, room)
    tank = tank_for(due, fastest)

    limit_kw = np.full(len(stations), np.inf)
    if per_kw := peak_price(snapshot):
        peak_kw = np.array([station.peak_kw for station in stations])
        top_kw = (offered[..., -1] / hours / efficiency - net_solar_kw).max(axis=1)
        tried_kw = np.linspace(peak_kw, np.maximum(top_kw, peak_kw), LIMITS)
        # A battery that is late at any price keeps a driver waiting, and then charges past the limit.
        battery = snapshot.rules.battery
        peak_cost = per_kw * equipment.greatest_kw[:, 0] / efficiency
        per_late = snapshot.rules.time_value_per_h * WAIT_H + peak_cost
        per_late_kwh = per_late / (battery.soc_ready - battery.soc_min) / battery.capacity_kwh
        costs = _cost(within(offered, tried_kw[..., None]), tank, levels, per_late_kwh) + per_kw * tried_kw
        limit_kw = tried_kw[costs.argmin(axis=0), np.arange(len(stations))]
        offered = within(offered, limit_kw[:, None])
    if outlook.site.reserve_kwh.any():
        # The buffer is filled as far as the limit allows. It is no reason to raise the limit.
        reserve = np.minimum(_with_reserve(snapshot, equipment, outlook, room), _fastest(offered, room))
        tank = tank_for(np.maximum(due, reserve), fastest)
    kwh, threshold = _meet(offered, tank, levels)
    return Schedule(kwh, threshold, cost, np.maximum(due - fastest, 0.0), limit_kw)


def _offers(snapshot: Snapshot, equipment: Equipment, net_solar_kw: Floats) -> tuple[Floats, Floats, Floats]:
    """The least cost of a kWh that is bought, the thresholds to try, and the kW that cost less than each."""
    forecast, efficiency = snapshot.forecast, snapshot.rules.battery.efficiency
    wear = equipment.wear_per_kwh + equipment.holding * (forecast.edges_h[-1] - forecast.edges_h[1:])
    bought = by_station(forecast.price) / efficiency + wear
    unsold = by_station(forecast.export_price).clip(0) * equipment.exports / efficiency + wear
    # The thresholds lie evenly among the costs at rest and at full power.
    at_full_power = equipment.wear_rise * equipment.mean_kw
    steps = np.sort(np.hstack([np.where(net_solar_kw > 0, unsold, bought), bought + at_full_power]))
    levels = np.empty((len(steps), THRESHOLDS + 2))
    levels[:, 2:] = steps[:, np.linspace(0, steps.shape[1] - 1, THRESHOLDS).astype(int)]
    levels[:, :2] = column(forecast.stock_values.values())
    levels[:, [0, 2]] -= STEP_PER_KWH
    levels.sort()

    def kw_below(cost: Floats) -> Floats:
        each_kw = (levels[:, None] - cost[..., None]) / equipment.wear_rise[..., None]
        return equipment.chargers[..., None] * each_kw.clip(0, equipment.mean_kw[..., None])

    kw = kw_below(bought)
    if net_solar_kw.max() > 0:
        kw = np.maximum(kw, np.minimum(kw_below(unsold), net_solar_kw[..., None] * efficiency))
    return bought, levels, kw


def _due_and_room(
    snapshot: Snapshot, equipment: Equipment, outlook: Outlook, top_soc: Floats
) -> tuple[Floats, Floats]:
    """By the end of each interval: the energy that is due, and the most for which there is room."""
    hours, known = outlook.hours, outlook.socs.shape[1]
    lacking_kwh = np.maximum(top_soc - outlook.socs, 0.0) * snapshot.rules.battery.capacity_kwh
    running_kwh = np.hstack([np.zeros((len(lacking_kwh), 1)), lacking_kwh.cumsum(axis=1)])

    def kwh(batteries: Floats) -> Floats:
        return between(running_kwh, batteries) + np.maximum(batteries - known, 0.0) * lacking_kwh[:, -1:]

    # A battery takes time to fill: half of that goes before its driver comes, and half after it is left.
    ends, step_h, lead_h = np.arange(STEPS, len(hours), STEPS), hours[1] - hours[0], outlook.recharge_h / 2
    left = ends - (lead_h + equipment.swap_h) / step_h
    held = equipment.batteries + between(outlook.arrivals, left) * (left >= 0)
    return kwh(np.minimum(between(outlook.due, ends + lead_h / step_h), held)), kwh(held)


def _fastest(offered: Floats, room: Floats) -> Floats:
    """By station, interval: the running total at the highest threshold, as far as there is room."""
    total = np.cumsum(offered[..., -1], axis=1)
    return total + np.minimum(np.minimum.accumulate(room - total, axis=1), 0.0)


def _with_reserve(snapshot: Snapshot, equipment: Equipment, outlook: Outlook, room: Floats) -> Floats:
    """By each interval's end: what must be charged to hold the plugs' reserve beside the safety stock."""
    battery, reserve_kwh = snapshot.rules.battery, outlook.site.reserve_kwh
    reserve_kwh = np.hstack([reserve_kwh[:, 1:], reserve_kwh[:, -1:]])
    spare = equipment.batteries - (outlook.due - outlook.arrivals)[:, STEPS::STEPS]
    spare_kwh = spare * (battery.soc_ready - battery.soc_min) * battery.capacity_kwh
    return (room - np.maximum(spare_kwh - reserve_kwh, 0.0)) * (reserve_kwh > SAME_KWH)


def _charged(offered: Floats, least: Floats, most: Floats) -> Floats:
    """The running total at each interval's end, before it is brought within that interval's bounds.

    The first axis of all arrays is the interval.
    """
    totals, within_bounds = np.array(offered, order="C"), np.zeros(offered.shape[1:])
    for total, low, high in zip(totals, least, most, strict=True):
        total += within_bounds
        np.minimum(np.maximum(total, low, out=within_bounds), high, out=within_bounds)
    return totals


def _cost(offered: Floats, tank: Tank, levels: Floats, per_late_kwh: Floats) -> Floats:
    """By limit, station: the cost of energy, apart from a constant that is the same for all limits.

    Energy that a threshold leaves short must be bought above that threshold. So the shortfall, integrated
    over the thresholds, is the cost. What even the highest leaves short is late.
    """
    offered = offered.transpose(2, 0, 1, 3)
    least = np.empty_like(offered, order="C")
    least[:-1], least[-1] = tank.least[:-1, None], tank.at_end
    short = np.maximum(least - _charged(offered, least, tank.most), 0.0).sum(axis=0)
    bought = ((short[..., 1:] + short[..., :-1]) / 2 * np.diff(levels)).sum(axis=-1)
    return bought + short[..., -1] * per_late_kwh


def _meet(offered: Floats, tank: Tank, levels: Floats) -> Floats:
    """By station, interval: the kWh to charge, and the lowest threshold that has all batteries in time.

    For each threshold, a forward pass gives what it would have charged by each interval's end, and a backward
    pass what must be charged by then for it to meet all later needs. The threshold sought is the one at which
    the two are equal.
    """
    forward = np.ascontiguousarray(offered.swapaxes(0, 1))
    surplus, needed = _charged(forward, tank.least, tank.most), tank.at_end.copy()
    for spare, more, least, most in zip(
        surplus[::-1], forward[::-1], tank.least[::-1], tank.most[::-1], strict=True
    ):
        np.minimum(np.maximum(needed, least, out=needed), most, out=needed)
        spare -= needed
        needed -= more
    surplus = surplus.swapaxes(0, 1).reshape(-1, levels.shape[1])
    above = (surplus < -SAME_KWH).sum(axis=1).clip(1, levels.shape[1] - 1)
    low, high = (surplus[np.arange(len(surplus)), place] for place in (above - 1, above))
    place = above - 1 + np.clip(-low / np.maximum(high - low, SAME_KWH), 0, 1)
    kwh = between(offered.reshape(surplus.shape), place[:, None]).reshape(len(levels), -1)
    return np.array([kwh, between(levels, place.reshape(kwh.shape))])
