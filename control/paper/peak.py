"""What an interval's import adds to the demand charge, in this month and by putting charging off."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from .energy_need import EnergyNeed
from .inputs import PlanInputs

PEAK_HOURS = 4.0
"""Assumed: a higher peak serves about this many hours of a day, so one hour bears its share of the charge."""


class _Month(NamedTuple):
    """A month that the horizon reaches."""

    per_kw: float
    """The part of its demand charge that this interval bears."""
    paid_kw: float
    """The peak that it will be billed for anyway: the highest so far, or one that the demand will force."""
    due_kwh: Floats
    """For each of its periods after this interval: the energy that must have been bought by the end."""
    later_h: Floats
    """By the same periods: the time from the next plan to that end."""


class Peak:
    """Each month pays for its highest power: so far, now, or later to make up what is put off."""

    def __init__(self, inputs: PlanInputs, station: int, need: EnergyNeed) -> None:
        horizon, billing = inputs.horizon, inputs.rules.billing
        charge, now_h, hours = horizon.demand_charge, horizon.edges_h[0], horizon.hours[0]
        # The import of a window that has begun counts with this interval's.
        self._window_kwh = inputs.stations[station].window_kwh
        begun_h = max(now_h - billing.window_edges_h[billing.window_at(now_h)], 0.0)
        self._begun_h, self._hours = begun_h, hours
        self._outlasts = billing.window_h > hours

        month_of = billing.period_at(horizon.edges_h[:-1]) - billing.period_at(now_h)  # by period
        later_h = horizon.edges_h[2:] - horizon.edges_h[1]
        self._months: list[_Month] = []
        for month, per_kw in enumerate(charge.per_kw.tolist()):
            within = month_of == month
            # A peak in a month's last hours serves only those.
            served_h = min(PEAK_HOURS, horizon.hours[within].sum()) if month == 0 else PEAK_HOURS
            paid_kw = max(charge.peak_kw[station, month], need.unavoidable_peak_kw(within))
            share = min(hours / served_h, 1.0)
            later = within[1:]
            self._months.append(_Month(per_kw * share, paid_kw, need.due_kwh[later], later_h[later]))
        self.paid_kw: float = self._months[0].paid_kw if charge.per_kw[0] else math.inf
        """The import up to which this month's charge does not rise."""

    def cost(self, net_kwh: Floats) -> Floats:
        """This interval's part of the demand charges, for each of these imports."""
        cost, now_kw = np.zeros(len(net_kwh)), self._now_kw(np.maximum(net_kwh, 0.0))
        for per_kw, paid_kw, due_kwh, later_h in self._months:
            later_kw = ((due_kwh[:, None] - net_kwh) / later_h[:, None]).max(axis=0, initial=paid_kw)
            cost += per_kw * np.maximum(now_kw, later_kw)
            now_kw = 0.0  # it counts in the first month only
        return cost

    def _now_kw(self, import_kwh: Floats) -> Floats:
        """What the meter will read. A window longer than the interval is judged by its mean so far."""
        if self._outlasts:
            return (self._window_kwh + import_kwh) / (self._begun_h + self._hours)
        return import_kwh / self._hours
