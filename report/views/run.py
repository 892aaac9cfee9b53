"""A run as the report sees it: names, colours, the clock, and tables cut to size."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, suggestion
from ...scenario.schema.fields import DEFAULT_PACK
from ...sim.results import Run
from ..theme import station_colours
from ..words import label, printable
from .clock import Clock
from .sampling import busiest_moment, column, soc_of, spread, tally, under_way

_LATER_COLUMNS = {
    "trips": {"pack": DEFAULT_PACK, "sessions": 0},
    "legs": {"break_h": 0.0},
    "swaps": {"pack": DEFAULT_PACK, "break_h": 0.0},
    "abandoned": {"service": "swap", "cause": ""},
    "charging": {"pack": DEFAULT_PACK},
    "grid": {"own_kwh": 0.0, "plug_kwh": 0.0, "buffer_kwh": 0.0, "limit_kw": np.inf},
}


def rows_where(table: pd.DataFrame, chosen: object) -> pd.DataFrame:
    return table.loc[np.asarray(chosen, dtype=bool)]


def positions(names: pd.Index, table: pd.DataFrame, name: str) -> Ints:
    """Where each value of a column stands among `names`; -1 if it does not."""
    return names.get_indexer(pd.Index(table[name]))


class Window(NamedTuple):
    """The part of a run that a figure shows."""

    start_h: float
    end_h: float
    note: str
    """A sentence that names it, unless it is the whole run."""

    def of(self, table: pd.DataFrame) -> pd.DataFrame:
        return rows_where(table, (table["end_h"] >= self.start_h) & (table["start_h"] <= self.end_h))


def node_names(nodes: pd.DataFrame) -> dict[str, str]:
    """What to call each node: its label, followed by its own name if other nodes have the same label."""
    rows = zip(nodes["node"], nodes["label"], nodes["label"].duplicated(keep=False), strict=True)
    return {node: printable(text + f" ({node})" * (twice and text != node)) for node, text, twice in rows}


class Rack(NamedTuple):
    """The batteries of one pack at one station, as their charging segments."""

    station: str
    pack: str
    segments: pd.DataFrame


def _with_all_columns(run: Run) -> Run:
    """A stored run of an earlier version, with the newer columns as a world without plugs would have them."""
    tables: dict[str, Any] = {}
    for name, defaults in _LATER_COLUMNS.items():
        table = getattr(run, name)
        if missing := {key: value for key, value in defaults.items() if key not in table}:
            tables[name] = table.assign(**missing)
    return replace(run, **tables) if tables else run


class View:
    """A run with what all its figures and tables need: names, colours, the clock and common selections."""

    def __init__(self, run: Run) -> None:
        if not isinstance(run, Run):
            raise InputError(
                f"This figure draws a Run, not a {type(run).__name__}. "
                "Pass the result of swapway.simulate, or a comparison's examples[controller]."
            )
        self.run, self.clock = _with_all_columns(run), Clock(run.scenario)
        self.settings = run.scenario["settings"]
        self.currency = printable(self.settings["currency"])
        self.stations = pd.Index(list(run.stations), dtype="str")
        self.served = {name: own["swaps"] + own.get("sessions", 0) for name, own in run.stations.items()}
        """By station: its swaps and plug sessions together."""
        self.has_plugs = any(own.get("plugs") for own in run.stations.values())
        self.colours, self.names = station_colours(list(run.stations)), node_names(run.nodes)
        self.labels = [label(self.names[name]) for name in self.stations]
        """The stations' names, shortened for an axis or a legend."""

    @cached_property
    def packs(self) -> dict[str, dict[str, Any]]:
        """The keys of each pack that the run used, by name."""
        known = {DEFAULT_PACK: self.settings["battery"]} | self.settings.get("packs", {})
        if len(known) == 1:
            return known
        used = {*self.run.trips["pack"].unique(), *self.run.charging["pack"].unique()}
        return {name: keys for name, keys in known.items() if name in used} or known

    def of_packs(self, table: pd.DataFrame, key: str) -> Floats:
        """For each row of a table: the value of a key, such as `capacity_kwh`, for the row's `pack`."""
        values = np.array([keys[key] for keys in self.packs.values()], dtype=float)
        return values[positions(pd.Index(self.packs), table, "pack")]

    def soc_range(self) -> tuple[float, float]:
        """The lowest and the highest SOC that any pack allows."""
        packs = self.packs.values()
        return min(keys["soc_min"] for keys in packs), max(keys["soc_max"] for keys in packs)

    def racks(self) -> list[Rack]:
        """The racks that hold any batteries, by station and then by pack."""
        found: dict[Any, Any] = dict(iter(self.run.charging.groupby(["station", "pack"])))
        return [Rack(*key, found[key]) for key in product(self.stations, self.packs) if key in found]

    @cached_property
    def visits(self) -> pd.DataFrame:
        """Swaps and plug sessions together, with their `service`. The `kind` of a session is "plug"."""
        swaps, sessions = self.run.swaps.assign(service="swap"), self.run.sessions
        return pd.concat(
            [swaps, sessions.assign(service="plug", kind="plug")], join="inner", ignore_index=True
        )

    def find(self, name: object, among: list[str], kind: str) -> str:
        """The node that a user means by its name or its label."""
        known = {self.names[node]: node for node in among} | {node: node for node in among}
        if str(name) not in known:
            raise InputError(f"This run has no {kind} {str(name)!r}. {suggestion(str(name), known)}")
        return known[str(name)]

    def station(self, name: object) -> str:
        return self.find(name, list(self.stations), "station")

    def only(self, station: str) -> "View":
        """The view of one station, whose tables have only that station's rows."""
        run, view = self.run, copy(self)
        tables: dict[str, Any] = {
            name: rows_where(table, table["station"] == station)
            for name, table in vars(run).items()
            if isinstance(table, pd.DataFrame) and "station" in table
        }
        view.run = replace(run, stations={station: run.stations[station]}, **tables)
        view.stations, view.labels = pd.Index([station], dtype="str"), [label(self.names[station])]
        view.colours, view.packs = {station: self.colours[station]}, self.packs
        vars(view).pop("visits", None)  # it may hold those of all stations
        return view

    def busiest_first(self) -> list[str]:
        """The stations, by the vehicles that they served."""
        return sorted(self.served, key=lambda name: -self.served[name])

    def counted(self, table: pd.DataFrame, time: str) -> pd.DataFrame:
        """The rows that the totals count: those after the warm-up."""
        return rows_where(table, table[time] >= self.clock.warmup_h - 1e-9)

    def releases(self) -> pd.DataFrame:
        return rows_where(self.run.swaps, self.run.swaps["kind"] == "release")

    def waiting(self) -> pd.DataFrame:
        """Each stay in a queue, whether or not the driver was served."""
        served = self.visits.drop(columns="end_h").rename(columns={"start_h": "end_h"})
        stays = pd.concat([served, self.run.abandoned], join="inner").rename(columns={"arrive_h": "start_h"})
        return rows_where(stays, stays["end_h"] > stays["start_h"])

    def longest_queue(self) -> tuple[int, str, float]:
        """After the warm-up: the most vehicles that waited at once at any station, where, and when."""
        peaks = [busiest_moment(own, self.clock.warmup_h) for own in self.split(self.waiting())]
        index = max(range(len(peaks)), key=lambda index: peaks[index][0])
        return peaks[index][0], str(self.stations[index]), peaks[index][1]

    def under_way(self, table: pd.DataFrame, times_h: Floats) -> Ints:
        """By station and time: how many rows of a table are in progress."""
        rows, ticks, _ = under_way(table, times_h)
        stations = positions(self.stations, table, "station")[rows]
        return tally(stations, ticks, (len(self.stations), len(times_h))).astype(int)

    def ready(self, segments: pd.DataFrame, times_h: Floats) -> Ints:
        """By station and time: how many of the batteries that these charging segments describe are ready."""
        rows, ticks, done = under_way(segments, times_h)
        is_ready = soc_of(segments, rows, done) >= self.of_packs(segments, "soc_ready")[rows] - 1e-6
        stations = positions(self.stations, segments, "station")[rows]
        return tally(stations[is_ready], ticks[is_ready], (len(self.stations), len(times_h))).astype(int)

    def still_waiting(self) -> pd.DataFrame:
        """The stays in a queue that the end of the run cut short."""
        return rows_where(self.run.abandoned, self.run.abandoned["end_h"] >= self.clock.end_h - 1e-9)

    def left_queue(self) -> pd.DataFrame:
        """The stays in a queue that ended as the driver lost patience."""
        return rows_where(self.run.abandoned, self.run.abandoned["cause"] == "patience")

    def scarce_chargers(self) -> dict[str, float]:
        """By station: its chargers, if any station has fewer than batteries. Version 0.1 had one for each."""
        stations = self.run.stations
        counts = {name: own.get("chargers", own["batteries"]) for name, own in stations.items()}
        return counts if any(counts[name] < own["batteries"] for name, own in stations.items()) else {}

    def on_chargers(self) -> pd.DataFrame:
        """The charging segments in which a battery takes or gives power."""
        return rows_where(self.run.charging, self.run.charging["power_kw"] != 0)

    def split(self, table: pd.DataFrame) -> list[pd.DataFrame]:
        """The rows of each station, in the order of `stations`."""
        return [rows_where(table, table["station"] == name) for name in self.stations]

    def per_hour(self, table: pd.DataFrame, amounts: str | Floats, edges_h: Floats) -> Floats:
        """By station and bin: amounts, or the column of that name, as a rate. So kWh become mean kW."""
        values = column(table, amounts) if isinstance(amounts, str) else amounts
        stations = positions(self.stations, table, "station")
        return spread(table, values, stations, len(self.stations), edges_h) / np.diff(edges_h)

    def meter_bins(self) -> tuple[Floats, str]:
        """As `Clock.bins`, with about the step at which the meters were read."""
        step_h = float(np.median(self.run.grid["end_h"] - self.run.grid["start_h"]))
        return self.clock.bins(min(max(round(step_h * 12), 1) / 12, 1))

    def limits_kw(self, edges_h: Floats) -> Floats:
        """By station and bin: the mean limit on its import. NaN where it has none, or none was recorded."""
        grid, kw = self.run.grid, column(self.run.grid, "limit_kw")
        hours = column(grid, "end_h") - column(grid, "start_h")
        return self.per_hour(grid, np.where(np.isfinite(kw), kw, np.nan) * hours, edges_h)

    def window(self, start_h: float | None, hours: float | None, usual_h: float = 72) -> Window:
        """The part to draw, from a user's `start_h` and `hours`. By default it is the busiest `usual_h`.

        A run that is only a little longer than that is drawn whole.
        """
        whole_h = min(1.5 * usual_h, usual_h + 24)
        last_h, warmup_h = self.clock.end_h, self.clock.warmup_h
        if hours is not None and not (isinstance(hours, Real) and 0 < hours < np.inf):
            raise InputError(f"hours should be a number above 0, not {hours!r}.")
        if start_h is not None and not (isinstance(start_h, Real) and 0 <= start_h < last_h):
            raise InputError(f"start_h should be from 0 to the run's end at {last_h:g}, not {start_h!r}.")
        if start_h is None and (last_h <= whole_h if hours is None else last_h <= hours):
            return Window(0.0, last_h, "")
        hours, busiest = float(hours or usual_h), start_h is None
        if start_h is None:
            visits = self.visits
            events_h = column(visits, "arrive_h") if len(visits) else column(self.run.trips, "depart_h")
            first_h = max(min(warmup_h, last_h - hours), 0)
            starts_h = np.arange(first_h, max(last_h - hours, first_h) + 1e-9, 24 if hours >= 24 else 1)
            before, by_end = np.searchsorted(np.sort(events_h), [starts_h, starts_h + hours])
            start_h = float(starts_h[np.argmax(by_end - before)])
        end_h = min(start_h + hours, last_h)
        which = f"the busiest {hours:g} hours, " if busiest else ""
        return Window(float(start_h), end_h, f" Shows {which}{self.clock.span(start_h, end_h)}.")
