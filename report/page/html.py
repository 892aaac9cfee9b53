"""A result as one HTML file that needs no network."""

import base64
import json
import os
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs
from plotly.utils import PlotlyJSONEncoder

from ...core.errors import InputError
from ...experiments.study import Study
from ...files.writing import as_text
from ...planning.siting.proposal import Proposal
from ...planning.sizing.sizing import Sizing
from ...runtime.storage.folder import result_folder
from ...sim.results import Run
from ..figures.animation import FRAME_MS, AnimatedMap
from ..words import printable
from . import outline


def write_report(result: Run | Study | Sizing | Proposal, path: str | os.PathLike[str]) -> Path:
    """Write the page of any `result`, such as a run, a study or a design, to `path`, which it returns.

    The page is one HTML file that needs no network. A file is replaced only if Swapway wrote it.
    """
    target = Path(path)
    if target.is_dir() or not target.parent.is_dir():
        raise InputError(f"{target} cannot be written. Name a file in a folder that exists.")
    folder = result_folder(target.parent, result.inputs).for_named_file(target.name)
    folder.require_room([target.name])
    page = outline.of(result)
    assets = files("swapway.report.page")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"kind": lambda block: type(block).__name__, "plot": _plot, "printable": printable}
    html = environment.from_string((assets / "page.html").read_text(encoding="utf-8")).render(
        page=page,
        scenario=result.scenario,
        settings=json.dumps(result.scenario["settings"], indent=2, ensure_ascii=False),
        style=(assets / "page.css").read_text(encoding="utf-8"),
        scripts=[get_plotlyjs(), (assets / "page.js").read_text(encoding="utf-8")],
    )
    folder.write({target.name: as_text(html)})
    return target


def _plot(block: go.Figure | AnimatedMap) -> str:
    """A figure as JSON that no name in it can break out of. The page sets the heading itself."""
    spec: dict[str, Any] = (block.figure if isinstance(block, AnimatedMap) else block).to_dict()
    layout = spec["layout"]
    del layout["title"]
    layout["height"] -= layout["meta"]["heading_px"]
    layout["margin"]["t"] -= layout["meta"]["heading_px"]
    if isinstance(block, AnimatedMap):
        spec["film"] = {"frames": _packed(block.frames), "busiest": block.busiest, "frame_ms": FRAME_MS}
    return json.dumps(spec, cls=PlotlyJSONEncoder, separators=(",", ":")).replace("<", "\\u003c")


def _packed(value: Any) -> Any:
    """The same data with its arrays in plotly's binary form, at a third of the size."""
    if isinstance(value, np.ndarray):
        dtype = value.dtype.newbyteorder("<")
        return {"dtype": dtype.str[1:], "bdata": base64.b64encode(value.astype(dtype).tobytes()).decode()}
    if isinstance(value, dict):
        return {key: _packed(item) for key, item in value.items()}
    return [_packed(item) for item in value] if isinstance(value, list) else value
