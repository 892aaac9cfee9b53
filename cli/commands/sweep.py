"""`swapway sweep`: a comparison at each value of some keys."""

from typing import Annotated

from typer import Option

from .. import options as o


def sweep(
    scenario: o.Scenario,
    *,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUES", help="A list, such as 0.5,1,1.5, or FIRST:LAST:STEP. Repeat for more keys."
        ),
    ],
    controllers: o.Controllers = o.DEFAULT_CONTROLLERS,
    runs: o.Runs = o.DEFAULT_RUNS,
    seed: o.Seed = 0,
    max_p95_wait_min: o.MaxWait = 5.0,
    precision: o.Precision,
    sets: o.Sets = None,
    workers: o.Workers,
    saving: o.Saving,
    showing: o.Showing,
) -> None:
    """Compare controllers over the values of scenario keys.

    A sweep of an arrival rate also says where each controller stops meeting the waiting-time target.
    """
    from ..studies import Request

    request = Request(scenario, sets or [], controllers, seed, workers, saving, showing)
    request.study(vary, runs, precision, max_p95_wait_min)
