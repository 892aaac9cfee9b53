"""From the charge levels that the middle level has chosen to orders in kW (Zeng et al. 2023, eq. 16)."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.tolerances import SAME_TIME_H
from ...scenario.laws.power import allowed_kw, greatest_kw
from ..common.b2b_timing import in_step
from ..common.charge_curve import offered_kw
from ..common.pacing import Jobs, paced
from ..plan import Charge
from .batteries import Batteries
from .inputs import UNNAMED, PlanInputs

# Assumed: the limits on import that are tried, as multiples of the peak that the plan has allowed for.
HEADROOMS = np.array([1.0, 1.05, 1.1, 1.2, 1.4, 2.0])
WITHIN_KW = 1e-8  # a limit just inside the connection's shows that the plan, not the grid, holds power back


class Moves(NamedTuple):
    """What the middle level has chosen for one station."""

    batteries: Batteries
    start: Ints
    """By battery: its level now."""
    end: Ints
    """By battery: the level that it is to reach."""
    paid_peak_kw: float
    """The import up to which the demand charge does not rise."""


class Orders(NamedTuple):
    """One station's orders for the interval."""

    in_stock: dict[int, Charge]
    """The orders to the batteries in stock, by battery id."""
    left_by_vehicles: dict[int, Charge]
    """By vehicle id: the order to the battery that it leaves."""
    incoming: Charge
    """The order to any other battery that comes in."""
    import_kw: float | None
    """The most to import at any moment, if the batteries take turns within a limit."""


def orders_for(inputs: PlanInputs, station: int, moves: Moves) -> Orders:
    """The orders that take each battery from its level to the one chosen."""
    spec, batteries = inputs.stations[station].spec, moves.batteries
    done_h = batteries.start_h + batteries.hours_until(inputs.horizon.edges_h[1])
    even_kw, until_soc = _even_powers(inputs, station, moves)
    kw = in_step(even_kw, batteries.start_h, done_h, inputs.snapshot, spec.name).copy()
    charging = kw > 0
    jobs = Jobs(*(field[charging] for field in (batteries.soc, until_soc, batteries.start_h, done_h, kw)))
    kw[charging], import_kw = _in_turns(inputs, station, moves, jobs)

    charges = list(zip(batteries.source, map(Charge, kw.tolist(), until_soc.tolist()), strict=True))
    in_stock = {number: charge for (kind, number), charge in charges if kind == "stock"}
    brought = [(number, charge) for (kind, number), charge in charges if kind == "vehicle"]
    # An unforeseen battery charges like those of the unnamed vehicles, or else like those of all.
    unnamed_kw = [charge.power_kw for vehicle, charge in brought if vehicle == UNNAMED]
    like_kw = unnamed_kw or [charge.power_kw for _, charge in brought] or [0.0]
    incoming = Charge(max(float(np.mean(like_kw)), 0.0), float(inputs.target_soc[station]))
    return Orders(in_stock, dict(brought), incoming, import_kw)


def _even_powers(inputs: PlanInputs, station: int, moves: Moves) -> tuple[Floats, Floats]:
    """By battery: the power that makes its move in the time that it has, and the SOC at which that ends."""
    spec, horizon = inputs.stations[station].spec, inputs.horizon
    batteries, start, end, _ = moves
    next_h, most_kw = horizon.edges_h[1], greatest_kw(spec)
    hours, until_soc = np.maximum(batteries.hours_until(next_h), SAME_TIME_H), inputs.levels.soc[end]
    kw = offered_kw(spec, batteries.soc, until_soc, hours, inputs.rules.battery.capacity_kwh)
    kw = np.where(end == start, 0.0, [allowed_kw(spec, requested) for requested in kw.tolist()])
    # A battery that cannot be ready in time keeps charging until it is, if the grid can feed it.
    if horizon.most_import_kwh[station, 0] - horizon.own_kwh[station, 0] >= most_kw * horizon.hours[0]:
        late = (batteries.due_h < next_h) & (end < inputs.targets[station])
        kw = np.where(late, most_kw, kw)
        until_soc = np.where(late, inputs.target_soc[station], until_soc)
    return kw, until_soc


def _in_turns(inputs: PlanInputs, station: int, moves: Moves, jobs: Jobs) -> tuple[Floats, float | None]:
    """The charging powers and the limit on import that keep to the chargers, the connection and the peak."""
    horizon, spec = inputs.horizon, inputs.stations[station].spec
    draw_kw = inputs.levels.draw_kwh[moves.start, moves.end] / horizon.hours[0]
    on_site_kw = (horizon.solar_kwh[station, 0] - horizon.own_kwh[station, 0]) / horizon.hours[0]
    limits_kw = np.array([max(inputs.snapshot.forecast.grid_kw[spec.name][0] - WITHIN_KW, 0.0)])
    # A meter whose window is shorter than the interval sees how uneven the import is.
    is_metered = (
        inputs.rules.billing.window_h < horizon.hours[0] - SAME_TIME_H and moves.paid_peak_kw < math.inf
    )
    if is_metered:
        even_kw = max(moves.paid_peak_kw, draw_kw.sum() - on_site_kw)
        limits_kw = np.unique(np.minimum(even_kw * HEADROOMS, limits_kw))
    kw, import_kw = paced(jobs, limits_kw, on_site_kw - draw_kw[draw_kw < 0].sum(), inputs.snapshot, spec)
    if import_kw is None and is_metered:  # batteries that come unforeseen must keep to the peak too
        import_kw = float(limits_kw[0])
    return kw, import_kw if import_kw != math.inf else None
