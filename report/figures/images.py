"""Figures as image files."""

import os
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from ...core.errors import InputError
from ...files.own_folder import OwnFolder
from ..theme import placed_text

_FORMATS = ("png", "svg", "pdf")
_OFFLINE = ["--disable-background-networking", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


def save(figure: go.Figure, path: str | os.PathLike[str], width: int = 900, scale: float = 2) -> Path:
    """Write a `figure` as PNG, SVG or PDF, by the ending of `path`, which it returns.

    The image is `width` points wide, and a PNG has `scale` pixels for each point. A file is replaced only
    if Swapway wrote it. This needs the extra `images`, and Chrome or Chromium. Unlike plotly's
    `write_image`, which fetches MathJax, it uses no network.
    """
    target = Path(path)
    kind = target.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"{target} names no image format. End it in .png, .svg or .pdf.")
    if not target.parent.is_dir():
        raise InputError(f"{target} cannot be written, as there is no folder {target.parent}. Make it first.")
    folder = OwnFolder(target.parent).for_named_file(target.name)
    folder.require_room([target.name])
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

    still = _still(figure)
    options: Any = {"format": kind, "width": width, "height": still["layout"].get("height", 500)}
    options["scale"] = scale if kind == "png" else 1
    try:
        image = kaleido.calc_fig_sync(
            still, options, kopts={"mathjax": False, "browser_cls": OfflineChromium}
        )
    except ChromeNotFoundError:
        raise InputError(
            "Saving images needs Chrome or Chromium. Install one, or run plotly_get_chrome."
        ) from None
    folder.write({target.name: lambda path: path.write_bytes(image)})
    return target


def _still(figure: Any) -> dict[str, Any]:
    """An animation loses its frames and controls, and keeps the time that it shows."""
    still: Any = go.Figure(figure.data, figure.layout)
    for slider in figure.layout.sliders:
        time = slider.steps[slider.active or 0].label
        still.add_annotation(placed_text(time, 0, 1, yanchor="bottom", yshift=16, font={"size": 16}))
    still.layout.sliders = still.layout.updatemenus = None
    return still.to_dict()
