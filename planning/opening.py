"""Opening a folder of results, whichever command wrote it."""

import os
from pathlib import Path

from ..experiments.study import Study, open_study
from ..runtime.storage.folder import SIZING
from ..runtime.storage.stored import read_summary
from ..sim.result_files import stored_json
from ..sim.results import Run, open_run
from .appraisal.appraisal import Appraisal
from .design.design import Design
from .siting.proposal import Proposal
from .siting.site import Siting
from .sizing.sizing import Sizing, open_sizing


def open_results(folder: str | os.PathLike[str]) -> Run | Study | Sizing | Proposal:
    """The run, study, sizing, siting, design or appraisal that is stored in `folder`, by any version so far.

    That is the folder that a command's `--out`, or a result's `save`, was given. One that holds no whole
    result raises `InputError`.
    """
    summary = read_summary(path := Path(folder))
    for kind in Siting, Design, Appraisal:
        if summary.get("kind") == kind.KIND:
            return kind.opened(path, summary)
    if summary.get("kind") != "study":
        return open_run(path)
    # A sizing that version 0.2 or 0.1 stored names no causes, and opens as its study, as it did then.
    study, sizing = open_study(path, summary), stored_json(path / SIZING, "kind batteries causes")
    return open_sizing(path, sizing, study) if sizing else study
