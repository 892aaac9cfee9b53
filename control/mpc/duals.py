"""The program's prices: where the next plan starts from, and what a swap costs."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..planning.horizon import TINY_H, Horizon
from .program import Program, Quote

COLD_WIDTH = 0.05  # of the master's box, when there is no earlier plan to say where its duals lie


class Prices(NamedTuple):
    """By station, and by period or slot."""

    horizon: Horizon
    per_kwh: Floats
    """Above the import price."""
    per_ready: Floats
    per_bay: Floats

    @classmethod
    def of(cls, program: Program, quote: Quote) -> "Prices":
        frame, horizon, duals = program.frame, program.choices.horizon, quote.duals
        per_bay = np.where(frame.bay >= 0, -duals[frame.bay], 0.0)
        return cls(horizon, -duals[frame.power] - horizon.price, duals[frame.pool], per_bay)


def start(program: Program, last: Prices | None) -> Quote:
    """The program's first solve."""
    if last is None:
        program.master.width = COLD_WIDTH
    quote = program.quote(_first_duals(program, last))
    program.offer(quote, always=True)
    return program.solve(quote)


def _first_duals(program: Program, last: Prices | None) -> Floats:
    """Those of the last plan, for the same times; without one, the import price."""
    frame, horizon = program.frame, program.choices.horizon
    duals = np.zeros(len(frame.right))
    duals[frame.power] = -horizon.price
    if last is not None:
        starts_h = horizon.edges_h[:-1]
        period = np.minimum(last.horizon.period_at(starts_h), last.horizon.periods - 1)
        above = last.per_kwh[:, period] * (starts_h < last.horizon.edges_h[-1] - TINY_H)
        duals[frame.power] -= above
        duals[frame.pool] = [np.interp(horizon.slots_h, last.horizon.slots_h, row) for row in last.per_ready]
        for rows, prices in (
            (frame.peak, np.maximum(above, 0.0)),
            (frame.bay[:, :-1], last.per_bay[:, period]),
        ):
            duals[rows[rows >= 0]] = -prices[rows >= 0]
    return duals


def marginal_costs(program: Program, quote: Quote) -> dict[str, float]:
    """By station: a ready battery given for one at `soc_min` at the interval's end, in energy and wear."""
    choices, levels = program.choices, program.choices.levels
    ready = quote.duals[program.frame.pool[:, choices.horizon.edge_slot(1)]]
    # The stays count the stock credit, which the battery handed out takes with it.
    credit = choices.snapshot.forecast.stock_value * (levels.kwh[choices.targets] - levels.kwh[0])
    costs = ready + quote.stays.onward[0, :, 0] + credit
    return dict(zip(choices.snapshot.stations, costs.tolist(), strict=True))
