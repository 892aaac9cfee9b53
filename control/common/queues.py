"""Estimates of how long drivers wait: for a bay, and behind a queue that waits for energy."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.waits import wait_for_battery_h
from ...scenario.stations import StationSpec
from ..snapshot import Rules, Snapshot
from .site_load import present_load_kw

LEAST_TIME_VALUE_PER_H = 1.0  # assumed: were waiting free, a plan would never serve anybody
MOST_STEADY_LOAD = 0.999  # a steady queue has no end at full load
SAMPLE = 200  # evenly spread draws of a swap's time, which give its variance to about 1%


def waiting_cost_per_h(rules: Rules) -> float:
    """What planners count for an hour that a driver waits."""
    return max(rules.time_value_per_h, LEAST_TIME_VALUE_PER_H)


def added_wait_h(load: Floats, spec: StationSpec, hours: Floats | float) -> Floats:
    """The waiting that one more vehicle adds in a period whose random arrivals fill `load` of the bays."""
    return marginal_wait_h(load, spec.bays, spec.swap_h, swap_variance(spec), hours)


def marginal_wait_h(
    load: Floats,
    servers: Floats | int,
    service_h: Floats | float,
    variance: Floats | float,
    hours: Floats | float,
) -> Floats:
    """The waiting that one more arrival adds in an M/G/c queue.

    `variance` is that of the service time, over the square of its mean. The result is the derivative, by the
    arrival rate, of Sakasegawa's approximation of the queue's mean length:

        length = load ** sqrt(2 (servers + 1)) / (1 - load) * (1 + variance) / 2

    A queue near full load does not reach its steady state within a period of `hours`. So the wait is capped
    by that in a queue that only grows: half the period, and the time by which the work overruns it.
    """
    rho, exponent = np.minimum(load, MOST_STEADY_LOAD), np.sqrt(2 * (servers + 1))
    steady_h = service_h / (2 * servers) * rho ** (exponent - 1) * (exponent + rho / (1 - rho)) / (1 - rho)
    growing_h = np.maximum(hours, service_h) * np.maximum(load - 0.5, 0.5)
    return np.minimum(steady_h * (1 + variance), growing_h)


def swap_variance(spec: StationSpec) -> float:
    """The variance of a swap's time over its squared mean. A sample would miss long tails."""
    if not (drawn := spec.drawn_swap_min):
        return 0.0
    if drawn.exponential:
        return 1.0
    if drawn.lognormal:
        return (drawn.lognormal[1] / drawn.lognormal[0]) ** 2
    sample = drawn.quantiles((np.arange(SAMPLE) + 0.5) / SAMPLE)
    return float(sample.var() / sample.mean() ** 2) if sample.any() else 0.0


def wait_behind_h(refills: Sequence[float], at_h: float, station: str, snapshot: Snapshot) -> float:
    """The least wait of a driver who comes at `at_h`, after refills by vehicles with these SOCs."""
    state, battery = snapshot.stations[station], snapshot.rules.battery
    # They get the batteries in stock, fullest first, and then those that they bring themselves.
    socs = ([b.soc for b in state.batteries] + list(refills))[: len(refills)]
    if all(soc >= battery.soc_ready for soc in socs):
        return 0.0
    power_kw = snapshot.forecast.grid_kw[station][0] + snapshot.forecast.solar_kw[station][0]
    power_kw -= present_load_kw(snapshot, station) - state.spec.own_kw
    charging_h = wait_for_battery_h(state.spec, socs, power_kw, battery)
    served_h = max(snapshot.now_h, state.grid_off_until_h) + charging_h
    return max(min(served_h, snapshot.rules.close_h) - at_h, 0.0)
