"""A result as one HTML file that needs no network."""

import base64
import gzip
import json
import os
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs
from plotly.utils import PlotlyJSONEncoder

from ...core.errors import InputError, suggestion
from ...experiments.study import Study
from ...files.own_folder import OwnFolder
from ...files.writing import FORMULA_START, as_csv, as_text, csv_bytes
from ...planning.siting.proposal import Proposal
from ...planning.sizing.sizing import Sizing
from ...runtime.storage.folder import result_folder
from ...sim.results import Run
from ..figures.animation import FRAME_MS, AnimatedMap
from ..figures.data import figure_data
from ..text.content import Cell, TextTable
from ..text.export import heading, latex, plain_number, table_data
from ..words import printable
from . import outline


def write_report(result: Run | Study | Sizing | Proposal, path: str | os.PathLike[str]) -> Path:
    """Write the page of any `result`, such as a run, a study or a design, to `path`, which it returns.

    The page is one HTML file that needs no network. A file is replaced only if Swapway wrote it.
    """
    target = Path(path)
    folder = _folder_for(result, target)
    page = outline.of(result)
    assets = files("swapway.report.page")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "contents": _contents,
        "copied": _copied,
    }
    environment.filters |= {"heading": heading, "printable": printable}
    html = environment.from_string((assets / "page.html").read_text(encoding="utf-8")).render(
        page=page,
        scenario=result.scenario,
        made_by={"command": "", "repeat": "", "changes": []} | result.scenario.get("made_by", {}),
        settings=json.dumps(result.scenario["settings"], indent=2, ensure_ascii=False),
        style=(assets / "page.css").read_text(encoding="utf-8"),
        scripts=[get_plotlyjs(), (assets / "page.js").read_text(encoding="utf-8")],
    )
    folder.write({target.name: as_text(html)})
    return target


def save_table(result: Run | Study | Sizing | Proposal, title: str, path: str | os.PathLike[str]) -> Path:
    """Write the table with this `title` on the page of a `result` to `path`, which it returns.

    The ending of `path` chooses the format: `.csv`, or `.tex` for LaTeX. The paper's Table 3 is a
    comparison's `"Costs by station"`. A file is replaced only if Swapway wrote it.
    """
    target = Path(path)
    if target.suffix.lower() not in (".csv", ".tex"):
        raise InputError(f"{target} names no format of a table. End it in .csv or .tex.")
    folder = _folder_for(result, target)
    tables = {table.title: table for table in outline.of(result).tables() if table.rows}
    if title not in tables:
        raise InputError(f"The page of this result has no table {title!r}. {suggestion(str(title), tables)}")
    is_csv = target.suffix.lower() == ".csv"
    folder.write(
        {target.name: as_csv(table_data(tables[title])) if is_csv else as_text(latex(tables[title]))}
    )
    return target


def _folder_for(result: Run | Study | Sizing | Proposal, target: Path) -> OwnFolder:
    """The folder to write `target` in. A file that may not be written is refused before any drawing."""
    if target.is_dir() or not target.parent.is_dir():
        raise InputError(f"{target} cannot be written. Name a file in a folder that exists.")
    folder = result_folder(target.parent, result.inputs).for_named_file(target.name)
    folder.require_room([target.name])
    return folder


def _copied(cell: Cell, may_be_number: bool = False) -> str:
    """What a cell puts on the clipboard: a plain number, or text that no spreadsheet takes for a formula."""
    number = plain_number(cell.text) if may_be_number else ""
    return number or re.sub(FORMULA_START, r"\1'\2", heading(cell))


def _contents(block: go.Figure | AnimatedMap | TextTable) -> str:
    """What the page's script needs of a card: any figure, and the files that it offers for download.

    It is JSON, compressed and in base 64, so no name in it can break out into the page.
    """
    if isinstance(block, TextTable):
        contents: dict[str, Any] = {"csv": csv_bytes(table_data(block)).decode(), "tex": latex(block)}
    else:
        figure = block.figure if isinstance(block, AnimatedMap) else block
        contents = {"csv": csv_bytes(figure_data(figure)).decode(), "figure": _without_heading(figure)}
    if isinstance(block, AnimatedMap):
        contents["film"] = {"frames": _packed(block.frames), "busiest": block.busiest, "frame_ms": FRAME_MS}
    text = json.dumps(contents, cls=PlotlyJSONEncoder, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()


def _without_heading(figure: go.Figure) -> dict[str, Any]:
    """The figure without its title and note, which the page sets as text. Saved images get them back."""
    spec: dict[str, Any] = figure.to_dict()
    layout, meta = spec["layout"], spec["layout"]["meta"]
    meta["heading"], meta["data"] = layout.pop("title"), None
    layout["height"] -= meta["heading_px"]
    layout["margin"]["t"] -= meta["heading_px"]
    return spec


def _packed(value: Any) -> Any:
    """The same data with its arrays in plotly's binary form, at a third of the size."""
    if isinstance(value, np.ndarray):
        dtype = value.dtype.newbyteorder("<")
        return {"dtype": dtype.str[1:], "bdata": base64.b64encode(value.astype(dtype).tobytes()).decode()}
    if isinstance(value, dict):
        return {key: _packed(item) for key, item in value.items()}
    return [_packed(item) for item in value] if isinstance(value, list) else value
