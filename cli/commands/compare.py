"""`swapway compare`: several controllers on one scenario."""

from .. import options as o


def compare(
    scenario: o.Scenario,
    *,
    controllers: o.Controllers = o.DEFAULT_CONTROLLERS,
    runs: o.Runs = o.DEFAULT_RUNS,
    seed: o.Seed = 0,
    precision: o.Precision,
    sets: o.Sets = None,
    workers: o.Workers,
    saving: o.Saving,
    showing: o.Showing,
) -> None:
    """Compare controllers on the same vehicles, with 95% intervals.

    If it is stopped, the same command resumes from there.
    """
    from ..studies import Request

    Request(scenario, sets or [], controllers, seed, workers, saving, showing).study([], runs, precision)
