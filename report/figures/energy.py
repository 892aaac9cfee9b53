"""Prices, power and their cost over time: the paper's Figures 4 to 7, and the energy's sources."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...core.arrays import Floats
from ...sim.results import Run
from .. import theme
from ..theme import ALERT, BLUE, FAINT, INK, MOST_PANELS, MUTED, Trace, faded, figure, nothing, titled
from ..views.run import View, positions
from ..views.sampling import column, tally
from ..words import COST_PARTS, COST_ROWS, decimals, metric_name, number
from .panels import Panel, hover, outage_note, stacked, station_panels, steps


def arrivals(run: Run) -> go.Figure:
    """The vehicles that enter a `run` over time, and the price of power (the paper's Figure 4)."""
    view = View(run)
    edges_h, step = view.clock.bins()
    departs_h, swapped = column(run.trips, "depart_h"), column(run.trips, "swaps") > 0
    layers = []
    for name, colour, chosen in ("Swap on their way", BLUE, swapped), ("Do not swap", FAINT, ~swapped):
        per_hour = np.histogram(departs_h[chosen], edges_h)[0] / np.diff(edges_h)
        layers.append(_layer(view, edges_h, per_hour, name, colour, "vehicles/h"))
    panels = [Panel("<b>Vehicles entering</b>", layers, 170, _from_zero("vehicles/h")), _price(view, 110)]
    note = f"Arrivals are means over each {step}. The price includes fees."
    return stacked(view, "Arrivals and price", note, panels)


def power(run: Run) -> go.Figure:
    """The power that each station buys in a `run`, under its price (the paper's Figure 5)."""
    view = View(run)
    edges_h, step = view.clock.bins()
    kw, limits_kw = view.per_hour(run.grid, "import_kwh", edges_h), view.limits_kw(edges_h)
    note = f"Mean import over each {step}.{outage_note(view)}"
    if len(kw) <= MOST_PANELS and np.isfinite(limits_kw).any():
        note += " A dashed line is the limit of the connection, unless that lies far above."
    panels = [_price(view, 56), *station_panels(view, edges_h, kw, "kW", limits_kw)]
    return stacked(view, "Purchased power", note, panels)


def power_cost(run: Run) -> go.Figure:
    """What each station pays for power over a `run` (the paper's Figure 6)."""
    view = View(run)
    note = "Imports less exports, as a mean over each {step}. The demand charge comes on top."
    return _rates(view, "Cost of purchased power", note, run.grid, "cost", f"{view.currency}/h")


def wear(run: Run) -> go.Figure:
    """The wear of the batteries in each station over a `run` (the paper's Figure 7)."""
    view, note = View(run), "Of all batteries in the station, idle ones too, as a mean over each {step}."
    return _rates(view, "Battery wear", note, run.charging, "wear_cost", f"{view.currency}/h")


def _rates(view: View, title: str, note: str, table: pd.DataFrame, amount: str, unit: str) -> go.Figure:
    """A column of `table` as a rate per hour, in a panel for each station."""
    edges_h, step = view.clock.bins()
    panels = station_panels(view, edges_h, view.per_hour(table, amount, edges_h), unit)
    return stacked(view, title, note.format(step=step), panels)


def energy_sources(run: Run) -> go.Figure:
    """Where the stations' energy came from in a `run`: the grid, solar panels and other batteries (B2B)."""
    view = View(run)
    edges_h, step = view.clock.bins()
    sources = {"import_kwh": ("Grid", BLUE), "solar_kwh": ("Solar", "#e69f00"), "b2b_kwh": ("B2B", "#009e73")}
    layers, totals = [], []
    for key, (name, colour) in (sources | {"export_kwh": ("Export", ALERT)}).items():
        kw = view.per_hour(run.grid, key, edges_h).sum(axis=0)
        if key == "import_kwh" or kw.sum() > 1e-6:
            layer = _layer(view, edges_h, kw if key in sources else -kw, name, colour, "kW")
            layers.append(layer if key in sources else layer | {"stackgroup": "out"})
        if key in sources or kw.sum() > 1e-6:
            totals.append(f"{name} {number(run.totals[key], 0)} kWh")
    own_kwh = run.totals.get("own_kwh")
    own = f" The stations themselves used {number(own_kwh, 0)} kWh of it." if own_kwh else ""
    note = f"{'; '.join(totals)}.{own} B2B is energy from one battery to another. Means over each {step}."
    panel = Panel("<b>All stations</b>", layers, 300, _from_zero("kW"))
    return stacked(view, "Where the energy came from", note, [panel])


def marginal_cost(run: Run) -> go.Figure:
    """What one more swap would have cost at each station, if the controller of the `run` records it."""
    view, title = View(run), "Marginal cost of a swap"
    if run.marginal.empty:
        return nothing(title, "This controller records none.")
    edges_h, step = view.clock.bins()
    bins = np.searchsorted(edges_h[1:-1], column(run.marginal, "start_h") + 1e-9)
    cells = positions(view.stations, run.marginal, "station"), bins, (len(view.stations), len(edges_h) - 1)
    counts = tally(*cells)
    means = tally(*cells, column(run.marginal, "marginal_cost")) / np.where(counts, counts, np.nan)
    note = f"What the controller expected one more swap to cost, in each {step}."
    return stacked(view, title, note, station_panels(view, edges_h, means, view.currency))


def cost_bridge(run: Run) -> go.Figure:
    """How the parts of a `run`'s costs add up to the stations' bills and wear, and to the system cost."""
    view, totals = View(run), run.totals
    parts, rows = ([name for name in names if name in totals] for names in (COST_PARTS, COST_ROWS))
    places = decimals(totals[part] for part in rows)
    ends = dict(zip(parts, np.cumsum([totals[part] for part in parts]), strict=True))
    amounts = np.array([totals[part] for part in rows])
    low, high = min(0, *ends.values()), max(0, *ends.values())
    room = 0.2 * (high - low or 1)
    bars = theme.as_bars([theme.COST_COLOURS.get(part, INK) for part in rows], 0.66) | {
        "x": amounts,
        "base": [ends.get(part, totals[part]) - totals[part] for part in rows],
        "text": [number(amount, places) for amount in amounts],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    return figure(
        "How the costs add up",
        "Each part starts where the one above it ends. A negative part runs to the left.",
        [bars],
        xaxis=titled(view.currency, range=[low - room * (low < 0), high + room]),
        yaxis=theme.named_rows([metric_name(part) for part in rows]),
    )


def _from_zero(unit: str) -> dict[str, object]:
    return titled(unit, rangemode="tozero")


def _layer(view: View, edges_h: Floats, values: Floats, name: str, colour: str, unit: str) -> Trace:
    """An area that is stacked on the layers before it."""
    layer = steps(view, edges_h, values, colour, name=name, hovertemplate=hover(unit))
    del layer["fill"]
    layer["line"]["width"] = 0
    return layer | {"stackgroup": "in", "fillcolor": faded(colour, 0.75), "showlegend": True}


def _price(view: View, height: int) -> Panel:
    """One line if all stations pay the same, a line for each if they are few, or else the two extremes."""
    grid, unit = view.run.grid, f"{view.currency}/kWh"
    hours = column(grid, "end_h") - column(grid, "start_h")
    # Prices may change within a control interval.
    edges_h, step = view.clock.bins(min(max(round(float(np.median(hours)) * 12), 1) / 12, 1))
    prices = view.per_hour(grid, column(grid, "price_per_kwh") * hours, edges_h)
    heading = "<b>Price</b>" if edges_h[1] <= 1 else f"<b>Price</b>, mean of each {step}"
    if np.allclose(prices, prices[0]):
        lines = [("All stations", INK, prices[0])]
    elif len(prices) <= MOST_PANELS:
        heading += ", in each station's colour"
        lines = zip(view.labels, view.colours.values(), prices, strict=True)
    else:
        heading += ", highest and lowest"
        lines = [("Highest", INK, prices.max(axis=0)), ("Lowest", MUTED, prices.min(axis=0))]
    traces = [
        steps(view, edges_h, row, colour, fill=False, name=name, hovertemplate=hover(unit))
        for name, colour, row in lines
    ]
    return Panel(heading, traces, height, _from_zero(unit))
