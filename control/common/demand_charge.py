"""The demand charge as it falls on a plan: the months and the meter's windows that its periods touch."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ..snapshot import Snapshot

WEIGHT_DIGITS = 9  # windows whose weights agree to so many digits count as one


class DemandCharge(NamedTuple):
    """A plan pays `per_kw` for each kW by which a month's highest window of the meter exceeds `peak_kw`.

        a station's mean kW in each window = so_far_kw + weights @ its import in kWh by period

    That takes the import to be even within a period, as `Plan.import_kw` can make it. To keep a program
    small, months without a charge have no windows, and of windows with the same equation, such as those
    within one period, only the first is listed.
    """

    per_kw: Floats
    """By month, from the present one: the horizon's part of its charge, as a peak serves later days too."""
    peak_kw: Floats
    """By station, month: the peak that is already paid for."""
    month: Ints
    """By window: the index of its month."""
    weights: Floats
    """By window, period: what a kWh imported in the period adds to the window's mean kW."""
    so_far_kw: Floats
    """By station, window: the kWh already imported in the window, divided by its length."""

    @classmethod
    def of(cls, snapshot: Snapshot, edges_h: Floats) -> "DemandCharge":
        """The charge for the periods with these edges."""
        billing, states = snapshot.rules.billing, snapshot.stations.values()
        start_h, end_h = edges_h[0], edges_h[-1]
        first = int(billing.period_at(start_h))
        months_h = billing.edges_h[first:]
        months_h = months_h[: max(np.searchsorted(months_h, end_h), 1) + 1].clip(start_h)
        per_kw = billing.per_kw[first:][: len(months_h) - 1] * np.diff(months_h.clip(None, end_h))
        per_kw = per_kw / np.diff(months_h)
        peak_kw = np.zeros((len(states), len(per_kw)))
        peak_kw[:, 0] = [state.peak_kw for state in states]
        if not per_kw.any():
            no_windows = np.zeros(0, int), np.zeros((0, len(edges_h) - 1)), np.zeros((len(states), 0))
            return cls(per_kw, peak_kw, *no_windows)

        windows_h = billing.window_edges_h[int(billing.window_at(start_h)) :]
        windows_h = windows_h[: np.searchsorted(windows_h, end_h) + 1]
        month = np.minimum(billing.period_at(windows_h[:-1]) - first, len(per_kw) - 1)
        overlap_h = np.diff(windows_h[:, None].clip(edges_h[:-1], edges_h[1:]), axis=0)
        weights = overlap_h / np.diff(edges_h) / billing.window_h
        so_far_kw = np.zeros((len(states), len(month)))
        so_far_kw[:, 0] = [state.window_kwh / billing.window_h for state in states]
        equations = np.column_stack([weights.round(WEIGHT_DIGITS), month, so_far_kw.any(axis=0)])
        listed = np.append(True, np.diff(equations, axis=0).any(axis=1)) & (per_kw[month] > 0)
        return cls(per_kw, peak_kw, month[listed], weights[listed], so_far_kw[:, listed])

    def peaks_kw(self, station: int, import_kwh: Floats) -> Floats:
        """By month: the station's peak, with this import by period."""
        peaks_kw = self.peak_kw[station].copy()
        np.maximum.at(peaks_kw, self.month, self.so_far_kw[station] + self.weights @ import_kwh)
        return peaks_kw


def peak_price(snapshot: Snapshot) -> float:
    """The part of this month's demand charge per kW that falls on the horizon. Later days bear the rest."""
    billing, edges_h = snapshot.rules.billing, snapshot.forecast.edges_h
    period = int(billing.period_at(snapshot.now_h))
    left_h = billing.edges_h[period + 1] - snapshot.now_h
    return float(billing.per_kw[period]) * min((edges_h[-1] - edges_h[0]) / left_h, 1.0)
