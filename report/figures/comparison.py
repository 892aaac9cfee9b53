"""Controllers side by side, at one point."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ...experiments.statistics import matched
from ...experiments.study import Study
from .. import theme
from ..metrics import cost_parts, metric_heading, metric_name
from ..theme import FROM_ZERO, INK, Trace, as_markers, faded, figure, named_rows, nothing, stroke, titled
from ..views.sampling import scattered
from ..views.study import Estimate, Estimates, Point, chosen, point_note
from ..words import decimals, label, literal, number, printable

_MOST_DOTS = 200


def cost_split(study: Study, at: Point | None = None) -> go.Figure:
    """Each controller's system cost and its parts.

    If `study` is a sweep, `at` picks its point, as in `{"demand.scale": 2}`. A key left out takes its first
    value.
    """
    data = Estimates(study)
    point, names = data.point(at), study.controllers
    rows, traces = {"y": list(range(len(names)))}, []
    for part in cost_parts(data.metrics):
        means = np.array([data.of(name, part, point).mean for name in names])
        if np.nan_to_num(means).any():
            bars = theme.as_bars(theme.COST_COLOURS[part])
            traces.append(rows | bars | {"name": metric_name(part), "x": means})
    costs = [data.of(name, "system_cost", point) for name in names]
    marker = {"symbol": "diamond", "size": 11, "color": INK, "line": stroke("white", 1.5)}
    traces.append(rows | _with_intervals("x", costs, INK) | {"name": "System cost", "marker": marker})
    hover = {"hovertemplate": f"%{{y}}: %{{x:,.5~r}} {literal(data.currency)}"}
    note = "Means. A negative part stands left of zero, and the diamond marks the sum."
    return figure(
        "What the system cost is made of",
        note + data.runs_note(point) + point_note(point),
        [trace | hover for trace in traces],
        _height(names) + 40,
        barmode="relative",
        legend={"traceorder": "normal"},
        xaxis=titled(f"Cost ({data.currency})"),
        yaxis=named_rows([label(name) for name in names]),
    )


def savings(study: Study, baseline: str | None = None, at: Point | None = None) -> go.Figure:
    """What each controller saves on the same vehicles against the `baseline`, by default the first.

    If `study` is a sweep, `at` picks its point, as in `{"demand.scale": 2}`. A key left out takes its first
    value.
    """
    data = Estimates(study)
    point, baseline = data.point(at), chosen(baseline, study.controllers, "controller")
    title, names = f"Saving against {baseline}", [name for name in study.controllers if name != baseline]
    if not names:
        return nothing(title, "There is no other controller.")
    others, base = matched(data.at(study.runs, point), data.keys, baseline)
    saved, dots = (base["system_cost"] - others["system_cost"]).to_numpy(), []
    for row, name in enumerate(names):
        own, colour = saved[others["controller"] == name][:_MOST_DOTS], faded(data.colours[name], 0.45)
        scatter = row + 0.14 + 0.16 * scattered(np.arange(len(own)))
        dots.append(
            {"x": own, "y": scatter, "name": "One replication", "hoverinfo": "skip"}
            | as_markers(color=colour, size=5)
        )
    some = f"the first {_MOST_DOTS} " if study.replications > _MOST_DOTS else ""
    note = f"Means and 95% intervals; small dots are {some}replications."
    note += " A saving whose bar crosses zero is not significant."
    values = {name: data.saving(name, baseline, point) for name in names}
    return _interval_rows(data, title, note + point_note(point), values, f"{title} ({data.currency})", dots)


def oracle_gap(study: Study, at: Point | None = None) -> go.Figure:
    """Each controller's system cost above that of the oracle, which knows the future.

    If `study` is a sweep, `at` picks its point, as in `{"demand.scale": 2}`. A key left out takes its first
    value.
    """
    data = Estimates(study)
    title, point = "Gap to the oracle", data.point(at)
    names = [name for name in study.controllers if name != data.yardstick]
    if not names or data.yardstick is None:
        return nothing(title, "Compare oracle with other controllers to see how much is left to save.")
    note = "System cost above that of a planner that knows the future, with 95% intervals."
    caveats = "".join(f" {printable(text)}" for text in set(data.at(data.gaps, point)["caveat"]) if text)
    gaps = {name: data.gap(name, point) for name in names}
    return _interval_rows(
        data,
        title,
        note + data.share_note + caveats + point_note(point),
        gaps,
        "System cost above the oracle's (%)",
        [],
    )


def cost_and_wait(study: Study, at: Point | None = None) -> go.Figure:
    """Each controller's other costs against how long it lets drivers wait.

    If `study` is a sweep, `at` picks its point, as in `{"demand.scale": 2}`. A key left out takes its first
    value.
    """
    data = Estimates(study)
    # Bills and wear alone would flatter a controller that drains its stock.
    point, traces = data.point(at), []
    for name, colour in data.colours.items():
        wait, cost = [data.of(name, "mean_wait_min", point)], [data.of(name, "cost_less_delay", point)]
        pale, marker = faded(colour, 0.5), {"color": colour, "size": 12, "line": stroke("white", 1)}
        hover = f"%{{y:,.5~r}} {literal(data.currency)}, %{{x:.2f}} min"
        style = {"name": label(name), "marker": marker, "hovertemplate": hover, "cliponaxis": False}
        traces.append(_with_intervals("x", wait, pale) | _with_intervals("y", cost, pale) | style)
    note = "Lower and further left is better. The bars are 95% intervals."
    return figure(
        "Cost against waiting",
        note + data.runs_note(point) + point_note(point),
        traces,
        _height(study.controllers) + 40,
        showlegend=True,
        xaxis=titled(metric_heading("mean_wait_min", data.currency)) | FROM_ZERO,
        yaxis=titled(f"System cost less drivers' time ({data.currency})"),
    )


def _height(names: Sequence[str]) -> int:
    return max(90 + 52 * len(names), 280)


def _with_intervals(axis: str, values: Sequence[Estimate], colour: str) -> dict[str, Any]:
    bars = {"array": [value.half for value in values], "color": colour, "thickness": 2, "width": 0}
    return {axis: [value.mean for value in values], f"error_{axis}": bars, "mode": "markers"}


def _interval_rows(
    data: Estimates, title: str, note: str, values: dict[str, Estimate], axis: str, under: list[Trace]
) -> go.Figure:
    """A row per controller, with its mean and interval."""
    places, traces = decimals(value.mean for value in values.values()), list(under)
    for row, (name, value) in enumerate(values.items()):
        colour, text = data.colours[name], f"{number(value.mean, places)} {value.margin(places)}".strip()
        style = {"y": [row], "name": "Mean", "hoverinfo": "skip", "cliponaxis": False} | as_markers(
            color=colour, size=12
        )
        words = {"mode": "markers+text", "text": [text], "textposition": "top center"}
        traces.append(_with_intervals("x", [value], colour) | style | words)
    ends = np.nan_to_num(np.concatenate([[0], *values.values(), *(trace["x"] for trace in under)]))
    room = 0.14 * (np.ptp(ends) or 1)
    return figure(
        title,
        note,
        traces,
        70 + 58 * len(values),
        showlegend=False,
        xaxis=titled(axis, range=[ends.min() - room, ends.max() + room], zerolinecolor=INK),
        yaxis=named_rows([label(name) for name in values]),
    )
