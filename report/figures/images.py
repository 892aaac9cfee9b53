"""Figures as files: images, or their numbers."""

import os
from pathlib import Path
from typing import Any, Literal

import plotly.graph_objects as go

from ...core.errors import InputError
from ...files.own_folder import OwnFolder
from ...files.writing import as_csv
from ..theme import placed_text
from .data import figure_data
from .journal import COLUMN_PX, for_journal

_FORMATS = ("png", "svg", "pdf", "csv")
_OFFLINE = ["--disable-background-networking", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


def save(
    figure: go.Figure,
    path: str | os.PathLike[str],
    width: int | None = None,
    scale: float | None = None,
    *,
    style: Literal["report", "journal"] = "report",
) -> Path:
    """Write a `figure` as PNG, SVG or PDF, or its numbers as CSV, by the ending of `path`, which it returns.

    The image is `width` pixels wide at 96 to the inch, by default 900. A PNG has `scale` times as many, by
    default 2. The `style` "journal" leaves out the title and the note, which belong in the caption, and sets
    type of 7.5 points. Its defaults are a column of 3.5 inches (336) and 600 dots to the inch (6.25).

    A file is replaced only if Swapway wrote it. Images need the extra `images`, and Chrome or Chromium.
    Unlike plotly's `write_image`, which fetches MathJax, this uses no network.
    """
    target = Path(path)
    kind = target.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(
            f"{target} names no image format. End it in .png, .svg or .pdf, or in .csv for the data."
        )
    if style not in ("report", "journal"):
        raise InputError(f"style should be 'report' or 'journal', not {style!r}.")
    if not target.parent.is_dir():
        raise InputError(f"{target} cannot be written, as there is no folder {target.parent}. Make it first.")
    folder = OwnFolder(target.parent).for_named_file(target.name)
    folder.require_room([target.name])
    if kind == "csv":
        folder.write({target.name: as_csv(figure_data(figure))})
        return target
    still: Any = _still(figure)
    if style == "journal":
        still, scale = for_journal(still, width or COLUMN_PX), scale or 600 / 96
    layout: Any = still.layout
    width = layout.width if style == "journal" else width or 900
    size = {"width": width, "height": layout.height or 500}
    image = _rendered(still, size | {"format": kind, "scale": (scale or 2) if kind == "png" else 1})
    folder.write({target.name: lambda path: path.write_bytes(image)})
    return target


def _rendered(figure: go.Figure, options: Any) -> bytes:
    try:
        import kaleido
        from choreographer.browsers import Chromium
        from kaleido.errors import ChromeNotFoundError
    except ImportError:
        raise InputError(
            "Saving images needs kaleido. Install Swapway with its extra: pip install '.[images]'"
        ) from None

    class OfflineChromium(Chromium):
        def get_cli(self) -> Any:
            return [*super().get_cli(), *_OFFLINE]

    try:
        browser = {"mathjax": False, "browser_cls": OfflineChromium}
        return kaleido.calc_fig_sync(figure.to_dict(), options, kopts=browser)
    except ChromeNotFoundError:
        raise InputError(
            "Saving images needs Chrome or Chromium. Install one, or run plotly_get_chrome."
        ) from None


def _still(figure: Any) -> Any:
    """A figure as a still. An animation loses its frames and controls, and keeps the time that it shows."""
    still: Any = go.Figure(figure.data, figure.layout)
    for slider in figure.layout.sliders:
        time = slider.steps[slider.active or 0].label
        still.add_annotation(placed_text(time, 0, 1, yanchor="bottom", yshift=16, font={"size": 16}))
    still.layout.sliders = still.layout.updatemenus = None
    return still
