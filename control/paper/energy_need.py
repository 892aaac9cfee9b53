"""The energy that a station's swaps will take, which says what putting off its charging leads to."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.power import greatest_kw
from .inputs import Arrival, PlanInputs

LEAST_SWAP_SOC = 0.01  # vehicles that come as good as ready must not divide by zero
MOST_PART_CHARGED = 0.5  # assumed: the share of the batteries' room that can be on its way to being ready
COMMITTED_PERIODS = 2  # assumed: unannounced drivers who come later than this can still be sent elsewhere


class EnergyNeed:
    """One station's need, in kWh at the meter. The stock counts from the SOC with which vehicles come."""

    def __init__(self, inputs: PlanInputs, station: int, arrivals: Sequence[Arrival]) -> None:
        horizon, state, battery = inputs.horizon, inputs.stations[station], inputs.rules.battery
        self._edges_h = horizon.edges_h
        kwh_per_soc = battery.capacity_kwh / battery.efficiency
        target_soc, usual_soc = inputs.target_soc[station], inputs.usual_soc[station]
        socs = {in_stock.id: in_stock.soc for in_stock in state.batteries}
        self.swap_kwh: float = max(target_soc - usual_soc, LEAST_SWAP_SOC) * kwh_per_soc
        """What a usual swap takes."""
        stock_kwh = sum(soc - usual_soc for soc in socs.values()) * kwh_per_soc
        self._room_kwh = len(socs) * (battery.soc_max - usual_soc) * kwh_per_soc

        # By arrival. A release takes less than it brings.
        taken_soc = np.array(
            [socs.get(arrival.takes, float(target_soc)) - arrival.soc for arrival in arrivals], float
        )
        period = horizon.period_at([arrival.at_h for arrival in arrivals])

        # By period:
        solar_kwh = horizon.solar_kwh[station]
        announced_kwh = np.bincount(period, taken_soc, minlength=horizon.periods + 1)[:-1] * kwh_per_soc
        swapped_kwh = announced_kwh + inputs.expected_per_period[station] * self.swap_kwh
        committed_kwh = np.where(np.arange(horizon.periods) < COMMITTED_PERIODS, swapped_kwh, announced_kwh)
        # Batteries on their way to being ready hold energy that no driver can have yet (Little's law).
        in_progress_kwh = swapped_kwh / horizon.hours * self.swap_kwh / greatest_kw(state.spec)
        in_progress_kwh = np.minimum(in_progress_kwh, self._room_kwh * MOST_PART_CHARGED)
        self._used_kwh = (swapped_kwh - solar_kwh).cumsum() + in_progress_kwh

        self.due_kwh: Floats = (self._used_kwh - stock_kwh)[1:]
        """By period after the first: what must have been bought by its end."""
        self.committed_kwh: Floats = ((committed_kwh - solar_kwh).cumsum() - stock_kwh)[1:]
        """The same, for only the drivers who cannot be sent elsewhere."""

    def unavoidable_peak_kw(self) -> float:
        """The highest mean import that a later stretch of time needs, even with full batteries at first."""
        ends_h = self._edges_h[1:]
        # By the period after which a stretch begins, and that with which it ends:
        stretch_h = ends_h[None, :] - ends_h[:, None]
        bought_kwh = self._used_kwh[None, :] - self._used_kwh[:, None] - self._room_kwh
        forward = stretch_h > 0
        return float((bought_kwh[forward] / stretch_h[forward]).max(initial=0.0))
