"""The threshold rule: a station charges whenever a kWh costs less than a threshold.

Its batteries count as one tank. Each of a few thresholds is tried on the hours ahead, and the one taken is
the lowest that has every battery ready in time. A few limits on import are tried in the same way.
Energies are at the batteries, and arrays are by interval, station and threshold.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ...snapshot import Snapshot
from .outlook import STEPS, Outlook
from .wear_curve import WearCurve

THRESHOLDS = 20
LIMITS = 12
SAME_KWH = 1e-6
STEP_PER_KWH = 1e-5  # between two thresholds that stand on either side of a price
ACTIVE = 1.0
WAIT_H = 0.5


class Pace(NamedTuple):
    """What the rule comes to, by interval and station."""

    kwh: Floats
    threshold: Floats
    late_kwh: Floats
    """What is overdue at the interval's end even at full power."""
    import_kw: Floats
    """By station: the limit that the demand charge makes worth keeping."""


def pace(snapshot: Snapshot, outlooks: Sequence[Outlook], curves: Sequence[WearCurve]) -> Pace:
    efficiency, hours = snapshot.rules.battery.efficiency, np.diff(snapshot.forecast.edges_h)[:, None]
    offers = [_offers(snapshot, outlook, curve) for outlook, curve in zip(outlooks, curves, strict=True)]
    levels = np.array([offer[0] for offer in offers])
    offered, net_solar_kw, grid_kw = (np.stack([offer[part] for offer in offers], 1) for part in (1, 2, 3))
    due, room = np.stack([_bounds(snapshot, outlook) for outlook in outlooks], -1)

    def through(import_kw: Floats) -> Floats:
        return np.maximum(np.minimum(grid_kw, import_kw) + net_solar_kw, 0.0) * efficiency * hours

    offered = np.minimum(offered, through(grid_kw)[..., None])
    fastest = np.cumsum(offered[..., -1], 0)
    fastest += np.minimum(np.minimum.accumulate(room - fastest), 0.0)
    least, most = np.minimum(due, fastest)[..., None], room[..., None]
    # What is left in the tank at the end is worth the stock value.
    at_end = np.where(levels < snapshot.forecast.stock_value, most[-1], least[-1])

    limit_kw = np.full(len(outlooks), np.inf)
    if per_kw := _peak_price(snapshot):
        peak_kw = np.array([outlook.station.peak_kw for outlook in outlooks])
        top_kw = np.maximum((offered[..., -1] / hours / efficiency - net_solar_kw).max(0), peak_kw)
        tried_kw = np.linspace(peak_kw, top_kw, LIMITS)
        limited = np.minimum(offered[:, None], np.stack([through(kw) for kw in tried_kw], 1)[..., None])
        costs = _cost(snapshot, limited, least, most, at_end, levels) + per_kw * tried_kw
        limit_kw = tried_kw[costs.argmin(0), np.arange(len(outlooks))]
        offered = np.minimum(offered, through(limit_kw)[..., None])
    kwh, threshold = _meet(offered, least, most, at_end, levels)
    return Pace(kwh, threshold, np.maximum(due - fastest, 0.0), limit_kw)


def _offers(snapshot: Snapshot, outlook: Outlook, curve: WearCurve) -> tuple[Floats, Floats, Floats, Floats]:
    """The thresholds to try, the kWh that cost less than each, and the kW of the sun and the grid."""
    forecast, station, efficiency = snapshot.forecast, outlook.station, snapshot.rules.battery.efficiency
    spec, edges_h, hours = station.spec, forecast.edges_h, np.diff(forecast.edges_h)
    holding = curve.holding * (edges_h[-1] - edges_h[1:])
    bought = forecast.price[spec.name] / efficiency + holding
    net_solar_kw = forecast.solar_kw[spec.name] - spec.own_kw
    costs, has_sun = bought, net_solar_kw.max() > 0
    if has_sun:
        unsold = (
            np.maximum(forecast.export_price[spec.name], 0.0) * (spec.export_kw > 0) / efficiency + holding
        )
        costs = np.append(bought, unsold[net_solar_kw > 0])
    steps = np.sort(np.add.outer(costs, curve.per_kwh), axis=None)
    levels = np.empty(THRESHOLDS + 2)
    levels[2:] = steps[np.linspace(0, len(steps) - 1, THRESHOLDS).astype(int)]
    levels[:2] = forecast.stock_value - STEP_PER_KWH, forecast.stock_value
    levels[2] -= STEP_PER_KWH
    levels[-1] += STEP_PER_KWH
    levels.sort()
    chargers = min(spec.chargers, spec.batteries * ACTIVE)
    kw = chargers * np.interp(levels - bought[:, None], curve.per_kwh, curve.kw)
    if has_sun:
        solar_kw = chargers * np.interp(levels - unsold[:, None], curve.per_kwh, curve.kw)
        kw = np.maximum(kw, np.minimum(solar_kw, net_solar_kw[:, None] * efficiency))
    connected = np.clip((edges_h[1:] - station.grid_off_until_h) / hours, 0, 1)
    most_kw = min(spec.grid_kw, chargers * curve.kw[-1] / efficiency + spec.own_kw)
    return levels, kw * hours[:, None], net_solar_kw, most_kw * connected


