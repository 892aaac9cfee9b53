"""The stations of a siting, a design or an appraisal: on the map, and against other choices."""

from calendar import month_abbr
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...planning.appraisal.appraisal import Appraisal
from ...planning.siting.proposal import Proposal
from ...planning.siting.site import Siting
from ..theme import (
    ALERT,
    BLUE,
    FAINT,
    INK,
    MUTED,
    Trace,
    as_lines,
    as_markers,
    figure,
    hover_texts,
    stroke,
    titled,
)
from ..views.road_map import RoadMap, points_of
from ..words import literal, number, printable

_LARGEST_PX, _SMALLEST_PX = 30, 8


def station_map(
    proposal: Proposal, stations: pd.DataFrame, title: str, note: str, details: Sequence[str]
) -> go.Figure:
    """A map of `stations`, a table of `station`, `kept` and `swaps`. `details` are shown on hover."""
    swaps = stations["swaps"].to_numpy(float)
    nodes = pd.Index(stations["station"])
    roads = RoadMap(proposal, dict(zip(nodes, swaps, strict=True)))
    sizes = np.maximum(_LARGEST_PX * np.sqrt(swaps / (swaps.max() or 1)), _SMALLEST_PX)
    named = zip(nodes, details, strict=True)
    texts = np.array([literal(f"{roads.names[node]}: {text}") for node, text in named])
    road = {"line": stroke(FAINT, 4 if roads.few else 1.5)}
    traces: list[Trace] = [roads.lines(roads.links) | road | {"hoverinfo": "skip", "showlegend": False}]
    kept = stations["kept"].to_numpy(bool)
    for name, colour, chosen in ("New", BLUE, ~kept), ("Kept", INK, kept):
        shown = as_markers(size=sizes[chosen], color=colour, line=stroke("white", 1.5), opacity=0.9)
        legend = {"name": name, "showlegend": bool(kept.any())}
        traces.append(
            points_of(roads.at(nodes)[chosen]) | shown | hover_texts(texts[chosen].tolist()) | legend
        )
    if roads.line:
        xaxis, min_width = roads.distance_axis()
        yaxis = {"visible": False, "range": [-1, 1], "fixedrange": True}
        return figure(title, note, traces, 170, min_width, xaxis=xaxis, yaxis=yaxis)
    traces.append(roads.name_trace(dict(zip(nodes, sizes.tolist(), strict=True))))
    return figure(title, note + roads.note, traces, **roads.frame(40))


def _currency(result: Appraisal) -> str:
    return literal(printable(result.scenario["settings"]["currency"]))


def _dashed(name: str, colour: str) -> Trace:
    return as_lines(colour, 1, dash="dash") | {"name": name, "hoverinfo": "skip"}


def site_map(siting: Siting) -> go.Figure:
    """The chosen sites on the roads."""
    details = [f"{number(swaps, 1)} stops" for swaps in siting.stations["swaps"]]
    return station_map(siting, siting.stations, "Sites", "A site's area is its expected stops.", details)


def service_curve(siting: Siting) -> go.Figure:
    """The share of the trips that is served, against the number of stations."""
    counts = siting.curve["stations"]
    hover = {"hovertemplate": "%{x} stations: %{y:.2%}<extra></extra>"}

    def mark(name: str, count: int, share: float, marker: dict[str, object]) -> Trace:
        return hover | {"x": [count], "y": [share], "mode": "markers", "name": name, "marker": marker}

    line = {"mode": "lines+markers", "line": {"color": BLUE}, "marker": {"size": 5}, "name": "Best found"}
    traces = [
        hover | line | {"x": counts, "y": siting.curve["served_share"]},
        mark("Chosen", len(siting.sites), siting.served_share, {"size": 13, "color": INK}),
    ]
    if siting.needing:
        if siting.own_unserved is not None:
            own, cross = 1 - siting.own_unserved / siting.needing, {"size": 10, "color": ALERT, "symbol": "x"}
            traces.append(mark("The scenario's own", siting.own_stations, own, cross))
        most = {"x": [counts.min(), counts.max()], "y": [1 - siting.least_unserved / siting.needing] * 2}
        traces.append(most | _dashed("With every candidate", MUTED))
    return figure(
        "Service against the number of stations",
        "The share of the trips that need a stop. On a large network, the other numbers come from adding or "
        "dropping one site at a time, so a search for that number may do a little better.",
        traces,
        380,
        xaxis=titled("Stations", **({"dtick": 1} if len(counts) <= 12 else {})),
        yaxis=titled("Served", tickformat=".0%", rangemode="tozero"),
    )


def monthly_bills(result: Appraisal) -> go.Figure:
    months = [month_abbr[n] for n in result.months["month"]]
    bills = {"energy": ("Energy", BLUE), "demand_charge": ("Demand charge", MUTED)}
    bars = [
        {"type": "bar", "x": months, "y": result.months[key], "name": name, "marker": {"color": colour}}
        | {"hovertemplate": "%{x}: %{y:,.0f}"}
        for key, (name, colour) in bills.items()
    ]
    note = "Of all stations. Each month pays for its own peak."
    return figure("Bills by month", note, bars, 340, barmode="relative", yaxis=titled(_currency(result)))


def station_costs(design: Appraisal) -> go.Figure:
    """Each station's break-even fee against its traffic."""
    fees = design.money.loc[design.money["figure"] == "break_even_fee"].astype({"mean": float, "high": float})
    swaps = design.stations["swaps"]
    stations = as_markers(size=9, color=BLUE) | {
        "x": swaps,
        "y": fees["mean"],
        "error_y": {"array": fees["high"] - fees["mean"], "color": FAINT, "width": 0},
        "name": "Stations",
        "hovertext": [literal(name) for name in design.stations["name"]],
        "hovertemplate": "%{hovertext}: %{y:,.2f} at %{x:,.0f} swaps a day<extra></extra>",
    }
    fee = {"x": [0, 1.1 * swaps.to_numpy().max()], "y": [design.costs["fee_per_swap"]] * 2}
    return figure(
        "Which stations pay",
        "A station pays by itself if its break-even fee lies below the fee that drivers pay.",
        [stations, fee | _dashed("The fee", ALERT)],
        400,
        xaxis=titled("Swaps a day"),
        yaxis=titled(f"Break-even fee ({_currency(design)})", rangemode="tozero"),
    )
