"""The pricing problem: at given duals, each itinerary's cheapest column, and a bound on the optimum."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from .battery_stays import CheapestStays, Prices, Stays
from .rows import Rows
from .sets import Sets
from .sparse import values_at
from .station_columns import StationColumns
from .turns import CheapestTurns, Turns


class Pricing(NamedTuple):
    """The pricing problem's answer at one set of duals."""

    duals: Floats
    """The duals by row. Those of the linking rows were given; a group's is the value of its best column."""
    stays: CheapestStays
    turns: CheapestTurns
    value: Floats
    """By itinerary: the cost of its cheapest column, less its linking coefficients times their duals."""
    bound: float
    """No plan of the allowed itineraries costs less (the Lagrangian bound)."""


class PricingProblem:
    """A program's rows and columns. Given the linking rows' duals, it is a shortest path for each battery."""

    def __init__(self, sets: Sets, lead_time_demand: Floats) -> None:
        self.sets, self.rows, self.stays = sets, Rows(sets), Stays(sets)
        self.station_columns = StationColumns(sets, self.rows, lead_time_demand)
        self.turns = Turns(sets, self.stays)
        self.allowed = ~sets.is_release
        """By itinerary: whether it may be used. Releases are allowed later, to see what they add."""
        self._by_station_column = self.station_columns.matrix.T

    def price(self, duals: Floats, resting: bool = False) -> Pricing:
        """Find the cheapest columns at these duals. If `resting`, no battery may take or give energy."""
        sets, rows = self.sets, self.rows
        linking = duals[: rows.linking]
        per_ready = duals[rows.ready]
        self.turns.list_where_waiting_pays(per_ready)
        prices = Prices(-duals[rows.energy], -values_at(duals, rows.charger), per_ready)
        stays = self.stays.cheapest(prices, resting)
        turns = self.turns.cheapest(per_ready, stays)
        job_value = turns.value - values_at(duals, rows.job_bay)
        value = sets.itinerary_cost + np.bincount(sets.job_itinerary, job_value, len(sets.itinerary_cost))

        feasible = np.full(len(rows.right_side), np.inf)
        feasible[: rows.linking] = linking
        self._set_group_duals(feasible, duals, value)

        # A station column with a negative reduced cost would go to its upper bound.
        reduced_cost = self.station_columns.cost - self._by_station_column @ linking
        bound = feasible @ rows.right_side + np.minimum(reduced_cost, 0.0) @ self.station_columns.upper
        return Pricing(feasible, stays, turns, value, float(bound))

    def _set_group_duals(self, duals: Floats, given: Floats, value: Floats) -> None:
        """Lower the groups' duals until no allowed column has a negative reduced cost."""
        sets, allowed = self.sets, self.allowed
        releases = np.flatnonzero(allowed & sets.is_release)
        taken = sets.takes_from[releases]
        taken_row = self.rows.group[taken]
        # A battery that releases compete for may be dearer than its own stay.
        duals[taken_row] = np.minimum(given[taken_row], value[sets.first_itinerary[taken]])
        net_value = value.copy()
        net_value[releases] -= duals[taken_row]
        np.minimum.at(duals, self.rows.itinerary_group[allowed], net_value[allowed])

    def reduced_costs(self, pricing: Pricing) -> Floats:
        """By itinerary: how much dearer its cheapest column is than its group's best allowed one."""
        sets = self.sets
        taken_battery = np.where(sets.is_release, pricing.duals[self.rows.group[sets.takes_from]], 0.0)
        return pricing.value - taken_battery - pricing.duals[self.rows.itinerary_group]
