"""What a user gives up for a quicker run: the time, cost and waits of a setting, beside the default's."""

from statistics import fmean
from typing import Any

from .gauge import SHARED, Row, skipped
from .side_by_side import Measured, Work, at_once, change_in_cost
from .speed import KOREA

RUNS = 5
PLANNING = [{"time.interval_min": 120}, {"control.horizon_hours": 8}]
SMALL_SWARM = {"control.swarm_size": 4, "control.swarm_iterations": 3}


def rows(name: str, work: Work, settings: list[dict[str, Any]]) -> list[Row]:
    usual, *results = at_once(work, *(work._replace(overrides=keys) for keys in settings))

    def wait_min(result: Measured) -> float:
        return fmean(totals["mean_wait_min"] for totals in result.totals)

    found = []
    for keys, result in zip(settings, results, strict=True):
        change, half_width = change_in_cost(result, usual)
        # The first replication also finds the routes.
        usual_s, taken_s = fmean(usual.seconds[1:]), fmean(result.seconds[1:])
        measured = (
            f"time {taken_s / usual_s:.2f} of {usual_s:.3g} s; cost {change:+.1f} ± {half_width:.1f}%; "
            f"mean wait {wait_min(result):.2f} min against {wait_min(usual):.2f}"
        )
        setting = ", ".join(f"{key} = {value}" for key, value in keys.items())
        found.append((f"{work.controller} on {name}: {setting}", measured, "quicker", taken_s < usual_s))
    return found


def measure() -> list[Row]:
    found = rows("motorway", Work("motorway", "m3", RUNS), [*PLANNING, SMALL_SWARM])
    found += rows("motorway", Work("motorway", "mpc", RUNS), PLANNING)
    if not SHARED.is_dir():
        return [*found, skipped("Through traffic in Korea")]
    return found + rows("korea", Work(KOREA, "offpeak", 3), [{"demand.through_traffic": False}])
