"""`swapway report`: a stored result, shown again."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import options as o
from ..results import PAGE, present, require_room_for_page


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run or a study.")],
    *,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where report.html goes. Default: that folder.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a report in another folder.")] = False,
    showing: o.Showing,
) -> None:
    """Draw a stored result again."""
    from ...files.own_folder import OwnFolder
    from ...planning.opening import open_results
    from ...planning.sizing.sizing import Sizing
    from ...sim.result_files import read_json

    result, target = open_results(folder), out or folder
    require_room_for_page(target, result.inputs, showing)
    if not showing.no_report:
        if target.exists() and not (overwrite or target.samefile(folder)):
            OwnFolder(target).require_absent([PAGE])
        target.mkdir(parents=True, exist_ok=True)
    summary = result.summary() if isinstance(result, Sizing) else read_json(folder / "summary.json")
    present(result, summary, folder, showing, target)
