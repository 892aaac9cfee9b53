"""A scenario's hours, repeated until they are in steady state: a warm-up, and then the days that count.

The stations start with every battery empty. They then cannot live on a stock that they could not have
charged themselves, and a warm-up that is too short errs towards longer waits.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.splice import Splice
from ...scenario.laws.stops import range_km
from ...scenario.scenario import Scenario, longest_trip_h
from ...scenario.year_series import DAY_H, period_h
from .timeline import Piece, Spliced, Timeline, hours_after, spliced, whole_intervals


class Days(NamedTuple):
    """Days of one kind, on which the waits are judged."""

    name: str
    scenario: Scenario
    hours: float
    """How many hours count in a replication."""
    target_min: float
    after: Scenario | None = None
    """For rare days such as a holiday: the ordinary days before them, which are their warm-up."""


def tail_h(days: Days) -> float:
    """The tail: long enough for every trip to end, and for a wait to show that it is over the target."""
    return max(days.scenario.close_h - days.scenario.settings.time.hours, days.target_min / 60 + 1)


def first_warmup_h(days: Days) -> float:
    """The first warm-up to try: a day or one period, and at least the time in which the roads fill."""
    return max(min(period_h(days.after or days.scenario), DAY_H), tail_h(days))


def in_steady_state(days: Days, warmup_h: float, run_on_h: float = 0.0) -> Spliced:
    """Build a run of these days after a warm-up.

    Traffic goes on for `run_on_h` after the days that count, so that no controller winds down in them.

    Rare days count until their last driver has come, which may be well after midnight.
    """
    scenario, warmup_h = days.scenario, whole_intervals(warmup_h, days.scenario)
    end_h = warmup_h + days.hours + run_on_h
    counted_h = warmup_h, warmup_h + days.hours + longest_trip_h(scenario) * bool(days.after)
    close_h = whole_intervals(max(end_h + tail_h(days), counted_h[1] + days.target_min / 60 + 1), scenario)

    def repeated(own: Scenario, from_h: float, to_h: float) -> Piece:
        first_h = own.settings.time.warmup_hours
        return Timeline(own), Splice.cycle(first_h, period_h(own), from_h, to_h, warmup_h)

    pieces = [repeated(scenario, warmup_h if days.after else 0.0, close_h)]
    pieces += [repeated(days.after, 0.0, warmup_h)] if days.after else []
    # The days that count keep their dates.
    start = hours_after(scenario.start, scenario.settings.time.warmup_hours - warmup_h)
    return spliced(scenario, pieces, start, counted_h, end_h, close_h)


def without_through_traffic(scenario: Scenario, releases: bool) -> Scenario:
    """A quicker scenario in which the stations meet the same drivers: trips too short to stop are not drawn.

    Without `releases`, no driver stops to release. A custom driver may stop anywhere, so then all trips stay.
    """
    if any(keys.driver for keys in scenario.drivers.values()):
        return scenario
    roads, flows, flow_keys = scenario.roads, [], []
    links = [link for *_, link in roads.graph.edges(data=True) if link["hours"] > 0]
    fastest_kmh = max((link["length_km"] / link["hours"] for link in links), default=0.0)
    for flow, keys in zip(scenario.flows, scenario.settings.demand.flows, strict=True):
        if not (releases and flow.release_share):
            lowest_soc = float(flow.soc.quantiles(np.array([1e-12]), *flow.soc_range)[0])
            factor, safe_h = flow.consumption_factor.values.max(), math.inf
            for kind in flow.classes.values():
                pack = scenario.packs[kind.pack]
                soc_per_km = kind.kwh_per_km * factor / pack.capacity_kwh
                safe_h = min(safe_h, range_km(min(lowest_soc, pack.soc_max), soc_per_km, pack) / fastest_kmh)
            far = [at for at, pair in enumerate(flow.pairs) if (roads.hours(*pair) or 0) > safe_h]
            flow, keys = replace(flow, release_share=0.0), keys.model_copy(update={"release_share": 0.0})
            if flow.departures_h is None and (share := float(flow.pair_shares[far].sum())):
                pairs, shares = [flow.pairs[at] for at in far], flow.pair_shares[far] / share
                flow = replace(flow, pairs=pairs, pair_shares=shares, per_hour=flow.per_hour.scaled(share))
        flows.append(flow)
        flow_keys.append(keys)
    demand = scenario.settings.demand.model_copy(update={"through_traffic": False, "flows": flow_keys})
    settings = scenario.settings.model_copy(update={"demand": demand})
    return replace(scenario, flows=tuple(flows), settings=settings)
