"""A figure as a journal wants it: one column wide, in black on white, with no title and its axes in words."""

import re
import textwrap
from typing import Any

import plotly.graph_objects as go

from .data import plain

COLUMN_PX = 336
"""3.5 inches, or 89 mm, at the 96 pixels to an inch of SVG and PDF."""
_FONT_PX, _LETTER_PX = 10, 5.6  # 7.5 points
_LOWER = 0.8  # the height, as a share of that on the page
_KEY_NAMES = {"demand.scale": "Demand, as a multiple of the scenario's"}
_KEY_NAMES |= {
    f"stations.{key}": f"{key.capitalize()} per station" for key in ("batteries", "bays", "chargers", "plugs")
}
_KEY_UNITS = {"kw": "kW", "kwh": "kWh", "kwp": "kWp", "min": "min", "h": "h", "km": "km", "kmh": "km/h"}


def for_journal(figure: go.Figure, width_px: int = COLUMN_PX) -> go.Figure:
    """A restyled copy. It is wider than `width_px` only if its labels need that, as a large Sankey's do."""
    styled: Any = go.Figure(figure)
    layout, meta = styled.layout, styled.layout.meta or {}
    width_px = max(width_px, round(meta.get("min_width", 0) * _FONT_PX / 12))
    height_px = (layout.height or 450) - meta.get("heading_px", 0)
    lower_px = width_px * meta["aspect"] + 90 if meta.get("aspect") else height_px * _LOWER
    # In a narrow column, the legend takes more lines.
    keyed = [
        trace.name for trace in styled.data if trace.name and getattr(trace, "showlegend", None) is not False
    ]
    legend_px = 19 * (sum(len(name) * _LETTER_PX + 45 for name in keyed) // (0.7 * width_px))
    is_dark = layout.paper_bgcolor is not None  # the animated map keeps its colours
    font = {"size": _FONT_PX, "family": "Arial, Helvetica, sans-serif"} | (
        {} if is_dark else {"color": "black"}
    )
    layout.title = None
    layout.update(
        width=width_px, height=min(height_px, lower_px) + legend_px * (layout.showlegend is not False)
    )
    layout.update(font=font, legend_font=font, margin={"l": 6, "r": 12, "t": 8, "b": 6})
    # A title is centred on the plot, which begins only after the names of its rows.
    names_px = _LETTER_PX * max((len(plain(name)) for name in layout.yaxis.ticktext or ()), default=0)
    for axis in (*styled.select_xaxes(), *styled.select_yaxes()):
        axis.update(tickfont=font, title_font=font, title_standoff=4)
        if axis.title.text:
            room_px = (
                width_px - max(names_px + 40, 90) if axis.plotly_name.startswith("x") else layout.height - 80
            )
            axis.title.text = "<br>".join(
                textwrap.wrap(
                    _in_words(axis.title.text), max(int(room_px / _LETTER_PX), 12), break_long_words=False
                )
            )
    if layout.xaxis.type == "date":
        layout.xaxis.nticks = max(width_px // 70, 3)
    styled.update_traces(textfont_size=_FONT_PX, selector={"type": "sankey"})
    styled.update_traces(colorbar={"len": 180, "title_font": font}, selector={"type": "heatmap"})
    styled.update_traces(
        marker_colorbar={"len": 180, "title_font": font}, selector={"marker_showscale": True}
    )
    return styled


def _in_words(title: str) -> str:
    """A swept key as an axis title: `stations.grid_kw` becomes "Grid (kW)". Other titles stay as they are."""
    if not re.fullmatch(r"[a-z]+\..*[a-z0-9]", title) or title in _KEY_NAMES:
        return _KEY_NAMES.get(title, title)
    words = title.rpartition(".")[2].split("_")
    unit = (
        f" ({_KEY_UNITS[words.pop()]})"
        if words[-1] in _KEY_UNITS and words[-2:-1] not in ([], ["per"])
        else ""
    )
    text = " ".join(_KEY_UNITS.get(word, word) for word in words)
    return f"{'Vehicles per hour' if text == 'per hour' else text[0].upper() + text[1:]}{unit}"
