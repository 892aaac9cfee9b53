"""How a station shares out its power among the batteries that ask for it.

A battery's power is measured at the battery, and the station's limits at the meter. Between the two, a part
is lost.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

KW_SLACK = 1e-9


class Request(Protocol):
    @property
    def kw(self) -> float:
        """What a battery would take, or below zero what it would give."""
        ...

    @property
    def efficiency(self) -> float: ...


class Limits(NamedTuple):
    """The limits, solar power and own load at a station's meter at one moment."""

    import_kw: float
    export_kw: float
    solar_kw: float
    own_kw: float
    cap_kw: float
    """The plan's cap on import. It does not apply to plugs, or to batteries that drivers wait for."""


class Powers(NamedTuple):
    """The power of each request, in the order in which they were given."""

    for_waiting: list[float]
    plugs: list[float]
    charging: list[float]
    discharging: list[float]


def share_out(
    for_waiting: Sequence[Request],
    plugs: Sequence[Request],
    charging: Sequence[Request],
    discharging: Sequence[Request],
    limits: Limits,
) -> Powers:
    """The batteries that drivers wait for get power first, one after another. Then the plugs share
    equally, and then the other batteries take their turns.

    Discharge adds to the supply. Where neither a load nor the grid takes all of it, each battery gives the
    same share of what it offers.
    """
    offered_kw = -sum([request.kw * request.efficiency for request in discharging])
    on_site_kw = limits.solar_kw + offered_kw - limits.own_kw
    first, draw_kw = in_turn(for_waiting, limits.import_kw + on_site_kw)
    plugged, plugs_kw = equally(plugs, limits.import_kw + on_site_kw - draw_kw)
    draw_kw += plugs_kw
    then, more_kw = in_turn(charging, min(limits.import_kw, limits.cap_kw) + (on_site_kw - draw_kw))
    taken_kw = min(draw_kw + more_kw + limits.own_kw + limits.export_kw - limits.solar_kw, offered_kw)
    share = taken_kw / offered_kw if taken_kw > KW_SLACK else 0.0
    return Powers(first, plugged, then, [request.kw * share for request in discharging])


def in_turn(requests: Sequence[Request], supply_kw: float) -> tuple[list[float], float]:
    """Grant requests in order while the supply lasts. Returns the powers, and their total at the meter."""
    powers, draw_kw = [], 0.0
    left_kw, efficiency = supply_kw, 1.0  # what is left, as it would arrive in a battery of this efficiency
    for request in requests:
        if request.efficiency != efficiency:
            left_kw, efficiency = left_kw / efficiency * request.efficiency, request.efficiency
        kw = request.kw if request.kw <= left_kw else left_kw if left_kw > KW_SLACK else 0.0
        powers.append(kw)
        left_kw -= kw
        draw_kw += kw / efficiency
    return powers, draw_kw


def equally(requests: Sequence[Request], supply_kw: float) -> tuple[list[float], float]:
    """Like `in_turn`, but each request gets an equal share, and what one cannot take goes to the others."""
    wanted_kw = [request.kw / request.efficiency for request in requests]
    if (all_kw := sum(wanted_kw)) <= supply_kw or not requests:
        return [request.kw for request in requests], all_kw
    if supply_kw <= KW_SLACK:
        return [0.0] * len(requests), 0.0
    left_kw, share_kw = supply_kw, 0.0
    for served, kw in enumerate(sorted(wanted_kw)):
        share_kw = left_kw / (len(requests) - served)
        if kw > share_kw:
            break
        left_kw -= kw
    return [min(request.kw, share_kw * request.efficiency) for request in requests], supply_kw
