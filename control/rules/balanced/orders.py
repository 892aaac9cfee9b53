"""Shares each station's energy for this interval among its batteries, by when each is needed.

Arrays are by station and battery. The batteries *held* in the station come first, and then those that drivers
are expected to bring in during the interval. A battery *lacks* the kWh up to `top_soc`, the SOC to which its
station charges.
"""

from heapq import heapreplace

import numpy as np

from ....core.arrays import Floats
from ...common.charge_curve import offered_kw
from ...common.pacing import granted
from ...plan import Charge, Plan
from ...snapshot import Snapshot
from .equipment import LEVELS, Equipment
from .outlook import STEPS, TINY, Outlook, between
from .thresholds import Schedule

RAISES = np.linspace(0, 1, 17) ** 2  # the minimum powers that `_fitted` tries, as shares of full power


def give_orders(
    plan: Plan,
    snapshot: Snapshot,
    equipment: Equipment,
    outlook: Outlook,
    schedule: Schedule,
    top_soc: Floats,
) -> None:
    """Write into the plan an order for each battery that is to charge, and for those that come in."""
    capacity_kwh, socs, due_h = snapshot.rules.battery.capacity_kwh, outlook.socs, outlook.due_h
    free_h, is_held, is_coming = _free_h(snapshot, equipment, outlook)
    hours = np.maximum(np.minimum(due_h, snapshot.next_h) - free_h, TINY)
    lacking_kwh = np.maximum(top_soc - socs, 0.0) * capacity_kwh * (is_held | is_coming)
    most_kwh = np.minimum(lacking_kwh, equipment.greatest_kw * hours)
    full_power_h = equipment.charging_h(socs, top_soc, capacity_kwh)
    urgent_h = full_power_h - np.maximum(due_h - snapshot.next_h, 0.0)
    urgent_kwh = (urgent_h * equipment.greatest_kw).clip(0.0, most_kwh)
    # `excess_per_h` is the extra wear of resting at a battery's SOC, tabled in `LEVELS` steps. Such a battery
    # waits for a lower price only if the price falls faster than the battery wears.
    ahead_h = snapshot.forecast.edges_h[1:-1] - snapshot.now_h
    falls_per_h = (schedule.cost[:, :1] - schedule.cost[:, 1:]) / ahead_h
    saved_per_h = equipment.slow_kw * falls_per_h.max(axis=1, keepdims=True, initial=TINY)
    is_wearing = equipment.excess_per_h[(socs * LEVELS).astype(int)] > saved_per_h
    is_wearing &= socs < snapshot.rules.battery.soc_ready
    least_kwh = (is_wearing * equipment.slow_kw * hours).clip(urgent_kwh, most_kwh)
    paced_kwh = (lacking_kwh * _share_now(snapshot, schedule, free_h, due_h)).clip(least_kwh, most_kwh)
    kwh = _fitted(paced_kwh, least_kwh, most_kwh, equipment.greatest_kw * hours, schedule.kwh[:, :1])
    for row in np.flatnonzero(_exceeds_chargers(kwh, equipment)):
        shares = _few_at_a_time(most_kwh[row], kwh[row].sum(), int(equipment.chargers.item(row)))
        kwh[row] = _in_order(least_kwh[row], np.maximum(shares, least_kwh[row]), kwh[row].sum())

    until_soc, kw = socs + kwh / capacity_kwh, kwh / hours
    if equipment.strongest.charge_curve:
        kw = offered_kw(equipment.strongest, socs, until_soc, hours, capacity_kwh)
    # Where more batteries want power than there are chargers, each takes its share at once and makes room.
    in_turn = _exceeds_chargers(kwh, equipment)
    kw = np.where(in_turn | (due_h <= free_h + full_power_h), np.inf, kw)
    kw = kw.clip(0.0, equipment.greatest_kw) * (kwh > TINY)
    until_soc = np.where(in_turn, until_soc, top_soc)

    # All that come in get the same order: their mean, or what the most urgent of them needs.
    weights = hours * is_coming / (hours * is_coming).sum(axis=1, keepdims=True)
    incoming_kw = np.maximum((kw * weights).sum(axis=1), (urgent_kwh / hours * is_coming).max(axis=1))
    incoming_kw[in_turn[:, 0] & (incoming_kw > 0)] = np.inf
    incoming_kw = incoming_kw.clip(0.0, equipment.greatest_kw[:, 0])
    incoming_soc = (until_soc * is_coming).max(axis=1)
    for row, (name, station) in enumerate(snapshot.stations.items()):
        own = zip(station.batteries, kw[row].tolist(), until_soc[row].tolist(), strict=False)
        plan.batteries.update({state.id: Charge(power, until) for state, power, until in own if power})
        plan.incoming[name] = Charge(incoming_kw.item(row), incoming_soc.item(row))


