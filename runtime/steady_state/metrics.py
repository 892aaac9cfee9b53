"""What a study keeps of a spliced run: the waits, trips and bills of the days that count."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Floats
from ...scenario.laws.power import charging_h
from ...scenario.laws.queues import waits_h
from ...scenario.stations import StationSpec
from ...scenario.year_series import DAY_H
from ...sim.accounts import SAME_TIME_H, Window, accounts
from ...sim.results import Run
from ...sim.tables import columns_of
from ..wait_tallies import own_p95, tally, went_without_swap
from .timeline import VARIANT, Spliced

TRIP_COUNTS = "needing", "unserved", "stranded"
Record = dict[str, Any]
_SUMS = "refills", "sold_kwh", "sessions", "plug_kwh", "stock_used_kwh", "import_kwh", "peak_kw"
_SUMS += "energy_cost", "wear_cost", "delay_cost", "rewards"


class StationVisits:
    """All the drivers who came to one station, whether they were served or not, in the order of arrival."""

    def __init__(
        self, scenario: Spliced, name: str, tables: Sequence[pd.DataFrame], packs: np.ndarray, cuts_h: Floats
    ) -> None:
        """From its rows of a run's `swaps`, `sessions` and `abandoned`, and each vehicle's pack.

        `cuts_h` has the start and the end of each of its grid outages.
        """
        self._cuts_h = cuts_h
        swaps, sessions, left = tables
        order = np.argsort(np.concatenate([table["arrive_h"] for table in tables]), kind="stable")

        def merged(*values: Any) -> np.ndarray:
            """Join one value or column for each of the tables, in the order of arrival."""
            return np.concatenate(list(map(np.broadcast_to, values, map(len, tables))))[order]

        self._scenario, self._spec = scenario, (spec := scenario.stations[name])
        self.vehicle = merged(*(table["vehicle"] for table in tables)).astype(int)
        self.arrive_h = merged(*(table["arrive_h"] for table in tables))
        # The time that a lack of power adds to a session counts as waiting, and its driver as in the queue.
        self.until_h = merged(swaps["start_h"], sessions["start_h"] + sessions["slowed_h"], left["end_h"])
        self.waits_min = (self.until_h - self.arrive_h) * 60
        self.at_plug = merged(False, True, left["service"] == "plug")
        self.no_swap = merged(False, False, went_without_swap(left))
        self.still_waiting = merged(False, False, left["end_h"] >= scenario.close_h - SAME_TIME_H)
        self.still_plugged = merged(False, sessions["end_h"] >= scenario.close_h - SAME_TIME_H, False)
        self._is_refill, self._is_session = (
            merged(swaps["kind"] != "release", False, False),
            merged(False, True, False),
        )
        capacities_kwh = {pack: own.capacity_kwh for pack, own in scenario.packs.items()}
        swapped_kwh = (swaps["soc_out"] - swaps["soc_in"]) * [capacities_kwh[pack] for pack in swaps["pack"]]
        self._kwh = merged(swapped_kwh, sessions["kwh"], 0.0)
        stayed_h = merged(*(own["end_h"] - own["arrive_h"] - own.get("break_h", 0.0) for own in tables))
        self._delay_h, self._pack = stayed_h.clip(0), packs[self.vehicle]
        # The waits if a battery had always been ready, and no plug had lacked power. Drivers still waiting at
        # the end take a bay too.
        plugged_h = sessions["end_h"] - sessions["start_h"] - sessions["slowed_h"]
        service_h = merged(swaps["end_h"] - swaps["start_h"], plugged_h, 0.0)
        service_h += self.still_waiting * np.where(
            self.at_plug, plugged_h.sum() / max(len(sessions), 1), spec.swap_h
        )
        self._for_place_min = np.zeros(len(order))
        for own, places in (~self.at_plug, spec.bays), (self.at_plug, spec.plugs):
            waited_h = waits_h(self.arrive_h[own].tolist(), service_h[own].tolist(), places)
            self._for_place_min[own] = np.array(waited_h) * 60
        # The energy and time per visit are means over the whole run, as a day may have had no visit.
        self._per_visit = {
            ("swap", pack): _per_refill(scenario, own, swaps) for pack, own in spec.by_pack.items()
        }
        for pack in scenario.packs if spec.plugs else ():
            own = self._is_session & (self._pack == pack)
            kwh, hours = (float(each[own].sum() / max(own.sum(), 1)) for each in (self._kwh, service_h))
            self._per_visit["plug", pack] = {"kwh": kwh, "hours": hours}

    def metrics(self, day: np.ndarray, numbers: range, hours: tuple[float, float]) -> Record:
        """The metrics of the visits whose `day` is in `numbers`. Those days span `hours`.

        `waits` covers both services. `customers` has each service and pack apart, such as `swap:truck`.
        """
        chosen = (day >= numbers.start) & (day < numbers.stop)
        for_swap, for_plug = chosen & ~self.at_plug, chosen & self.at_plug
        # A driver who went before a bay or a plug would have been free is lost whatever else the station has.
        lost_to_places = self.no_swap & (self._for_place_min > self.waits_min + SAME_TIME_H)
        by_place = {"bay_waits": for_swap} | ({"plug_waits": for_plug} if self._spec.plugs else {})
        customers = {}
        for (service, pack), per_visit in self._per_visit.items():
            own = (for_plug if service == "plug" else for_swap) & (self._pack == pack)
            waits = (
                {"waits": tally(self.waits_min[own], self.no_swap[own])} if len(self._per_visit) > 1 else {}
            )
            customers[f"{service}:{pack}"] = per_visit | waits | {"visits": int(own.sum())}
        return {
            "waits": tally(self.waits_min[chosen], self.no_swap[chosen]),
            **{name: tally(self._for_place_min[own], lost_to_places[own]) for name, own in by_place.items()},
            "customers": customers,
            "day_p95_min": [own_p95(self.waits_min[day == n], self.no_swap[day == n]) for n in numbers],
            "visits": int(chosen.sum()),
            "delay_h": float(self._delay_h[chosen].sum()),
            "refills": int(self._is_refill[chosen].sum()),
            "sessions": int(self._is_session[chosen].sum()),
            "sold_kwh": float(self._kwh[for_swap].sum()),
            "plug_kwh": float(self._kwh[for_plug].sum()),
            "solar_kw": float(self._scenario.supplies[self._spec.name].solar_kw.means(hours)[0]),
            **self._uptimes(hours),
        }

    def _uptimes(self, hours: tuple[float, float]) -> Record:
        """The shares of these hours, and of the energy that the grid allows in them, that outages leave."""
        spans_h, limit = self._cuts_h.clip(*hours), self._scenario.supplies[self._spec.name].grid_kw
        spans_h, mean_kw = spans_h[spans_h[:, 1] > spans_h[:, 0]], limit.limits(np.array(hours))[0]
        lost = np.diff(spans_h).ravel() / (hours[1] - hours[0])
        weights = [limit.limits(span)[0] / mean_kw if 0 < mean_kw < np.inf else 1.0 for span in spans_h]
        return {"uptime": 1 - float(lost.sum()), "energy_uptime": 1 - float(lost @ weights)}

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
    """A run's record for the journal: `waits` and `counted` by station, and `trips` for the network.

    A wait counts by when its driver came. A part of a calendar year has the same for each of its `days`.
    """
    tables = [(table, table.groupby("station").indices) for table in (run.swaps, run.sessions, run.abandoned)]
    packs = run.trips["pack"].to_numpy()
    cuts = run.outages[run.outages["kind"] == "grid"]
    cuts_h, cut_at = np.array(cuts[["start_h", "end_h"]], float), np.array(cuts["station"])
    visits = {
        name: StationVisits(
            scenario,
            name,
            [table.iloc[rows.get(name, [])] for table, rows in tables],
            packs,
            cuts_h[cut_at == name],
        )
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
        name: station.metrics(_day(edges_h, station.arrive_h), range(days), scenario.counted_h)
        | {"queue_growth": station.queue_growth, "is_overloaded": station.is_overloaded}
        | {key: sums[key][place].item() for key in _SUMS}
        for place, (name, station) in enumerate(visits.items())
    }
    outcomes = run.trips["outcome"].to_numpy()[window.has(run.trips["depart_h"].to_numpy())]
    trips = {name: int(np.sum(outcomes == name)) for name in ("infeasible", "stranded")}
    record = _record(counted) | {"trips": trips | {"entered": len(outcomes)}}
    if scenario.day_edges_h:
        record["days"] = list(_days(scenario, run.trips, visits))
        record["services"] = list(_services(window, run.trips, visits.values()))
    return record


def _per_refill(scenario: Spliced, rack: StationSpec, swaps: pd.DataFrame) -> Record:
    """The mean energy and charging time that it takes to make a returned battery ready again."""
    pack, socs = scenario.packs[rack.pack], swaps["soc_in"].to_numpy()
    socs = socs[(swaps["kind"] != "release").to_numpy() & (swaps["pack"] == rack.pack).to_numpy()]
    socs = np.minimum(socs if len(socs) else [pack.soc_min], pack.soc_ready)
    hours = charging_h(rack, socs, pack.soc_ready, pack.capacity_kwh)
    return {"kwh": float(np.mean(pack.soc_ready - socs)) * pack.capacity_kwh, "hours": float(np.mean(hours))}


def _services(window: Window, trips: pd.DataFrame, visits: Collection[StationVisits]) -> Iterator[list[Any]]:
    """For each vehicle class and service, the waits of the trips that count, at all stations."""
    vehicle, at_plug, waits_min, no_swap = (
        np.concatenate([getattr(own, name) for own in visits])
        for name in ("vehicle", "at_plug", "waits_min", "no_swap")
    )
    classes, counts = (
        trips["vehicle_class"].to_numpy()[vehicle],
        window.has(trips["depart_h"].to_numpy()[vehicle]),
    )
    for name, service in product(sorted(set(classes)), ("swap", "plug")):
        if (own := counts & (classes == name) & (at_plug == (service == "plug"))).any():
            yield [name, service, tally(waits_min[own], no_swap[own])]


def _record(counted: dict[str, Record]) -> Record:
    waits = {name: own.pop("waits") for name, own in counted.items()}
    return {"waits": {name: own for name, own in waits.items() if own["visits"]}, "counted": counted}


def _day(edges_h: Floats, hours: Floats) -> np.ndarray:
    return np.searchsorted(edges_h, hours + SAME_TIME_H, side="right") - 1


def _days(scenario: Spliced, trips: pd.DataFrame, visits: dict[str, StationVisits]) -> Iterator[Record]:
    """Each day's record. Trips and their waits count by departure, so a holiday keeps its late rush."""
    edges_h = np.array(scenario.day_edges_h)
    day_of = _day(edges_h, trips["depart_h"].to_numpy())
    has_road = np.ones(len(trips), bool)
    for pair, rows in trips.groupby(["origin", "destination"]).indices.items():
        has_road[rows] = scenario.roads.hours(*pair) is not None  # pyright: ignore
    needs_swap = trips["needs_swap"].to_numpy() & has_road
    is_counted = (day_of >= 0) & (day_of < len(edges_h) - 1)
    unserved = _unserved(trips["outcome"].to_numpy() != "arrived", is_counted, visits) & needs_swap
    counts = np.column_stack([needs_swap, unserved, trips["outcome"] == "stranded"])
    by_day: dict[int, dict[str, list[int]]] = defaultdict(dict)
    for (day, flow), rows in trips.groupby([day_of, trips["flow"].str.rstrip(VARIANT)]).indices.items():  # pyright: ignore
        by_day[day][flow] = counts[rows].sum(axis=0).tolist()
    for day, hours in enumerate(pairwise(scenario.day_edges_h)):
        today = range(day, day + 1)
        counted = {
            name: station.metrics(day_of[station.vehicle], today, hours) for name, station in visits.items()
        }
        yield _record(counted) | {"flows": by_day[day]}


def _unserved(failed: Flags, is_counted: Flags, visits: dict[str, StationVisits]) -> Flags:
    """Mark the unserved trips. At an overloaded station they are as many as its queue grew by."""
    unserved = failed.copy()
    for station in (station for station in visits.values() if station.is_overloaded):
        unserved[station.vehicle[station.still_waiting | station.still_plugged]] = False
        unserved[station.vehicle[is_counted[station.vehicle]][-station.queue_growth :]] = True
    return unserved
