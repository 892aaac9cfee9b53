"""`swapway size`: the fewest batteries for a waiting-time target."""

from typing import Annotated

from typer import Exit, Option

from .. import options as o
from ..output import FAILED
from ..results import present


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
    also: Annotated[
        str,
        Option(metavar="A,B,...", help="Size any of bays, chargers, plugs and grid_kw too, at least cost."),
    ] = "",
    sets: o.Sets = None,
    workers: o.Workers,
    saving: o.Saving,
    showing: o.Showing,
) -> None:
    """Find the fewest batteries that meet a waiting-time target."""
    from ...planning.sizing.size import find_sizes, free_sizes
    from ..studies import Request

    request = Request(scenario, sets or [], [controller], seed, workers, saving, showing)
    plan = request.specification([])
    folder = request.folder(plan, "size", max_p95_wait_min, free_sizes(also))
    with request.options(plan, folder) as options:
        sizing = find_sizes(plan, options, max_p95_wait_min, runs, max_batteries, also)
    present(sizing, sizing.summary(), folder, showing)
    if not sizing.met:
        raise Exit(FAILED)