def _bounds(snapshot: Snapshot, outlook: Outlook) -> Floats:
    """By the end of each interval: the energy that is due, and the most for which there is room."""
    battery, station, hours = snapshot.rules.battery, outlook.station, outlook.hours
    socs = np.array([state.soc for state in station.batteries])
    ends_h, lead_h = hours[STEPS::STEPS], outlook.recharge_h / 2

    def kwh(batteries: Floats, soc: float) -> Floats:
        stock = np.append(0.0, np.cumsum(np.maximum(soc - socs, 0.0)))
        later = np.maximum(batteries - len(socs), 0.0) * max(soc - outlook.usual_soc, 0.0)
        return (np.interp(batteries, np.arange(len(stock)), stock) + later) * battery.capacity_kwh

    # A battery takes time to fill: half of that goes before its driver comes, and half after it is left.
    due = np.interp(ends_h + lead_h, hours, outlook.due)
    held = len(socs) + np.interp(ends_h - lead_h - station.spec.swap_h, hours, outlook.come, left=0.0)
    return np.array([kwh(np.minimum(due, held), battery.soc_ready), kwh(held, battery.soc_ready)])


def _peak_price(snapshot: Snapshot) -> float:
    """What a kW of this month's peak costs within the horizon. The month's later days bear their part."""
    billing, edges_h = snapshot.rules.billing, snapshot.forecast.edges_h
    period = int(billing.period_at(snapshot.now_h))
    left_h = billing.edges_h[period + 1] - snapshot.now_h
    return float(billing.per_kw[period]) * min((edges_h[-1] - edges_h[0]) / left_h, 1.0)


def _cost(
    snapshot: Snapshot, offered: Floats, least: Floats, most: Floats, at_end: Floats, levels: Floats
) -> Floats:
    """The cost of the energy, but for a constant: what each threshold leaves short must be bought dearer."""
    charged, short = np.zeros((2, *offered.shape[1:]))
    for more, low, high in zip(offered, [*least[:-1], at_end], most, strict=True):
        charged += more
        short += np.maximum(low - charged, 0.0)
        charged = np.minimum(np.maximum(charged, low), high)
    rules = snapshot.rules
    usable_kwh = (rules.battery.soc_ready - rules.battery.soc_min) * rules.battery.capacity_kwh
    # What even the highest threshold leaves short keeps drivers waiting.
    waiting = short[..., -1] * rules.time_value_per_h * WAIT_H / usable_kwh
    return ((short[..., 1:] + short[..., :-1]) / 2 * np.diff(levels)).sum(-1) + waiting


def _meet(offered: Floats, least: Floats, most: Floats, at_end: Floats, levels: Floats) -> Floats:
    """In each interval, the kWh and the threshold at which what was charged meets what later hours need."""
    surplus, charged, needed = np.empty_like(offered), 0.0, at_end
    for step, more in enumerate(offered):
        surplus[step] = charged + more
        charged = np.minimum(np.maximum(surplus[step], least[step]), most[step])
    for step in reversed(range(len(offered))):
        needed = np.minimum(np.maximum(needed, least[step]), most[step])
        surplus[step] -= needed
        needed = needed - offered[step]
    above = np.clip((surplus < -SAME_KWH).sum(-1, keepdims=True), 1, levels.shape[-1] - 1)
    values = np.stack([surplus, offered, np.broadcast_to(levels, offered.shape)])
    low, high = (np.take_along_axis(values, place[None], -1)[..., 0] for place in (above - 1, above))
    part = np.clip(-low[0] / np.maximum(high[0] - low[0], SAME_KWH), 0, 1)
    return (low + part * (high - low))[1:]
