"""The energy that a station's swaps will take. `Peak` and `Shortage` use it to price charging later."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from .inputs import Arrival, PlanInputs

MOST_PART_CHARGED = 0.5  # assumed: the share of the batteries' room that can be on its way to being ready


class EnergyNeed:
    """One station's need, in kWh at the meter. Stock is the energy above the SOC that vehicles bring."""

    def __init__(self, inputs: PlanInputs, station: int, arrivals: Sequence[Arrival]) -> None:
        horizon, state, battery = inputs.horizon, inputs.stations[station], inputs.rules.battery
        self._edges_h = horizon.edges_h
        kwh_per_soc = battery.capacity_kwh / battery.efficiency
        target_soc, usual_soc = inputs.target_soc[station], inputs.usual_soc[station]
        socs = {in_stock.id: in_stock.soc for in_stock in state.batteries}
        self.swap_kwh: float = float(inputs.swap_kwh[station])
        """The energy that an average swap takes."""
        stock_kwh = sum(soc - usual_soc for soc in socs.values()) * kwh_per_soc
        self._room_kwh = len(socs) * (battery.soc_max - usual_soc) * kwh_per_soc

        self.lacking_kwh = sum(max(target_soc - soc, 0.0) for soc in socs.values()) * kwh_per_soc
        """The energy that would make every battery in stock ready."""

        # By arrival. A release takes less than it brings. What a battery holds beyond ready serves no other.
        given_soc = [socs.get(arrival.takes, float(target_soc)) for arrival in arrivals]
        brought_soc = [arrival.soc for arrival in arrivals]
        taken_soc = np.minimum(given_soc, target_soc) - np.minimum(brought_soc, target_soc)
        period = horizon.period_at([arrival.at_h for arrival in arrivals])

        self.announced_kwh = np.bincount(period, taken_soc, minlength=horizon.periods + 1)[:-1] * kwh_per_soc
        """By period: what the known vehicles take."""
        swapped_kwh = self.announced_kwh + inputs.expected_per_period[station] * self.swap_kwh
        # Batteries on their way to being ready hold energy that no driver can have yet (Little's law).
        in_progress_kwh = swapped_kwh / horizon.hours * inputs.recharge_h[station]
        in_progress_kwh = np.minimum(in_progress_kwh, self._room_kwh * MOST_PART_CHARGED)
        on_site_kwh = horizon.solar_kwh[station] - horizon.own_kwh[station]
        self._used_kwh = (swapped_kwh - on_site_kwh).cumsum() + in_progress_kwh
        self.due_kwh: Floats = (self._used_kwh - stock_kwh)[1:]
        """By period after the first: what must have been bought by its end."""

    def unavoidable_peak_kw(self, periods: np.ndarray) -> float:
        """The highest mean import that any span of these periods needs, even from a full stock."""
        ends_h, used_kwh = self._edges_h[1:][periods], self._used_kwh[periods]
        # By the period after which a span begins, and that with which it ends:
        span_h = ends_h[None, :] - ends_h[:, None]
        bought_kwh = used_kwh[None, :] - used_kwh[:, None] - self._room_kwh
        forward = span_h > 0
        return float((bought_kwh[forward] / span_h[forward]).max(initial=0.0))
