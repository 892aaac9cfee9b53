"""Where each vehicle was at each time: driving a link, resting by the road, or standing at a station."""

from typing import Any

import numpy as np
import pandas as pd

from .run import View, rows_where
from .sampling import column


def drives_and_rests(view: View, legs: pd.DataFrame) -> pd.DataFrame:
    """These rows of `run.legs`, with each that holds a break cut in three: before, during and after it.

    `from_km` is how far along its link a row begins, and `resting` marks the breaks.
    """
    legs = legs.assign(from_km=0.0, resting=False)
    if not (has_break := column(legs, "break_h") > 0).any():
        return legs
    broken = rows_where(legs, has_break)
    start_h, end_h, break_h = (column(broken, name) for name in ("start_h", "end_h", "break_h"))
    before_h = _hours_to_break(view).loc[broken.index].to_numpy()
    share = np.clip(before_h / np.maximum(end_h - start_h - break_h, 1e-12), 0, 1)
    from_h = start_h + share * (end_h - start_h - break_h)
    km = share * broken["distance_km"]
    soc = broken["soc_start"] + share * (broken["soc_end"] - broken["soc_start"])
    before = broken.assign(end_h=from_h, soc_end=soc, distance_km=km)
    rest = broken.assign(start_h=from_h, end_h=from_h + break_h, soc_start=soc, soc_end=soc, from_km=km)
    after = broken.assign(start_h=from_h + break_h, soc_start=soc, from_km=km)
    after["distance_km"] -= km
    parts = rows_where(legs, ~has_break), before, rest.assign(distance_km=0.0, resting=True), after
    return pd.concat(parts).sort_values("start_h", kind="stable")


def _hours_to_break(view: View) -> pd.Series:
    """For each leg of a vehicle that takes breaks: the driving from its start until the next one is due.

    A run records only on which link a break was taken. Breaks fall due at even steps of driving since
    the departure, or since the last break at a station.
    """
    run, classes = view.run, view.settings["demand"]["classes"]
    steps_h = {name: own["breaks"]["every_h"] for name, own in classes.items() if own["breaks"]}
    every_h = run.trips.set_index("vehicle")["vehicle_class"].map(steps_h.get).dropna()
    legs = rows_where(run.legs, run.legs["vehicle"].isin(list(every_h.index))).sort_values("start_h")
    at_stations = rows_where(view.visits, view.visits["break_h"] > 0).filter(["vehicle", "arrive_h"])
    last_break_h = pd.merge_asof(
        legs, at_stations.sort_values("arrive_h"), left_on="start_h", right_on="arrive_h", by="vehicle"
    )["arrive_h"]
    driving_h: Any = legs["end_h"] - legs["start_h"] - legs["break_h"]
    driven_h = driving_h.groupby([legs["vehicle"], last_break_h.fillna(-1).to_numpy()]).cumsum() - driving_h
    step_h = every_h.loc[legs["vehicle"]].to_numpy(float)
    return np.maximum(np.ceil(driven_h / step_h - 1e-9), 1) * step_h - driven_h


def stays(view: View) -> pd.DataFrame:
    """The `visits`, each with the `leave_h` at which its vehicle drove on, which a break may put off."""
    visits = view.visits
    rested_h = np.where(visits["break_h"] > 0, visits["arrive_h"] + _break_lengths_h(view), 0)
    return visits.assign(leave_h=np.minimum(np.maximum(visits["end_h"], rested_h), view.clock.end_h))


def _break_lengths_h(view: View) -> Any:
    classes = view.settings["demand"].get("classes") or {}
    lengths_h = {name: own["breaks"]["minutes"] / 60 for name, own in classes.items() if own.get("breaks")}
    if not lengths_h:
        return 0.0
    by_vehicle = view.run.trips.set_index("vehicle")["vehicle_class"].map(lengths_h.get)
    return by_vehicle.loc[view.visits["vehicle"]].to_numpy(float)
