"""The numbers behind a figure, as a table for a CSV file."""

import html
import re
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go


def figure_data(figure: go.Figure) -> pd.DataFrame:
    """A row for each point that is drawn, with the titles of the axes as headings.

    A figure whose coordinates mean little by themselves, such as a map, brings its own table in
    `layout.meta["data"]`. A trace without a name only decorates, and is left out.
    """
    drawn: Any = figure
    if own := (drawn.layout.meta or {}).get("data"):
        return pd.DataFrame(own)
    tables = []
    for trace in drawn.data:
        if trace.type == "heatmap":
            return _grid(drawn.layout, trace)
        if trace.type == "bar" or (trace.type == "scatter" and trace.name):
            tables.append(_points(drawn.layout, trace))
    return pd.concat(tables, ignore_index=True).dropna(axis=1, how="all") if tables else pd.DataFrame()


def plain(markup: object) -> str:
    """Plotly's markup as the text that it shows."""
    return html.unescape(re.sub("<[^>]*>", "", str(markup).replace("<br>", " ")))


def _along(axis: Any, values: Any) -> Any:
    """On an axis with a row or a column for each name, the nearest name. Elsewhere the values themselves."""
    if axis.ticktext is None or list(axis.tickvals) != list(range(len(axis.ticktext))):
        return values
    return [plain(axis.ticktext[round(value)]) for value in values]


def _points(layout: Any, trace: Any) -> pd.DataFrame:
    count = len(trace.y if trace.x is None else trace.x)
    columns: dict[str, Any] = {"Series": plain(trace.name) if trace.name else None}
    for side in "xy":
        axis, bars = layout[f"{side}axis{(trace[f'{side}axis'] or side)[1:]}"], trace[f"error_{side}"]
        values = np.arange(count) if trace[side] is None else np.asarray(trace[side])
        name = plain(axis.title.text or "Name")
        if side == "y" and trace.meta:  # one of several panels, which show different quantities
            columns["Panel"] = plain(trace.meta["panel"]).lstrip("● ")
            columns["Quantity"], name = plain(trace.meta["quantity"]), "Value"
        if axis.visible is not False:
            columns[name] = _along(axis, values)
        if bars.array is not None:
            below = bars.array if bars.arrayminus is None else bars.arrayminus
            columns |= {f"{name}, low": values - below, f"{name}, high": values + bars.array}
    if trace.hovertext is not None and layout.yaxis.visible is False:  # on a map, only the words tell
        columns["Note"] = [plain(text) for text in trace.hovertext]
    table = pd.DataFrame(columns, index=pd.RangeIndex(count))
    # A line of steps repeats its last value, to draw the last step.
    return table.iloc[:-1] if trace.type == "scatter" and trace.line.shape == "hv" else table


def _grid(layout: Any, trace: Any) -> pd.DataFrame:
    """A heat map, with a row for each x and a column for each y."""
    z, yaxis = np.asarray(trace.z), layout[f"yaxis{(trace.yaxis or 'y')[1:]}"]
    x = np.arange(z.shape[1]) if trace.x is None else trace.x[: z.shape[1]]
    y = np.arange(len(z)) if trace.y is None else (np.asarray(trace.y[:-1]) + trace.y[1:]) / 2
    names = pd.Series(_along(yaxis, y))
    if names.duplicated().any():  # such as the batteries of one station
        names += " " + (names.groupby(names).cumcount() + 1).astype(str)
    key = f"{plain(yaxis.title.text)} = " if yaxis.title.text else ""
    table = pd.DataFrame(z.T, columns=f"{plain(trace.colorbar.title.text)}: {key}" + names)
    table.insert(0, plain(layout.xaxis.title.text), _along(layout.xaxis, x))
    return table
