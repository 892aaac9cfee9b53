"""A study as the report sees it: means with their intervals, by point and controller."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from ...core.errors import InputError, suggestion
from ...experiments.pooled_waits import POOLED_P95
from ...experiments.saturation import rate_key
from ...experiments.statistics import intervals, matched, shared
from ...experiments.study import NO_MONEY, Study
from ..metrics import derived
from ..theme import controller_colours
from ..words import NOT_RECORDED, listed, number, printable
from .run import node_names, rows_where

Point = Mapping[str, Any]
WORST_P95 = "worst_station_p95_wait_min"
_PERCENTILES = POOLED_P95, WORST_P95


class Estimate(NamedTuple):
    """A mean with its 95% interval. All is NaN if every replication failed, and the ends if only one ran."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @property
    def half(self) -> float:
        return (self.high - self.low) / 2

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.mean * factor, *sorted([self.low * factor, self.high * factor]))

    def margin(self, places: int | None = None) -> str:
        return f"± {number(self.half, places)}" if self.half > 1e-9 else ""


class PercentileEstimate(Estimate):
    """A percentile, whose interval reaches further on one side."""

    def margin(self, places: int | None = None) -> str:
        return f"({number(self.low, places)} to {number(self.high, places)})" if self.half > 1e-9 else ""