def _exceeds_chargers(kwh: Floats, equipment: Equipment) -> np.ndarray:
    """By station: whether more batteries are to get energy than there are chargers."""
    return np.minimum((kwh > TINY).sum(axis=1, keepdims=True), equipment.batteries) > equipment.chargers


def _few_at_a_time(most: Floats, total: float, chargers: int) -> Floats:
    """One station's kWh by battery, if each charger gives an equal part and fills one battery after another.

    Giving every battery a small share would cost the same, but they would keep changing chargers.
    """
    given, shares = [0.0] * chargers, np.zeros_like(most)
    for battery, kwh in enumerate(most.tolist()):
        if (left := total / chargers - given[0]) <= TINY:
            break
        shares[battery] = min(kwh, left)
        heapreplace(given, given[0] + kwh)
    return _in_order(shares, most, total)


def _free_h(
    snapshot: Snapshot, equipment: Equipment, outlook: Outlook
) -> tuple[Floats, np.ndarray, np.ndarray]:
    """For each battery: when it can first take power, whether it is in stock, and whether it comes in now."""
    hours, arrivals = outlook.hours, outlook.arrivals[:, : STEPS + 1]
    arrival = np.arange(outlook.socs.shape[1]) + 0.5 - equipment.batteries
    is_held = arrival < 0
    is_coming = ~is_held & (arrival < arrivals[:, -1:].clip(1, equipment.batteries))
    half_step_h = (hours[1] - hours[0]) / 2
    step = (arrivals[:, None] < arrival[..., None]).sum(axis=2)
    # `left_h` is when a driver leaves the battery: the middle of the step in which that driver arrives.
    left_h = hours[0] + half_step_h * np.maximum(2 * step - 1, 0)
    free_h = np.minimum(left_h + equipment.swap_h, snapshot.next_h - half_step_h)
    for row, station in zip(free_h, snapshot.stations.values(), strict=True):
        row[: len(station.batteries)] = [state.free_h for state in station.batteries]
    return free_h, is_held, is_coming


def _share_now(snapshot: Snapshot, schedule: Schedule, free_h: Floats, due_h: Floats) -> Floats:
    """The share of its missing energy that each battery gets now, at the schedule's pace until it is due."""
    interval_h = snapshot.next_h - snapshot.now_h
    kwh = np.hstack([np.zeros((len(schedule.kwh), 1)), np.cumsum(schedule.kwh + TINY, axis=1)])
    start, end = (between(kwh, (hours - snapshot.now_h) / interval_h) for hours in (free_h, due_h))
    return (np.minimum(end, kwh[:, 1:2]) - start) / np.maximum(end - start, TINY**2)


def _in_order(least: Floats, most: Floats, total: Floats | float) -> Floats:
    """Give each battery its `least` kWh, then fill one after another to its `most` while `total` lasts."""
    return least + granted(most - least, total - least.sum(axis=-1, keepdims=True))


def _fitted(paced: Floats, least: Floats, most: Floats, at_full_power: Floats, total: Floats) -> Floats:
    """The batteries' `paced` kWh, adjusted so that they add up to the station's total.

    If the total is smaller, the batteries that are needed last wait. If it is larger (`is_short`: they fall
    short of it), all get a common minimum power, just high enough to use it up.
    """
    kept = _in_order(least, paced, total)
    if not (is_short := total > kept.sum(axis=1, keepdims=True) + TINY).any():
        return kept
    sums = (RAISES[:, None, None] * at_full_power).clip(kept, most).sum(axis=2).T
    share = np.array([np.interp(kwh, row, RAISES) for kwh, row in zip(total, sums, strict=True)])
    return np.where(is_short, (share * at_full_power).clip(kept, most), kept)
