"""Whether a ranking depends on the stock that was used up, and how long a run would settle it.

The accounts value stock as if it were recharged steadily and in time. A controller may do better than that,
by waiting for a cheap night, or far worse, by charging only once drivers wait. A short run cannot show which.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from ..core.errors import InputError
from ..runtime.specification import HOURS, Point
from ..sim.footprint import large_footprint
from .saturation import rate_key
from .statistics import shared
from .study import NO_MONEY, Study

# These limits are chosen, not derived.
LONG_RUN_H = 12 * 24.0
MOST_FROM_STOCK = 0.5  # a warning comes if more than this share of the energy sold came from stock
LONGER_WAIT_MIN = 2.0


class StockWarning(NamedTuple):
    """A warning if `best` may not be cheaper than `rival`. Each is a row of means with its labels."""

    reason: Literal["lives on stock", "lead", "runs short"]
    best: dict[str, Any]
    rival: dict[str, Any]


def stock_warnings(study: Study) -> list[StockWarning]:
    """At most one warning per point. With one controller the points compete, unless a rate is swept."""
    if "stock_used_cost" not in study.runs:  # versions 0.1 and 0.2 did not record it
        return []
    runs, keys = study.runs.loc[~study.runs["controller"].isin(study.foresight)], list(study.varied)
    by_controller = runs["controller"].nunique() > 1
    if not by_controller and (not keys or rate_key(study.varied) or HOURS in keys):
        return []
    contests = [rows for _, rows in runs.groupby(keys, sort=False)] if keys and by_controller else [runs]
    hours, found = study.scenario["settings"]["time"]["hours"], []
    for rows in contests:
        rows = shared(rows, ["controller"] if by_controller else keys)
        means: Any = rows.groupby([*keys, "controller"], sort=False, as_index=False).mean()
        best, *rivals = means.sort_values("system_cost", kind="stable").to_dict("records")
        found += [*_warnings(best, rivals, best.get(HOURS, hours))][:1]
    return found


def _warnings(best: dict[str, Any], rivals: list[dict[str, Any]], hours: float) -> Iterator[StockWarning]:
    if rivals and best["stock_used_kwh"] > MOST_FROM_STOCK * best["sold_kwh"] > 0:
        yield StockWarning("lives on stock", best, rivals[0])
    for rival in rivals:
        more_stock = best["stock_used_cost"] - rival["stock_used_cost"]
        # The two would change places if stock were worth nothing, or twice as much.
        if rival["system_cost"] - best["system_cost"] < abs(more_stock) - NO_MONEY:
            yield StockWarning("lead", best, rival)
        waits_longer = best["mean_wait_min"] > rival["mean_wait_min"] + LONGER_WAIT_MIN
        if waits_longer and best["stock_used_kwh"] > rival["stock_used_kwh"] and hours < LONG_RUN_H:
            yield StockWarning("runs short", best, rival)


def longer_hours(points: Sequence[Point]) -> float | None:
    """The hours for a longer run: 12 days or four times as long, as files allow. None if not even twice."""
    hours = max(point.scenario.settings.time.hours for point in points)
    longer = max(LONG_RUN_H, 4 * hours)
    while longer >= 2 * hours:
        with suppress(InputError):
            if all(_can_be_longer(point, longer) for point in points):
                return longer
        longer /= 2
    return None


def _can_be_longer(point: Point, hours: float) -> bool:
    """Whether a run of `hours` is worthwhile. It is not if the listed trips end in its first half."""
    longer = point.scenario.changed({HOURS: hours})
    large_footprint(longer)  # refuses work past the limit
    return not longer.trips or max(trip.depart_h for trip in longer.trips) > hours / 2
