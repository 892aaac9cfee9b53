"""The program's duals as prices: where the next plan starts from, and what a swap costs."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import SAME_TIME_H
from ..common.horizon import Horizon
from .pricing import Pricing
from .program import Program
from .sparse import ABSENT, values_at


class ShadowPrices(NamedTuple):
    """A solved program's duals, in a form that outlives its rows."""

    horizon: Horizon
    energy_premium: Floats
    """By station and period: what a kWh is worth above the import price."""
    per_peak_kwh: Floats
    """By station and period: the part of that premium which is the demand charge's."""
    per_ready: Floats
    """By station and slot: what a ready battery is worth."""
    per_busy_h: Floats
    """By station and period: what an hour on a charger is worth."""
    per_swap: Floats
    """By station and period: the waiting for a bay that one more swap adds."""

    @classmethod
    def of(cls, program: Program, pricing: Pricing) -> "ShadowPrices":
        rows, horizon, duals = program.rows, program.sets.horizon, pricing.duals
        return cls(
            horizon,
            energy_premium=-duals[rows.energy] - horizon.price,
            per_ready=duals[rows.ready],
            per_peak_kwh=values_at(-duals, rows.peak) @ horizon.demand_charge.weights,
            per_busy_h=values_at(-duals, rows.charger),
            per_swap=values_at(-duals, rows.bay),
        )


def first_solve(program: Program, last: ShadowPrices | None, slack: float = 1.0) -> Pricing:
    """Solve a new program, starting from the last plan's prices if there are any."""
    pricing = program.price(_starting_duals(program, last))
    program.add_columns(pricing, always=True)
    return program.solve(pricing, slack)


def _starting_duals(program: Program, last: ShadowPrices | None) -> Floats:
    """The last plan's duals for the same times. The first plan starts from the import price."""
    rows, horizon = program.rows, program.sets.horizon
    duals = np.zeros(len(rows.right_side))
    duals[rows.energy] = -horizon.price
    if last is None:
        return duals
    starts_h = horizon.edges_h[:-1]
    last_period = np.minimum(last.horizon.period_at(starts_h), last.horizon.periods - 1)
    was_planned = starts_h < last.horizon.edges_h[-1] - SAME_TIME_H
    premium = last.energy_premium[:, last_period] * was_planned
    duals[rows.energy] -= premium
    duals[rows.ready] = [np.interp(horizon.slots_h, last.horizon.slots_h, each) for each in last.per_ready]
    weights = horizon.demand_charge.weights
    per_peak_kw = (last.per_peak_kwh[:, last_period] * was_planned) @ weights.T / (weights**2).sum(axis=1)
    for family, prices in (
        (rows.peak, per_peak_kw),
        (rows.charger, last.per_busy_h[:, last_period] * was_planned),
        (rows.bay[:, :-1], last.per_swap[:, last_period]),
    ):
        exists = family != ABSENT
        duals[family[exists]] = -prices[exists]
    return duals


def marginal_costs(program: Program, pricing: Pricing) -> dict[str, float]:
    """By station: the energy and wear of one more swap at the interval's end, by a vehicle at `soc_min`."""
    sets, levels = program.sets, program.sets.levels
    handed_out = pricing.duals[program.rows.ready[:, sets.horizon.edge_slot(1)]]
    left_empty = pricing.stays.follows[0, :, 0]
    # The stays count the stock credit, which the battery handed out takes with it.
    credit = sets.snapshot.forecast.stock_value * (levels.kwh[sets.ready_level] - levels.kwh[0])
    costs = handed_out + left_empty + credit
    return dict(zip(sets.snapshot.stations, costs.tolist(), strict=True))
