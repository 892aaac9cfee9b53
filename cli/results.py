"""What a command does with a result: name its folder, print it, and draw its page."""

import re
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.collector import collector_paused
from .options import Showing
from .output import console, print_json, tell, warn
from .repeating import record_command

if TYPE_CHECKING:
    from ..experiments.study import Study
    from ..files.own_folder import InputFiles
    from ..planning.siting.proposal import Proposal
    from ..planning.sizing.sizing import Sizing
    from ..sim.results import Run

RESULTS, PAGE = Path("results"), "report.html"


def require_room_for_page(folder: Path, inputs: "InputFiles", showing: Showing) -> None:
    """Check before the work starts that the page, which is written last, would replace no user's file."""
    from ..runtime.storage.folder import result_folder

    if not showing.no_report:
        result_folder(folder, inputs).require_room([PAGE])


@collector_paused()
def present(
    result: "Run | Study | Sizing | Proposal",
    summary: object,
    folder: Path,
    showing: Showing,
    page_in: Path | None = None,
) -> None:
    record_command(result.scenario, folder)
    if showing.json:
        print_json(summary)
    else:
        from ..report.terminal import print_summary

        print_summary(result, console())
    warn(*result.scenario.get("warnings", ()))  # version 0.1 stored none
    tell(f"\nResults: {folder}")
    if showing.no_report:
        return
    from ..report.page.html import write_report

    page = write_report(result, (page_in or folder) / PAGE)
    tell(f"Report:  {page}")
    if showing.open and not webbrowser.open(page.resolve().as_uri()):
        warn("no browser was found to open it.")


def folder_name(*parts: str) -> str:
    return "-".join(re.sub(r"[\W_]+", "-", part)[:40].strip("-") or "scenario" for part in parts)
