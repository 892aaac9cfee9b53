"""What each class of vehicle got from swapping and from the plugs, in a run or in a study."""

from typing import NamedTuple

import pandas as pd

from ...experiments.statistics import intervals, ratios
from ...experiments.study import Study
from ...sim.results import Run
from ..words import printable
from .study import Estimate, Estimates, Point

_GROUP = ["vehicle_class", "service", "controller"]
_SUMS = "visits", "left", "kwh"
_MEANS = "mean_wait_min", "p95_wait_min", "mean_stay_min", "mean_delay_min"


class Served(NamedTuple):
    """One class of vehicle at one service under one controller."""

    vehicle_class: str
    service: str
    controller: str
    metrics: dict[str, Estimate]
    """The estimate of each column of `run.services`."""

    @property
    def class_name(self) -> str:
        return "All vehicles" if self.vehicle_class == "default" else printable(self.vehicle_class)


def is_mixed(result: Run | Study) -> bool:
    """Whether anyone used a plug, or several classes stopped. If not, the totals say it all."""
    table = result.services
    return table is not None and ("plug" in {*table["service"]} or len({*table["vehicle_class"]}) > 1)


def served(result: Run | Study, at: Point | None = None) -> list[Served]:
    """What each class got from each service, sorted by class, with swaps first, and then by controller.

    Counts are means over the replications, and times are means over all their visits.
    """
    if isinstance(result, Run):
        controllers, table = (
            [result.controller],
            result.services.assign(controller=result.controller, replication=0),
        )
        runs = table.filter(["controller", "replication"]).drop_duplicates()
    else:
        data, controllers = Estimates(result), list(result.controllers)
        runs = data.at(result.runs, point := data.point(at)).filter(["controller", "replication"])
        table = pd.DataFrame() if result.services is None else data.at(result.services, point)
    if table.empty:
        return []
    # A replication in which a class never used a service has no row for it, and counts as zero.
    groups = runs.merge(table.filter(["vehicle_class", "service"]).drop_duplicates(), how="cross")
    table = groups.merge(table.filter([*groups, *_SUMS, *_MEANS]), how="left").fillna(0)
    visits = pd.Series(table["visits"])
    means = [ratios(table, _GROUP, visits * table[name], visits).assign(figure=name) for name in _MEANS]
    found: dict[tuple[str, str, str], dict[str, Estimate]] = {}
    for row in pd.concat([intervals(table, _GROUP, _SUMS), *means]).to_dict("records"):
        metrics = found.setdefault((row["vehicle_class"], row["service"], row["controller"]), {})
        metrics[row["figure"]] = Estimate(row["mean"], row["low"], row["high"])
    order = sorted(found, key=lambda key: (key[0], key[1] != "swap", controllers.index(key[2])))
    return [Served(*key, found[key]) for key in order]
