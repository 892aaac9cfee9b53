"""`swapway design`: sites and sizes at the least yearly cost."""

from typing import Annotated

from typer import Exit, Option

from .. import options as o
from ..output import FAILED
from ..results import present


def design(
    scenario: o.Scenario,
    *,
    serve: Annotated[
        float, Option(metavar="SHARE", help="The share to serve of the trips that need a stop, such as 0.98.")
    ],
    max_p95_wait_min: o.MaxWait,
    controller: o.Controller = "balanced",
    runs: Annotated[int, Option(metavar="N", help="Replications of each design that is tried.")] = 4,
    seed: o.Seed = 0,
    equal: Annotated[bool, Option("--equal", help="Give all stations the same sizes.")] = False,
    build: Annotated[
        str, Option(metavar="A,B,...", help="Design any of swap, plug and both, and set them side by side.")
    ] = "",
    sets: o.Sets = None,
    workers: o.Workers,
    saving: o.Saving,
    showing: o.Showing,
) -> None:
    """Choose sites and sizes for the least yearly cost, and say whether they pay.

    If it is stopped, the same command resumes.
    """
    from ...planning.design.builds import builds_named
    from ...planning.design.design import find_design
    from ...runtime.specification import specify
    from ..scenarios import loaded
    from ..studies import Request

    request = Request(scenario, sets or [], [controller], seed, workers, saving, showing)
    plan = specify(loaded(scenario, sets, needs_stations=False), {}, [controller], seed)
    folder = request.folder(plan, "design", serve, max_p95_wait_min, equal, *builds_named(build))
    with request.options(plan, folder) as options:
        result = find_design(plan, options, serve, max_p95_wait_min, runs, equal, build)
    present(result, result.summary(), folder, showing)
    if not result.met:
        raise Exit(FAILED)
