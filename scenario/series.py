"""A series of a scenario over the hours of its run, from a number, a typical day or a file."""

from datetime import UTC

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.steps import Steps
from ..files.series.read import SeriesFile, read_series
from ..files.spelling.units import Kind
from ..files.tables.pieces import files_named
from .inputs import Inputs, at_key
from .schema.series import Series, SeriesTable


def series_steps(inputs: Inputs, key: str, series: Series, kind: Kind, hours: float) -> Steps:
    with at_key(key):
        if isinstance(series, SeriesTable):
            steps = _from_file(inputs, key, series, kind, hours)
        elif isinstance(series, list):
            steps = _by_hour_of_day(inputs, series, hours)
        else:
            steps = Steps.constant(series, hours)
        if kind != "prices" and steps.values.min() < 0:
            raise InputError(f"cannot be negative, and falls to {steps.values.min():g}.")
    return steps


def _from_file(inputs: Inputs, key: str, table: SeriesTable, kind: Kind, hours: float) -> Steps:
    spec = SeriesFile(**{**dict(table), "file": inputs.path(table.file)})
    series = read_series(spec, kind, inputs.zone)
    steps, warnings = series.window(inputs.start, hours)
    inputs.note(table.file, *files_named(spec.file))
    inputs.understood(key, [table.file, *series.notes()], warnings)
    return steps


def _by_hour_of_day(inputs: Inputs, values: list[float], hours: float) -> Steps:
    # Every zone's offset is a whole number of quarter hours, so local hours begin on this grid.
    start = pd.Timestamp(inputs.start.astimezone(UTC))
    quarters = pd.Series(pd.date_range(start.floor("15min"), periods=int(hours * 4) + 2, freq="15min"))
    hour = quarters.dt.tz_convert(inputs.start.tzinfo).dt.hour.to_numpy()
    begins_h = np.maximum((quarters - start).dt.total_seconds().to_numpy() / 3600, 0.0)
    keep = (np.diff(hour, prepend=-1) != 0) & (begins_h < hours)
    return Steps(np.append(begins_h[keep], hours), np.array(values)[hour[keep]])
