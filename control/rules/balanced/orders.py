"""A station's energy for this interval, shared among its batteries by when each is needed."""

import numpy as np

from ....core.arrays import Floats
from ....scenario.laws.power import charging_h, greatest_kw
from ...plan import Charge
from ...snapshot import Snapshot
from .outlook import STEPS, Outlook

TINY = 1e-9
RAISES = np.linspace(0, 1, 17)[:, None] ** 2  # shares of the greatest power that are tried as a common floor


def orders(
    snapshot: Snapshot, outlook: Outlook, kwh: Floats, top_soc: float
) -> tuple[dict[int, Charge], Charge]:
    """The order to each battery and to those that come in, given the station's `kwh` in each interval."""
    battery, edges_h, next_h = snapshot.rules.battery, snapshot.forecast.edges_h, snapshot.next_h
    station, spec, hours, come = outlook.station, outlook.station.spec, outlook.hours, outlook.come
    held, most_kw = len(station.batteries), greatest_kw(spec)
    # By battery, those that are expected in this interval last:
    coming = np.arange(min(max(round(come[STEPS]), 1), held)) + 0.5
    socs = np.append([state.soc for state in station.batteries], np.full(len(coming), outlook.usual_soc))
    left_h = np.minimum(
        np.interp(coming, come, hours) + spec.swap_h, next_h - (next_h - hours[0]) / STEPS / 2
    )
    free_h = np.append([state.free_h for state in station.batteries], left_h)
    due_h = np.interp(np.arange(len(socs)) + 0.5, outlook.due, hours, right=np.inf)
    charging_now_h = np.maximum(np.minimum(due_h, next_h) - free_h, TINY)
    lacking_kwh = np.maximum(top_soc - socs, 0.0) * battery.capacity_kwh
    most_kwh = np.minimum(lacking_kwh, most_kw * charging_now_h)
    full_power_h = charging_h(spec, socs, battery.soc_ready, battery.capacity_kwh)
    urgent_kwh = np.clip((full_power_h - np.maximum(due_h - next_h, 0.0)) * most_kw, 0.0, most_kwh)

    # Each battery follows the station's own rhythm from now until it is due.
    rhythm = np.append(0.0, np.cumsum(kwh + TINY))
    start, end = np.interp(free_h, edges_h, rhythm), np.interp(due_h, edges_h, rhythm)
    share_now = (np.minimum(end, rhythm[1]) - start) / np.maximum(end - start, TINY**2)
    paced_kwh = np.clip(lacking_kwh * share_now, urgent_kwh, most_kwh)
    if paced_kwh.sum() > kwh[0]:  # those that are needed last wait
        optional_kwh = paced_kwh - urgent_kwh
        before_kwh = np.cumsum(optional_kwh) - optional_kwh + urgent_kwh.sum()
        given_kwh = urgent_kwh + np.clip(kwh[0] - before_kwh, 0.0, optional_kwh)
    else:  # the slowest speed up
        raised_kwh = np.clip(RAISES * most_kw * charging_now_h, paced_kwh, most_kwh)
        floor_kw = most_kw * np.interp(kwh[0], raised_kwh.sum(1), RAISES[:, 0])
        given_kwh = np.clip(floor_kw * charging_now_h, paced_kwh, most_kwh)

    kw = given_kwh / charging_now_h
    if spec.charge_curve:  # the curve holds a battery back at the end, so it must start faster
        until_soc = socs + given_kwh / battery.capacity_kwh
        taken_h = charging_h(spec, socs, until_soc, battery.capacity_kwh, np.maximum(kw, TINY))
        kw = np.where(taken_h > charging_now_h * (1 + TINY), most_kw, kw)
    kw = np.where((due_h <= free_h + full_power_h) & (full_power_h > 0), most_kw, np.minimum(kw, most_kw))
    incoming_kw = float(np.average(kw[held:], weights=charging_now_h[held:]))
    pairs = zip(station.batteries, kw.tolist(), strict=False)
    return {state.id: Charge(power, top_soc) for state, power in pairs if power}, Charge(incoming_kw, top_soc)
