"""`swapway size`: the fewest batteries for a waiting-time target."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ...report.words import printable
from .. import options as o
from ..output import FAILED, console, print_json, print_text
from ..results import publish

if TYPE_CHECKING:
    from ...experiments.sizing import Sizing


def size(
    scenario: o.Scenario,
    *,
    max_p95_wait_min: o.MaxWait,
    controller: o.Controller = o.DEFAULT_CONTROLLER,
    runs: Annotated[
        int, Option(metavar="N", help="Replications of each size that is tried.")
    ] = o.DEFAULT_RUNS,
    seed: o.Seed = 0,
    max_batteries: Annotated[int, Option(metavar="N", help="The most that a station may have.")] = 500,
    sets: o.Sets = None,
    workers: o.Workers,
    saving: o.Saving,
    showing: o.Showing,
) -> None:
    """Find the fewest batteries that meet a waiting-time target."""
    from ...experiments.sizing import find_sizes
    from ..studies import Request

    request = Request(scenario, sets or [], [controller], seed, workers, saving, showing)
    plan = request.design([])
    folder = request.folder(plan, "size", max_p95_wait_min)
    with request.means(plan, folder) as means:
        sizing = find_sizes(plan, means, max_p95_wait_min, runs, max_batteries)
    if showing.json:
        print_json(sizing.summary())
    else:
        _print_sizing(sizing)
    publish(sizing.study, folder, showing)
    if not sizing.met:
        raise Exit(FAILED)


def _print_sizing(sizing: "Sizing") -> None:
    from rich import box
    from rich.table import Table

    study, total = sizing.study, sum(sizing.batteries.values())
    target = f"a p95 wait of {study.max_p95_wait_min:g} min at each station under {study.controllers[0]}"
    if sizing.met:
        print_text(
            f"{total} batteries meet {target}, confirmed on {study.replications} fresh replications.\n"
        )
    else:
        print_text(f"No size was found that meets {target}. These were tried last.\n")
    table = Table("Station", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in "Batteries", "Search found", "p95 wait, min", "95% interval":
        table.add_column(heading, justify="right")
    for name, batteries, found, wait, low, high in sizing.stations.itertuples(index=False):
        interval = f"{max(low, 0):.2f} to {high:.2f}" if study.replications > 1 else ""
        table.add_row(printable(name), str(batteries), str(found), f"{wait:.2f}", interval)
    console().print(table)
