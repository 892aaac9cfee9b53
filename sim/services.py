"""What each class of vehicle got from each service: its visits, waits, stays and delay."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..agents.records import SERVICES
from ..core.arrays import Columns
from ..scenario.scenario import Scenario
from .accounts import Window
from .waits import wait_metrics

SERVICE_COLUMNS = (
    "vehicle_class service visits left kwh mean_wait_min p95_wait_min mean_stay_min mean_delay_min delay_cost"
)


def by_class_and_service(scenario: Scenario, tables: dict[str, Columns]) -> pd.DataFrame:
    """Summarise the visits that began after the warm-up. Those that got no service also count as `left`.

    A stay lasts from the arrival to the end of the service. Its delay is the part that was no break.
    """
    swaps, sessions, left = (tables[name] for name in ("swaps", "sessions", "abandoned"))
    swapped_kwh = (swaps["soc_out"] - swaps["soc_in"]) * scenario.by_pack("capacity_kwh", swaps["pack"])
    parts = [
        swaps | {"service": 0, "left": 0, "kwh": swapped_kwh},
        sessions | {"service": 1, "left": 0},
        left | {"start_h": left["end_h"], "left": 1, "kwh": 0.0, "break_h": 0.0},
    ]
    visits = {
        name: np.concatenate([np.broadcast_to(part[name], len(part["vehicle"])) for part in parts])
        for name in ("vehicle", "service", "arrive_h", "start_h", "end_h", "break_h", "left", "kwh")
    }
    kinds, names = pd.factorize(tables["trips"]["vehicle_class"][visits["vehicle"]], sort=True)
    is_counted = Window(scenario.settings.time.warmup_hours).has(visits["arrive_h"])
    groups, rows = np.where(is_counted, kinds * len(SERVICES) + visits["service"], -1), []
    for group in np.unique(groups[is_counted]).tolist():
        of_group = {name: values[groups == group] for name, values in visits.items()}
        stay_h, waits = (
            of_group["end_h"] - of_group["arrive_h"],
            wait_metrics((of_group["start_h"] - of_group["arrive_h"]) * 60),
        )
        delay_h = stay_h - of_group["break_h"]
        row = [
            names[group // len(SERVICES)],
            SERVICES[group % len(SERVICES)],
            len(stay_h),
            of_group["left"].sum(),
        ]
        row += (
            of_group["kwh"].sum(),
            waits["mean_wait_min"],
            waits["p95_wait_min"],
            stay_h.mean() * 60,
            delay_h.mean() * 60,
        )
        rows.append([*row, delay_h.sum() * scenario.settings.demand.time_value_per_h])
    types: dict[str, Any] = dict.fromkeys(SERVICE_COLUMNS.split(), float)
    return typed_frame(rows, types | {"vehicle_class": "str", "service": "str", "visits": int, "left": int})


def typed_frame(rows: Sequence[Sequence[Any]], types: Mapping[str, Any]) -> pd.DataFrame:
    """A table whose columns have these names and types, even if it has no rows."""
    columns = zip(types.items(), list(zip(*rows, strict=True)) or [()] * len(types), strict=True)
    return pd.DataFrame({name: pd.Index(values, dtype=kind).array for (name, kind), values in columns})
