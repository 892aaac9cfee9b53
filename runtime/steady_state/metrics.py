"""What a study keeps of a spliced run: the waits, trips and bills of the days that count."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Floats
from ...scenario.laws.power import charging_h
from ...scenario.laws.queues import waits_h
from ...scenario.year_series import DAY_H
from ...sim.accounts import SAME_TIME_H, Window, accounts
from ...sim.results import Run
from ...sim.tables import columns_of
from ..wait_tallies import own_p95, tally, went_without_swap
from .timeline import VARIANT, Spliced

TRIP_COUNTS = "needing", "unserved", "stranded"
Record = dict[str, Any]
_SUMS = "refills", "sold_kwh", "stock_used_kwh", "energy_cost", "wear_cost", "rewards", "peak_kw"


class StationVisits:
    """All the drivers who came to one station, whether they swapped or not, in the order of their arrival."""

    def __init__(self, scenario: Spliced, name: str, swaps: pd.DataFrame, left: pd.DataFrame) -> None:
        order = np.argsort(np.append(swaps["arrive_h"], left["arrive_h"]), kind="stable")

        def both(swapped: Any, went: Any) -> np.ndarray:
            return np.append(np.broadcast_to(swapped, len(swaps)), np.broadcast_to(went, len(left)))[order]

        self._scenario, self._spec = scenario, scenario.stations[name]
        self.vehicle = both(swaps["vehicle"], left["vehicle"]).astype(int)
        self.arrive_h = both(swaps["arrive_h"], left["arrive_h"])
        self.until_h = both(swaps["start_h"], left["end_h"])
        self.waits_min = (self.until_h - self.arrive_h) * 60
        self.no_swap = both(False, went_without_swap(left))
        self.still_waiting = both(False, left["end_h"] >= scenario.close_h - SAME_TIME_H)
        self._is_refill = both(swaps["kind"] == "refill", False)
        self._gained_soc = both(swaps["soc_out"] - swaps["soc_in"], 0.0)
        # The waits if a battery had always been ready. Drivers still waiting at the end take a bay too.
        swap_h = both(swaps["end_h"] - swaps["start_h"], 0.0) + self.still_waiting * self._spec.swap_h
        self._for_bays_min = np.array(waits_h(self.arrive_h.tolist(), swap_h.tolist(), self._spec.bays)) * 60
        # The energy and the charger's time that a refill takes are means of the run: a day may have had none.
        battery, socs = scenario.settings.battery, both(swaps["soc_in"], np.nan)[self._is_refill]
        socs = np.minimum(socs if len(socs) else [battery.soc_min], battery.soc_ready)
        self._per_refill = {
            "refill_kwh": float(np.mean(battery.soc_ready - socs)) * battery.capacity_kwh,
            "refill_h": float(np.mean(charging_h(self._spec, socs, battery.soc_ready, battery.capacity_kwh))),
        }

    def metrics(self, day: np.ndarray, numbers: range, hours: tuple[float, float]) -> Record:
        """Of the visits whose `day` is among these `numbers`, which last for these `hours`."""
        chosen = (day >= numbers.start) & (day < numbers.stop)
        waits_min, no_swap = self.waits_min[chosen], self.no_swap[chosen]
        for_bays_min = self._for_bays_min[chosen]
        return self._per_refill | {
            "waits": tally(waits_min, no_swap),
            # A driver who went before a bay would have been free is lost however many batteries there are.
            "bay_waits": tally(for_bays_min, no_swap & (for_bays_min > waits_min + SAME_TIME_H)),
            "day_p95_min": [
                own_p95(waits_min[own], no_swap[own]) for own in (day[chosen] == n for n in numbers)
            ],
            "visits": int(chosen.sum()),
            "refills": int(self._is_refill[chosen].sum()),
            "sold_kwh": float(self._gained_soc[chosen].sum()) * self._scenario.settings.battery.capacity_kwh,
            "solar_kw": float(self._scenario.supplies[self._spec.name].solar_kw.means(hours)[0]),
        }

    @property
    def queue_growth(self) -> int:
        window = Window(*self._scenario.counted_h)
        return int(window.has(self.arrive_h).sum() - window.has(self.until_h).sum())

    @property
    def is_overloaded(self) -> bool:
        """Whether its queue grew, and was never empty in the second half of the hours that count."""
        from_h, to_h = self._scenario.counted_h
        found_queue = self.arrive_h[1:] < np.maximum.accumulate(self.until_h)[:-1]
        late = Window((from_h + to_h) / 2, to_h).has(self.arrive_h[1:])
        is_long = self.until_h[Window(from_h, to_h).has(self.arrive_h)].max(initial=0.0) > to_h + 1
        return bool(is_long and self.queue_growth > 0 and late.any() and found_queue[late].all())


def counted_metrics(scenario: Spliced, run: Run) -> Record:
    """For the journal: `waits` and `counted` by station, and `trips` for the whole network.

    A wait counts by when its driver came. A part of a calendar year has the same for each of its `days`.
    """
    tables = [(table, table.groupby("station").indices) for table in (run.swaps, run.abandoned)]
    visits = {
        name: StationVisits(scenario, name, *(table.iloc[rows.get(name, [])] for table, rows in tables))
        for name in scenario.stations
    }
    window = Window(*scenario.counted_h)
    found = accounts(scenario, columns_of(scenario, run), window, swaps_by="start_h")
    sums = found.stations | {"peak_kw": found.peaks_kw.max(axis=1)}
    sums["refills"] = sums["swaps"] - sums["releases"]
    # The last day takes in any hours that are left over.
    days = max(int((scenario.counted_hours + SAME_TIME_H) // DAY_H), 1)
    edges_h = np.append(window.from_h + DAY_H * np.arange(days), window.to_h)
    counted = {
        name: own.metrics(_day(edges_h, own.arrive_h), range(days), scenario.counted_h)
        | {"queue_growth": own.queue_growth, "is_overloaded": own.is_overloaded}
        | {key: sums[key][place].item() for key in _SUMS}
        for place, (name, own) in enumerate(visits.items())
    }
    outcomes = run.trips["outcome"].to_numpy()[window.has(run.trips["depart_h"].to_numpy())]
    trips = {name: int(np.sum(outcomes == name)) for name in ("infeasible", "stranded")}
    record = _record(counted) | {"trips": trips | {"entered": len(outcomes)}}
    return record | ({"days": list(_days(scenario, run.trips, visits))} if scenario.day_edges_h else {})


def _record(counted: dict[str, Record]) -> Record:
    waits = {name: own.pop("waits") for name, own in counted.items()}
    return {"waits": {name: own for name, own in waits.items() if own["visits"]}, "counted": counted}


def _day(edges_h: Floats, hours: Floats) -> np.ndarray:
    return np.searchsorted(edges_h, hours + SAME_TIME_H, side="right") - 1


def _days(scenario: Spliced, trips: pd.DataFrame, visits: dict[str, StationVisits]) -> Iterator[Record]:
    """A trip and its waits belong to the day on which it set out, so a holiday keeps its late rush."""
    edges_h = np.array(scenario.day_edges_h)
    day_of = _day(edges_h, trips["depart_h"].to_numpy())
    has_road = np.ones(len(trips), bool)
    for pair, rows in trips.groupby(["origin", "destination"]).indices.items():
        has_road[rows] = scenario.roads.hours(*pair) is not None  # pyright: ignore
    needing = trips["needs_swap"].to_numpy() & has_road
    is_counted = (day_of >= 0) & (day_of < len(edges_h) - 1)
    unserved = _unserved(trips["outcome"].to_numpy() != "arrived", is_counted, visits) & needing
    counts = np.column_stack([needing, unserved, trips["outcome"] == "stranded"])
    by_day: dict[int, dict[str, list[int]]] = defaultdict(dict)
    for (day, flow), rows in trips.groupby([day_of, trips["flow"].str.rstrip(VARIANT)]).indices.items():  # pyright: ignore
        by_day[day][flow] = counts[rows].sum(axis=0).tolist()
    for day, hours in enumerate(pairwise(scenario.day_edges_h)):
        today = range(day, day + 1)
        counted = {name: own.metrics(day_of[own.vehicle], today, hours) for name, own in visits.items()}
        yield _record(counted) | {"flows": by_day[day]}


def _unserved(failed: Flags, is_counted: Flags, visits: dict[str, StationVisits]) -> Flags:
    """By trip. A queue that never empties leaves as many behind as it grew by, whenever the run ends."""
    unserved = failed.copy()
    for own in (own for own in visits.values() if own.is_overloaded):
        unserved[own.vehicle[own.still_waiting]] = False
        unserved[own.vehicle[is_counted[own.vehicle]][-own.queue_growth :]] = True
    return unserved
