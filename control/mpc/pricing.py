"""The pricing problem: at given duals, each itinerary's cheapest column, and a bound on the optimum."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from .battery_stays import CheapestStays, Prices, Stays
from .itinerary_columns import ItineraryColumns
from .rows import Rows
from .sets import Sets
from .sparse import values_at
from .station_columns import StationColumns
from .turns import CheapestTurns, Turns


class Pricing(NamedTuple):
    """The pricing problem's answer at one set of duals."""

    duals: Floats
    """By row. Those of the linking rows were given; a group's is the value of its best column."""
    stays: CheapestStays
    turns: CheapestTurns
    value: Floats
    """By itinerary: the cost of its cheapest column, less its linking coefficients times their duals."""
    bound: float
    """No plan of the allowed itineraries costs less (the Lagrangian bound)."""


class PricingProblem:
    """Given the linking rows' duals, the program falls apart into one shortest path for each battery."""

    def __init__(
        self,
        sets: Sets,
        rows: Rows,
        fixed: StationColumns,
        generated: ItineraryColumns,
        stays: Stays,
        turns: Turns,
    ) -> None:
        self._sets, self._rows, self._stays, self._turns = sets, rows, stays, turns
        self._fixed, self._generated = fixed, generated
        self._by_station_column = fixed.matrix.T

    def solve(self, duals: Floats, allowed: np.ndarray, right_side: Floats, resting: bool) -> Pricing:
        """`allowed` goes by itinerary. If `resting`, no battery may take or give energy."""
        sets, rows = self._sets, self._rows
        linking = duals[: rows.linking]
        per_ready = duals[rows.ready]
        self._turns.list_where_waiting_pays(per_ready)
        stays = self._stays.cheapest(
            Prices(-duals[rows.energy], -values_at(duals, rows.charger), per_ready), resting
        )
        turns = self._turns.cheapest(per_ready, stays)
        call_value = turns.value - values_at(duals, rows.call_bay)
        value = sets.itinerary_cost + np.bincount(sets.call_itinerary, call_value, len(sets.itinerary_cost))

        feasible = np.full(len(right_side), np.inf)
        feasible[: rows.linking] = linking
        self._set_group_duals(feasible, duals, value, allowed)

        # A station column with a negative reduced cost would go to its upper bound.
        reduced_cost = self._fixed.cost - self._by_station_column @ linking
        bound = feasible @ right_side + np.minimum(reduced_cost, 0.0) @ self._fixed.upper
        return Pricing(feasible, stays, turns, value, float(bound))

    def _set_group_duals(self, duals: Floats, given: Floats, value: Floats, allowed: np.ndarray) -> None:
        """Lower the groups' duals until no allowed column has a negative reduced cost."""
        sets = self._sets
        releases = np.flatnonzero(allowed & sets.is_release)
        taken = sets.takes_from[releases]
        taken_row = self._rows.group[taken]
        # A battery that releases compete for may be dearer than its own stay.
        duals[taken_row] = np.minimum(given[taken_row], value[sets.first_itinerary[taken]])
        net_value = value.copy()
        net_value[releases] -= duals[taken_row]
        np.minimum.at(duals, self._generated.group_row[allowed], net_value[allowed])

    def reduced_costs(self, pricing: Pricing) -> Floats:
        """By itinerary: how much dearer its cheapest column is than its group's best allowed one."""
        sets = self._sets
        taken_battery = np.where(sets.is_release, pricing.duals[self._rows.group[sets.takes_from]], 0.0)
        return pricing.value - taken_battery - pricing.duals[self._generated.group_row]
