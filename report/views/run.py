"""A run as the report sees it: names, colours, the clock, and tables cut to size."""

from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, suggestion
from ...sim.results import Run
from ..theme import station_colours
from ..words import printable
from .clock import Clock
from .sampling import column, spread


def rows_where(table: pd.DataFrame, chosen: object) -> pd.DataFrame:
    return table.loc[np.asarray(chosen, dtype=bool)]


def positions(names: pd.Index, table: pd.DataFrame, name: str) -> Ints:
    """Where each value of a column stands among `names`; -1 if it does not."""
    return names.get_indexer(pd.Index(table[name]))


class Window(NamedTuple):
    start_h: float
    end_h: float
    note: str
    """A sentence that names it, unless it is the whole run."""

    def of(self, table: pd.DataFrame) -> pd.DataFrame:
        return rows_where(table, (table["end_h"] >= self.start_h) & (table["start_h"] <= self.end_h))


class View:
    def __init__(self, run: Run) -> None:
        if not isinstance(run, Run):
            raise InputError(
                f"This figure draws a Run, not a {type(run).__name__}. "
                "Pass the result of swapway.simulate, or a comparison's examples[controller]."
            )
        self.run, self.clock = run, Clock(run.scenario)
        self.settings = run.scenario["settings"]
        self.currency = printable(self.settings["currency"])
        self.stations = pd.Index(list(run.stations), dtype="str")
        self.swaps = {name: figures["swaps"] for name, figures in run.stations.items()}
        self.colours = station_colours(list(run.stations))
        labels = zip(run.nodes["node"], run.nodes["label"], run.nodes["label"].duplicated(False), strict=True)
        self.names: dict[str, str] = {
            node: printable(f"{label} ({node})" if shared and label != node else label)
            for node, label, shared in labels
        }

    def find(self, name: object, among: list[str], kind: str) -> str:
        """The node that a user means by its name or its label."""
        known = {self.names[node]: node for node in among} | {node: node for node in among}
        if str(name) not in known:
            raise InputError(f"This run has no {kind} {str(name)!r}. {suggestion(str(name), known)}")
        return known[str(name)]

    def busiest_first(self) -> list[str]:
        """The stations, by their swaps."""
        return sorted(self.swaps, key=lambda name: -self.swaps[name])

    def counted(self, table: pd.DataFrame, time: str) -> pd.DataFrame:
        """The rows that the totals count: those after the warm-up."""
        return rows_where(table, table[time] >= self.clock.warmup_h - 1e-9)

    def releases(self) -> pd.DataFrame:
        return rows_where(self.run.swaps, self.run.swaps["kind"] == "release")

    def waiting(self) -> pd.DataFrame:
        """Each stay in a queue, whether or not it ended in a swap."""
        served = self.run.swaps.drop(columns="end_h").rename(columns={"start_h": "end_h"})
        stays = pd.concat([served, self.run.abandoned], join="inner").rename(columns={"arrive_h": "start_h"})
        return rows_where(stays, stays["end_h"] > stays["start_h"])

    def still_waiting(self) -> pd.DataFrame:
        """The stays in a queue that the close cut short."""
        return rows_where(self.run.abandoned, self.run.abandoned["end_h"] >= self.clock.close_h - 1e-9)

    def left_queue(self) -> pd.DataFrame:
        """The stays in a queue that ended as the driver lost patience."""
        stays = self.run.abandoned
        return rows_where(stays, stays["cause"] == "patience") if "cause" in stays else stays.iloc[:0]

    def scarce_chargers(self) -> dict[str, float]:
        """By station: its chargers, if any station has fewer than batteries. Release 1 had one for each."""
        stations = self.run.stations
        counts = {name: own.get("chargers", own["batteries"]) for name, own in stations.items()}
        return counts if any(counts[name] < own["batteries"] for name, own in stations.items()) else {}

    def on_chargers(self, station: str) -> pd.DataFrame:
        """The spells in which a battery of this station takes or gives power."""
        spells = self.run.charging
        return rows_where(spells, (spells["station"] == station) & (spells["power_kw"] != 0))

    def by_station(self, table: pd.DataFrame, amounts: str | Floats, edges_h: Floats) -> Floats:
        """By station and bin: the sum of a column."""
        values = column(table, amounts) if isinstance(amounts, str) else amounts
        return spread(table, values, positions(self.stations, table, "station"), len(self.stations), edges_h)

    def window(self, start_h: float | None, hours: float | None, usual_h: float, whole_h: float) -> Window:
        """The hours to draw in detail. Unasked: a run of up to `whole_h`, or else its busiest `usual_h`."""
        close_h, warmup_h = self.clock.close_h, self.clock.warmup_h
        if hours is not None and not (isinstance(hours, Real) and 0 < hours < np.inf):
            raise InputError(f"hours should be a number above 0, not {hours!r}.")
        if start_h is not None and not (isinstance(start_h, Real) and 0 <= start_h < close_h):
            raise InputError(f"start_h should be from 0 to the run's close at {close_h:g}, not {start_h!r}.")
        if start_h is None and (close_h <= whole_h if hours is None else close_h <= hours):
            return Window(0.0, close_h, "")
        hours, busiest = float(hours or usual_h), start_h is None
        if start_h is None:
            run = self.run
            events_h = column(run.swaps, "arrive_h") if len(run.swaps) else column(run.trips, "depart_h")
            first_h = max(min(warmup_h, close_h - hours), 0)
            starts_h = np.arange(first_h, max(close_h - hours, first_h) + 1e-9, 24 if hours >= 24 else 1)
            before, by_end = np.searchsorted(np.sort(events_h), [starts_h, starts_h + hours])
            start_h = float(starts_h[np.argmax(by_end - before)])
        end_h = min(start_h + hours, close_h)
        which = f"the busiest {hours:g} hours, " if busiest else ""
        return Window(float(start_h), end_h, f" Shows {which}{self.clock.span(start_h, end_h)}.")
