"""Opening a folder of results, whichever command wrote it."""

import os
from pathlib import Path

from ..sim.results import Run, open_run
from .design.design import Design
from .siting.proposal import Proposal
from .siting.site import Siting
from .storage.stored import read_summary
from .study import Study, open_study


def open_results(folder: str | os.PathLike[str]) -> Run | Study | Proposal:
    """The run, study, siting or design that is stored in `folder`, by this version or an earlier one.

    That is the folder that a command's `--out`, or a result's `save`, was given. One that holds no whole
    result raises `InputError`.
    """
    summary = read_summary(path := Path(folder))
    for kind in Siting, Design:
        if summary.get("kind") == kind.KIND:
            return kind.opened(path, summary)
    return open_study(path, summary) if summary.get("kind") == "study" else open_run(path)
