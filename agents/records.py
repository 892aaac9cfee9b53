"""The rows that agents write as things happen. Nodes and stations go by their number in the graph."""

from array import array
from collections import Counter
from collections.abc import Mapping
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import PIECE_ROWS, Columns, Floats
from ..network.routing.routes import Route


class Outcome(IntEnum):
    ARRIVED = 0
    INFEASIBLE = 1
    STRANDED = 2
    UNFINISHED = 3


class Cause(IntEnum):
    """Why a wait ended without service."""

    CLOSED = 0
    PATIENCE = 1
    CALLED_OFF = 2
    END_OF_RUN = 3


SWAP_KINDS = "refill", "release", "partial"
SERVICES = "swap", "plug"


class Log:
    """Rows of numbers packed in one array, since a year of a busy road has millions."""

    def __init__(self, columns: str) -> None:
        self._names = columns.split()
        self._numbers = array("d")
        self.add = self._numbers.fromlist

    def __len__(self) -> int:
        return len(self._numbers) // len(self._names)

    def add_all(self, *columns: ArrayLike) -> None:
        """Add many rows at once, given as columns. Any column but the first may be a single value."""
        rows = np.empty((np.size(columns[0]), len(self._names)))
        for place, values in enumerate(columns):
            rows[:, place] = values
        self._numbers.frombytes(rows.tobytes())

    def columns(self, first_row: int = 0) -> dict[str, Floats]:
        """The columns, as views from `first_row` on. No row can be added while a view is held."""
        rows = np.frombuffer(self._numbers).reshape(-1, len(self._names))[first_row:]
        return dict(zip(self._names, rows.T, strict=True))

    def copy(self, types: Mapping[str, type], first_row: int) -> Columns:
        """Copy the rows from `first_row` on into columns, which are floats unless `types` says otherwise."""
        return {name: rows.astype(types.get(name, float)) for name, rows in self.columns(first_row).items()}

    def drain(self, types: Mapping[str, type]) -> Columns:
        """Move all rows into columns as `copy` does, a piece at a time to save memory, and empty the log."""
        columns = {name: np.empty(len(self), types.get(name, float)) for name in self._names}
        while end := len(self):
            first = max(end - PIECE_ROWS, 0)
            for name in self._names:
                columns[name][first:end] = self.columns(first)[name]
            del self._numbers[first * len(self._names) :]
        return columns


class Records:
    def __init__(self) -> None:
        self.ends = Log("vehicle end_h soc_end outcome lost detour_h refusals break_h")
        self.routes: dict[Route, int] = {}
        self.drives = Log("vehicle route first last start_h end_h soc_start soc_end soc_per_km break_h")
        self.swaps = Log(
            "vehicle station kind arrive_h start_h end_h battery_in battery_out soc_in soc_out "
            "payment saving surcharge break_h"
        )
        self.sessions = Log(
            "vehicle station arrive_h start_h end_h soc_in soc_out kwh payment break_h slowed_h"
        )
        self.plugging = Log("station vehicle start_h end_h power_kw soc_start soc_end")
        self.swaps_due = Log("vehicle station")
        """The refills that drivers were heading or waiting for when the run ended."""
        self.abandoned = Log("vehicle station arrive_h end_h cause service")
        self.charging = Log("station battery start_h end_h power_kw soc_start soc_end")
        self.grid = Log(
            "station start_h end_h import_kwh export_kwh solar_kwh b2b_kwh own_kwh "
            "price_per_kwh export_price_per_kwh plug_kwh buffer_kwh"
        )
        self.marginal = Log("station start_h marginal_cost")
        self.plans = Log("start_h failed_solves b2b_saving")
        self.overrides = Log("time_h")
        # These are only counted, from the end of the warm-up.
        self.itineraries = self.impossible_orders = 0
        self.refusals = Counter[str]()

    def route_number(self, route: Route) -> int:
        """The number by which `drives` refers to this route."""
        return self.routes.setdefault(route, len(self.routes))
