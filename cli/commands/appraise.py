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
    risks: Annotated[
        bool, Option("--risks", help="Move demand, consumption, the prices and the discount rate in turn.")
    ] = False,
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=A,B", help="Move a key of your own to each of these values.")
    ] = None,
    sets: o.Sets = None,
    workers: o.Workers,
    saving: o.Saving,
    showing: o.Showing,
) -> None:
    """Simulate a calendar year, and say what the stations cost, earn and serve.

    It writes the business case as a page and a workbook. If it is stopped, the same command resumes.
    """
    from ...planning.appraisal.appraisal import find_appraisal
    from ..scenarios import located
    from ..studies import Request
    from ..values import sweeps

    request = Request(scenario, sets or [], [controller], seed, workers, saving, showing)
    plan = request.specification([])
    varied = {
        key: [located(scenario, key, value) for value in each] for key, each in sweeps(vary or []).items()
    }
    folder = request.folder(plan, "appraise", max_p95_wait_min)
    with request.options(plan, folder) as options:
        result = find_appraisal(plan, options, max_p95_wait_min, risks, varied)
    present(result, result.summary(), folder, showing)
