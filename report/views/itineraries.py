"""Each trip as its origin, stops and destination: the columns of the Sankey diagram."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..theme import FAINT, MOST_PANELS, MUTED, RELEASE, SERVICE_COLOURS, station_colours
from ..words import label
from .regions import regions
from .road_map import RoadMap
from .run import View, rows_where

MOST_STOPS = 3
RARE = 0.02  # a further stop that a smaller share of the trips make gets no column
REGIONS = 6


class Itineraries(NamedTuple):
    visits: pd.DataFrame
    """A row for each vehicle in each column, in order: its `stage`, `rank`, `place`, `name` and `colour`."""
    stops: int
    """How many columns lie between the ends."""
    grouped: bool
    """Whether places are grouped in regions. `rank` then orders them along the map."""


def itineraries(view: View, trips: pd.DataFrame) -> Itineraries:
    """Sort these `trips` into columns. A trip with more stops than columns shows its first and its last."""
    counts = (trips["swaps"] + trips["sessions"]).to_numpy()
    depth = 1 + sum(np.mean(counts > count) >= RARE for count in range(1, MOST_STOPS))
    of_these_trips = view.visits["vehicle"].isin(trips["vehicle"])
    made = rows_where(view.visits, of_these_trips).sort_values("start_h")
    before, after = (made.groupby("vehicle").cumcount(ascending=way) for way in (True, False))
    drawn = (before < depth - 1) | (after == 0) if depth > 1 else before == 0
    made = rows_where(made, drawn)
    places = _Places(view, [trips["origin"], made["station"], trips["destination"]])

    stops = places.visits(made, "station", np.minimum(before[drawn] + 1, depth))
    for kind, colour in ("release", RELEASE), ("plug", SERVICE_COLOURS["plug"]):
        apart = made["kind"] == kind
        names = stops.loc[apart, "name"]
        stops.loc[apart, "name"] = [
            f"{kind} {'' if name.startswith('around ') else 'at '}{name}" for name in names
        ]
        stops.loc[apart, "colour"] = colour
    aside = {"rank": REGIONS, "place": ""}
    direct = trips.loc[counts == 0, ["vehicle"]].assign(stage=1, name="no stop", colour=FAINT, **aside)
    # A band that skipped a column would run across its stations, so it passes through a nameless node.
    last = pd.concat([stops, direct]).drop_duplicates("vehicle", keep="last")
    through = [
        rows_where(last, last["stage"] < stage).assign(stage=stage, name="") for stage in range(2, depth + 1)
    ]
    starts, ends = places.visits(trips, "origin", 0), places.visits(trips, "destination", depth + 1)
    failed = ends.assign(
        name=trips["outcome"].replace("infeasible", "did not set out"), colour=MUTED, **aside
    )
    ends = ends.mask(trips["outcome"] != "arrived", failed)
    visits = pd.concat([starts, stops, direct, *through, ends], ignore_index=True)
    return Itineraries(visits.sort_values("stage", kind="stable"), int(depth), places.grouped)


class _Places:
    """How nodes are shown: each by itself, or if a column has too many, in regions that all columns share."""

    def __init__(self, view: View, columns: list[Any]) -> None:
        counts = pd.concat(columns).value_counts()
        self.grouped = max(column.nunique() for column in columns) > MOST_PANELS + 1
        self._heads, self._order = {str(place): str(place) for place in counts.index}, []
        if self.grouped:
            self._heads, self._order = regions(RoadMap(view.run, view.served), counts, REGIONS)
        self._colours = station_colours(self._order) if self.grouped else view.colours
        sizes = pd.Series(self._heads).value_counts()
        self._names = {
            head: "around " * (size > 1) + label(view.names[str(head)]) for head, size in sizes.items()
        }

    def visits(self, table: pd.DataFrame, name: str, stage: Any) -> pd.DataFrame:
        place = table[name].map(self._heads.get)
        coloured = self.grouped or name == "station"
        columns = {
            "vehicle": table["vehicle"],
            "stage": stage,
            "rank": place.map(self._order.index) if self.grouped else 0,
            "place": place,
            "name": place.map(self._names.get),
            "colour": place.map(self._colours.get) if coloured else MUTED,
        }
        return pd.DataFrame(columns).astype({"rank": int, "place": object, "name": object, "colour": object})
