"""`swapway appraise`: what a network costs, earns and serves in a year."""

from typing import Annotated

from typer import Option

from .. import options as o
from ..results import present


def appraise(
    scenario: o.Scenario,
    *,
    controller: o.Controller = "balanced",
    seed: o.Seed = 0,
    max_p95_wait_min: Annotated[
        float | None,
        Option(metavar="MINUTES", help="A wait target for the controller. Default: the scenario's, if any."),
    ] = None,
    sets: o.Sets = None,
    workers: o.Workers,
    saving: o.Saving,
    showing: o.Showing,
) -> None:
    """Simulate a calendar year, and say what the stations cost, earn and serve.

    If it is stopped, the same command resumes.
    """
    from ...planning.appraisal.appraisal import find_appraisal
    from ..studies import Request

    request = Request(scenario, sets or [], [controller], seed, workers, saving, showing)
    plan = request.specification([])
    folder = request.folder(plan, "appraise", max_p95_wait_min)
    with request.options(plan, folder) as options:
        result = find_appraisal(plan, options, max_p95_wait_min)
    present(result, result.summary(), folder, showing)