class Estimates:
    """Looks up a study's means, savings and rankings. A `point` has a value for each swept key."""

    def __init__(self, study: Study) -> None:
        if not isinstance(study, Study):
            raise InputError(
                f"This figure draws a Study, not a {type(study).__name__}. "
                "Pass the result of swapway.compare or swapway.sweep."
            )
        self.study, self.keys = study, list(study.varied)
        self.currency = printable(study.scenario["settings"]["currency"])
        self.colours = controller_colours(study.controllers)
        self.metrics = [name for name in study.runs if name not in (*self.keys, "controller", "replication")]
        pooled = study.waits is not None
        self.metrics += [POOLED_P95, WORST_P95] * pooled + list(derived(study.runs))
        self.wait = POOLED_P95 if pooled else "p95_wait_min"
        """The metric for the 95th percentile of the waits. Studies of version 0.1 lack the pooled one."""
        self.target_wait = WORST_P95 if pooled and len(set(study.stations["station"])) > 1 else self.wait
        """The metric that is held against the waiting-time target."""
        self.rate = rate_key(study.varied)
        """The swept key that sets an arrival rate, if there is one."""
        self.yardstick = next(iter(study.foresight), None)
        self._savings: dict[str, dict[tuple[Any, ...], Estimate]] = {}

    def restricted(self, runs: pd.DataFrame) -> "Estimates":
        """The estimates from only these rows of the study's `runs`."""
        study, on = self.study, [*self.keys, "controller", "replication"]
        if len(runs) == len(study.runs):
            return self
        tables = {name: getattr(study, name) for name in ("stations", "waits", "services")}
        kept: Any = {name: table.merge(runs[on]) for name, table in tables.items() if table is not None}
        return Estimates(replace(study, runs=runs, **kept))

    @cached_property
    def shared(self) -> "Estimates":
        """The estimates by which controllers are ranked: at each point, from the replications they share."""
        runs = self.study.runs
        if self.study.failures.empty or runs.empty:
            return self
        kept = []
        for rows in [rows for _, rows in runs.groupby(self.keys)] if self.keys else [runs]:
            foresees = rows["controller"].isin(self.study.foresight)
            rivals, others = rows_where(rows, ~foresees), rows_where(rows, foresees)
            kept.append(common := shared(others if rivals.empty else rivals, ["controller"]))
            if len(rivals):
                kept.append(rows_where(others, others["replication"].isin(common["replication"])))
        return self.restricted(pd.concat(kept).sort_index())

    def across_points(self, controller: str) -> "Estimates":
        """One controller's estimates from the replications that it finished at every point."""
        if self.study.failures.empty:
            return self
        return self.restricted(shared(self.at(self.study.runs, {"controller": controller}), self.keys))

    @cached_property
    def _finished(self) -> Counter[tuple[Any, ...]]:
        return Counter(self.study.runs[[*self.keys, "controller"]].itertuples(index=False, name=None))

    def finished(self, controller: str, point: Point) -> int:
        """How many replications a controller's means rest on at a point."""
        return self._finished[*(point[key] for key in self.keys), controller]

    def runs_text(self, controller: str, point: Point) -> str:
        """`finished` in words, such as "8 of 10 runs". Empty in a study without failures."""
        if self.study.failures.empty:
            return ""
        return f"{self.finished(controller, point)} of {self.study.replications} runs"

    def runs_note(self, point: Point) -> str:
        """A sentence for a caption on the controllers whose means rest on fewer replications, if any."""
        counts = [
            f"{self.runs_text(name, point)} for {printable(name)}"
            for name in self.study.controllers
            if self.finished(name, point) < self.study.replications
        ]
        return f" The means rest on only {listed(counts)}, and so on other traffic." * bool(counts)

    def keyed(self, table: pd.DataFrame, *more: str) -> dict[tuple[Any, ...], Estimate]:
        """A table of intervals, by the swept keys' values, the controller, any `more` and the metric."""
        columns = [*self.keys, "controller", *more, "figure", "mean", "low", "high"]
        return {row[:-3]: Estimate(*row[-3:]) for row in table[columns].itertuples(index=False, name=None)}

    @cached_property
    def _summary(self) -> dict[tuple[Any, ...], Estimate]:
        study, by = self.study, [*self.keys, "controller"]
        more = derived(study.runs) | {"cost_less_delay": study.runs["system_cost"] - study.runs["delay_cost"]}
        tables = [study.summary(), intervals(study.runs.assign(**more), by, list(more))]
        if self.recorded(WORST_P95):
            worst_first = study.pooled_p95_wait(True).sort_values("mean", ascending=False, kind="stable")
            tables.append(worst_first.drop_duplicates(by).assign(figure=WORST_P95))
        found = self.keyed(pd.concat(tables))
        return found | {key: PercentileEstimate(*found[key]) for key in found if key[-1] in _PERCENTILES}

    @cached_property
    def _station_names(self) -> dict[str, str]:
        return next((node_names(run.nodes) for run in self.study.examples.values()), {})

    def station_name(self, node: str) -> str:
        return self._station_names.get(node, printable(node))

    @cached_property
    def gaps(self) -> pd.DataFrame:
        return self.study.gaps()

    @cached_property
    def saturation(self) -> pd.DataFrame:
        return self.shared.study.saturation()

    def of(self, controller: str, metric: str, point: Point) -> Estimate:
        return self._summary.get((*(point[key] for key in self.keys), controller, metric), Estimate())

    def recorded(self, metric: str) -> bool:
        return metric in self.metrics

    def ever(self, metric: str) -> bool:
        """Whether a metric is other than zero in any replication."""
        return metric in self.study.runs and bool(self.study.runs[metric].to_numpy().any())

    def saving(self, controller: str, baseline: str, point: Point, part: str = "saving") -> Estimate:
        """The baseline's system cost less the controller's, on the same vehicles.

        With `part` as "whole", it is the baseline's net system cost in the replications that both finished.
        """
        if baseline not in self._savings:
            others, base = matched(self.study.runs, self.keys, baseline)
            cost, by = base["system_cost"], [*self.keys, "controller"]
            parts = {"saving": cost - others["system_cost"], "whole": cost - base.get("through_cost", 0)}
            self._savings[baseline] = self.keyed(intervals(others.assign(**parts), by, list(parts)))
        return self._savings[baseline].get((*(point[key] for key in self.keys), controller, part), Estimate())

    def saving_share(self, controller: str, baseline: str, point: Point) -> Estimate:
        """The saving in per cent of the baseline's net system cost, or of the whole if that is unknown."""
        whole = abs(self.saving(controller, baseline, point, "whole").mean)
        return self.saving(controller, baseline, point).times(100 / whole) if whole > NO_MONEY else Estimate()

    def gap(self, controller: str, point: Point) -> Estimate:
        """The system cost above the oracle's, in per cent as in `saving_share`."""
        return self.saving_share(controller, self.yardstick or "", point).times(-1)

    @property
    def share_note(self) -> str:
        """What percentages are taken of, unless that goes without saying."""
        if not self.recorded("net_cost"):
            return f" Percentages are of the whole system cost, as that of through traffic is {NOT_RECORDED}."
        return " Percentages leave out the cost of through traffic." * self.ever("through_cost")

    def ranked(self, point: Point) -> list[str]:
        """The controllers without foresight, cheapest first on the replications that they share."""
        costs = {name: self.shared.of(name, "system_cost", point).mean for name in self.study.controllers}
        finished = [name for name, cost in costs.items() if not math.isnan(cost)]
        rivals = [name for name in finished if name not in self.study.foresight]
        return sorted(rivals or finished, key=costs.__getitem__)

    @staticmethod
    def at(table: pd.DataFrame, point: Point) -> pd.DataFrame:
        for key, value in point.items():
            table = rows_where(table, table[key] == value)
        return table

    def axes(self) -> list[str]:
        """The varied keys, led by the one that is best drawn along x."""
        return sorted(self.keys, key=lambda key: (key != self.rate, -len(self.study.varied[key])))

    def points(self, free: Sequence[str] = ()) -> list[Point]:
        """Each combination of the keys that are not free."""
        keys = [key for key in self.keys if key not in free]
        combinations = product(*(self.study.varied[key] for key in keys))
        return [dict(zip(keys, values, strict=True)) for values in combinations]

    def point(self, at: Point | None, free: Sequence[str] = ()) -> Point:
        """The point that a user's `at` selects. Keys that it leaves out take their first value."""
        fixed = {key: values for key, values in self.study.varied.items() if key not in free}
        if not isinstance(at, Mapping | None):
            raise InputError(f"at should map varied keys to their values, not {at!r}.")
        for key, value in (at or {}).items():
            if value not in fixed[chosen(key, list(fixed), "key to hold fixed")]:
                raise InputError(f"{key} was not run at {value!r}. Its values are {fixed[key]}.")
        return {key: values[0] for key, values in fixed.items()} | dict(at or {})


def chosen(name: str | None, known: Sequence[str], kind: str) -> str:
    """The name if it is known, or the first if none is given."""
    if name is None and known:
        return known[0]
    if name is None or name not in known:
        hint = suggestion(str(name), known) if known else ""
        raise InputError(f"This study has no {kind} {name!r}. {hint}")
    return name


def value_text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else printable(value)


def point_text(point: Point) -> str:
    return ", ".join(f"{printable(key)} = {value_text(value)}" for key, value in point.items())


def point_note(point: Point) -> str:
    return f" At {point_text(point)}." if point else ""
