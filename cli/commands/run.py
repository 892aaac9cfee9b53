"""`swapway run`: one simulation."""

from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Option

from ...core.collector import lasting_imports
from .. import options as o
from ..results import RESULTS, folder_name, present, require_room_for_page
from ..scenarios import loaded


def run(
    scenario: o.Scenario,
    *,
    controller: o.Controller = o.DEFAULT_CONTROLLER,
    seed: o.Seed = 0,
    replication: Annotated[int, Option(metavar="N", help="Repeat this replication of a study.")] = 0,
    sets: o.Sets = None,
    saving: o.Saving,
    showing: o.Showing,
) -> None:
    """Simulate a scenario once, with all its tables."""
    world = loaded(scenario, sets)
    with lasting_imports():
        from ...sim.results import inputs_of, require_room_for_run, run_folder
        from ...sim.simulate import simulate

    usual = RESULTS / folder_name(world.name, controller.rpartition(":")[2])
    inputs = inputs_of(world)
    folder = saving.out or (usual if saving.overwrite else None)
    if folder:
        require_room_for_run(run_folder(folder, inputs), saving.csv, saving.overwrite)
        require_room_for_page(folder, inputs, showing)
    else:
        run_folder(RESULTS, inputs).require_room([])
    result = simulate(world, controller, seed, replication=replication, progress=True)
    folder = folder or _new_folder(usual)
    result.save(folder, csv=saving.csv, overwrite=saving.overwrite)
    present(result, result.summary(), folder, showing)


def _new_folder(usual: Path) -> Path:
    """Create a new, numbered folder at once, so that parallel runs never share one."""
    folder, numbers = usual, count(2)
    while True:
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            return folder
        folder = usual.with_name(f"{usual.name}-{next(numbers)}")
