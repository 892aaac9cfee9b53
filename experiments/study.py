"""The result of many replications, and the statistics that are drawn from it."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError, suggestion
from ..files.own_folder import InputFiles, Writer
from ..runtime.storage.examples import Example
from ..runtime.storage.folder import LATER_TABLES, TABLES
from ..runtime.storage.stored import StoredStudy, read_study, save_study, write_tables
from ..sim.foresight import NO_OPTIMUM, no_yardstick
from ..sim.result_files import FORMAT, opening, records
from ..sim.results import Run
from .pooled_waits import pooled_p95
from .saturation import saturation, wait_target
from .statistics import intervals, matched, ratios

NO_MONEY = 1e-6  # a smaller sum of money is a rounding error: it counts as zero, and nothing is divided by it
_SUMMARY_FIELDS = "controllers", "varied", "seed", "replications", "max_p95_wait_min", "precision"
_LATER_FIELDS = "caveats", "longer_run", "busiest_point"  # version 0.1 stored none of these


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Replications of several controllers at one point (a comparison) or at many (a sweep).

    `compare`, `sweep` and `open_results` return one. Every table begins with one column per varied key.
    Intervals are Student's, at 95%; with a single replication `low` and `high` are NaN.
    """

    runs: pd.DataFrame
    """One row per finished replication: the varied keys, `controller`, `replication` and the totals."""
    stations: pd.DataFrame
    """One row per finished replication and `station`, with that station's metrics."""
    failures: pd.DataFrame
    """One row per failed replication, with its `error` and the `command` that repeats it."""
    controllers: tuple[str, ...]
    """The controllers' names, in the order given."""
    varied: dict[str, list[Any]]
    """Each swept key's values as they stand in its column: all numbers, all booleans or all text."""
    seed: int
    """The seed. With a replication's number, it fixes that replication's traffic, stock and outages."""
    replications: int
    """How many replications each controller was given at each point."""
    scenario: dict[str, Any]
    """The scenario's description as in a `Run`, before any key is varied."""
    examples: dict[str, Run]
    """By controller: its first replication at the first point, with all tables. Absent if that failed."""
    max_p95_wait_min: float
    """The wait target of `saturation`."""
    precision: dict[str, Any] | None = None
    """If a precision was asked for: the `target`, the widest half-width `reached`, and if it is `met`."""
    waits: pd.DataFrame | None = field(default=None, kw_only=True)
    """By replication and `station`: how many `visits` waited `wait_min`, to 1%. Version 0.1 kept none."""
    services: pd.DataFrame | None = field(default=None, kw_only=True)
    """By replication: the rows of `run.services`. Versions 0.1 and 0.2 kept none."""
    busiest_point: dict[str, Any] = field(default_factory=dict, kw_only=True)
    """A sweep's point with the most expected trips. Ties go to the fewest batteries and bays."""
    busiest_examples: dict[str, Run] = field(default_factory=dict, kw_only=True)
    """Like `examples`, at `busiest_point`. Empty if that is the first point."""
    foresight: tuple[str, ...] = field(default=("oracle",), kw_only=True)
    """The controllers that were told the future. They are not ranked, and the first is the benchmark."""
    caveats: list[list[str]] = field(default_factory=list, kw_only=True)
    """For each of the `points`: why another controller may cost less than the benchmark."""
    longer_run: str = field(default="", kw_only=True)
    """The command for a long enough run, if the ranking depends on the stock that was used up."""
    inputs: InputFiles = field(default_factory=InputFiles, kw_only=True)
    """The scenario's input files, which saving must never overwrite."""

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "foresight", tuple(name for name in self.foresight if name in self.controllers)
        )

    def __repr__(self) -> str:
        name, failed = self.scenario["settings"]["name"], len(self.failures)
        over = f" over {', '.join(self.varied)}" if self.varied else ""
        counts = f"{self.replications} replications each" + (f", {failed} FAILED" if failed else "")
        return f"<Study of {name!r} under {', '.join(self.controllers)}{over}: {counts}>"

    @property
    def points(self) -> list[dict[str, Any]]:
        """Each combination of the varied keys' values. A comparison has one, which is empty."""
        return [dict(zip(self.varied, values, strict=True)) for values in product(*self.varied.values())]

    def summary(self) -> pd.DataFrame:
        """By point, `controller` and `figure`: `mean`, `low`, `high`, and the counts `runs` and `failed`.

        The metrics are the totals of a run, and `pooled_p95_wait_min`. `figure` holds their names.
        """
        return _in_groups(self._means(self.runs), self.pooled_p95_wait())

    def station_summary(self) -> pd.DataFrame:
        """The same as `summary`, by `station`."""
        return _in_groups(self._means(self.stations, "station"), self.pooled_p95_wait(by_station=True))

    def pooled_p95_wait(self, by_station: bool = False) -> pd.DataFrame:
        """The rows of `summary` for `pooled_p95_wait_min`, or with `by_station` those of `station_summary`.

        Their `mean` is the 95th percentile of the waits over the visits of all replications. A study of
        version 0.1 has no such rows.
        """
        by = [*self.varied, "controller", *["station"] * by_station]
        if self.waits is None:
            return pd.DataFrame(columns=pd.Index([*by, "figure", "mean", "low", "high", "runs", "failed"]))
        table = pooled_p95(self.waits, self.stations if by_station else self.runs, by)
        return table.assign(failed=self.replications - table["runs"])

    def paired(self, baseline: str | None = None) -> pd.DataFrame:
        """As `summary`, for each other controller's metrics less the baseline's on the same vehicles.

        `baseline` is a controller's name, by default the first. A negative cost is a saving.
        """
        if baseline is not None and baseline not in self.controllers:
            raise InputError(f"This study has no {baseline!r}. {suggestion(str(baseline), self.controllers)}")
        others, base = matched(self.runs, list(self.varied), baseline or self.controllers[0])
        metrics = self._metrics(self.runs)
        return self._intervals(others.assign(**{name: others[name] - base[name] for name in metrics}))

    def gaps(self) -> pd.DataFrame:
        """By point and `controller`: the system cost above the oracle's. Empty without the oracle.

        The oracle is `oracle`, or else the first controller that declares `foresight = True`. `caveat` is
        empty, or says why it is no yardstick at this point.

        `mean`, `low` and `high` are money; `share`, `share_low` and `share_high` are the same as shares of
        the oracle's mean. `net_share`, `net_share_low` and `net_share_high` are shares of that mean less
        its `through_cost`, which no controller can change. They are NaN in a study of version 0.1.
        """
        others, base = matched(self.runs, list(self.varied), self.foresight[0] if self.foresight else None)
        by, best = [*self.varied, "controller"], base["system_cost"]
        net = best - base.get("through_cost", math.nan)
        table = others.assign(system_cost=others["system_cost"] - best, share=best, net_share=net)
        gaps = intervals(table, by, ["system_cost"]).drop(columns="figure")
        for name in "share", "net_share":
            whole = intervals(table, by, [name])["mean"].abs()
            for column, end in (name, "mean"), (f"{name}_low", "low"), (f"{name}_high", "high"):
                gaps[column] = gaps[end] / whole.where(whole > NO_MONEY)
        return gaps.assign(caveat=pd.Series(self._gap_caveats(gaps), dtype="str"))

    def saturation(self, max_p95_wait_min: float | None = None) -> pd.DataFrame:
        """By `controller` and the other keys: at which swept arrival rate the target stops being met.

        The target is `max_p95_wait_min` minutes, by default the sweep's own. It is met while every station's
        `pooled_p95_wait_min` is within it, no vehicle that set out is lost, and at most 5% of the visits end
        with the driver leaving the queue.

        The arrival rate is `demand.scale`, or a flow's `per_hour` or its `factor`.
        `last_met` and `first_missed` are swept values, and NaN where there is none. `scale` is
        interpolated between them, and `vehicles_per_h` is the mean arrival rate there. `cause` is `wait`,
        `unfinished`, `stranded` or `left_queue`, and empty if the target is met throughout. `coarse` says
        that the two values lie too far apart to tell the scale within 10%. `station` is where the waits pass
        the target first, and empty if several miss it in a coarse step. `undecided` lists the swept values
        at which the intervals of the waits include the target. No rows unless a rate is swept.
        """
        target = self.max_p95_wait_min if max_p95_wait_min is None else wait_target(max_p95_wait_min)
        waits = self.pooled_p95_wait(by_station=True) if self.waits is not None else None
        return saturation(self.runs, waits, self.varied, self.scenario["settings"]["time"], target)

    def save(self, folder: str | os.PathLike[str], *, csv: bool = False, overwrite: bool = False) -> Path:
        """Write the study to `folder`, which it returns. With `csv`, the tables are written as CSV too.

        An earlier result there is replaced only with `overwrite`, and a file of your own never.
        """
        return save_study(stored_study(self), Path(folder), csv, overwrite)

    def _gap_caveats(self, gaps: pd.DataFrame) -> list[str]:
        rows = [(tuple(row[key] for key in self.varied), row) for row in gaps.to_dict("records")]
        reasons = dict(zip(product(*self.varied.values()), self.caveats, strict=False))
        cheaper: dict[tuple[Any, ...], list[Any]] = {}
        for point, row in rows:
            if row["mean"] < -NO_MONEY:
                cheaper.setdefault(point, []).append(row)

        def caveat(point: tuple[Any, ...]) -> str:
            if point not in cheaper:
                return no_yardstick(self.foresight[0], reasons.get(point, []))
            best = min(cheaper[point], key=lambda row: row["mean"])
            beaten = f"{best['controller']} cost less on the same vehicles"
            beaten += "" if best["high"] < 0 else ", though not significantly"
            why = "; ".join(reasons.get(point) or [NO_OPTIMUM])
            return f"{self.foresight[0]} is no yardstick here: {beaten}. Why it can be beaten: {why}."

        return [caveat(point) for point, _ in rows]

    def _metrics(self, table: pd.DataFrame) -> list[str]:
        labels = {*self.varied, "controller", "replication", "station"}
        return [name for name in table.columns if name not in labels]

    def _means(self, table: pd.DataFrame, *more: str) -> pd.DataFrame:
        """The means with their intervals. A cost per swap or kWh is a ratio of sums over replications."""
        result, ends = self._intervals(table, *more), ["mean", "low", "high"]
        for name in {"cost_per_swap", "cost_per_kwh"} & set(table):
            cost = pd.Series(table["full_cost"])
            units = table["swaps"] - table["releases"] if name == "cost_per_swap" else cost / table[name]
            by, rows = [*self.varied, "controller", *more], result["figure"]
            pooled = ratios(table, by, cost, pd.Series(units).fillna(0))
            result.loc[rows == name, ends] = pooled[ends].to_numpy()
            for count in "runs", "failed":
                result.loc[rows == name, count] = result.loc[rows == "full_cost", count].to_numpy()
        return result

    def _intervals(self, table: pd.DataFrame, *more: str) -> pd.DataFrame:
        result = intervals(table, [*self.varied, "controller", *more], self._metrics(table))
        return result.assign(failed=self.replications - result["runs"])


def _in_groups(means: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """The rows of both, with each of `more` after the other metrics of its point and controller."""
    if more.empty:
        return means
    table = pd.concat([means, more], ignore_index=True)
    labels = list(table.columns[: table.columns.get_loc("figure")])
    groups = table.groupby(labels, sort=False).ngroup()
    return table.iloc[groups.argsort(kind="stable")].reset_index(drop=True)


def open_study(path: Path, summary: dict[str, Any]) -> Study:
    """The study in the folder that has this `summary.json`."""
    with opening(path, "study"):
        fields: dict[str, Any] = {name: summary[name] for name in _SUMMARY_FIELDS}
        fields |= {name: summary[name] for name in _LATER_FIELDS if name in summary}
        fields["controllers"] = tuple(summary["controllers"])
        return Study(**fields, **read_study(path, summary))


def write_study(study: Study, folder: Path, csv: bool, more: Mapping[str, Writer] | None = None) -> None:
    """Write the study without its examples, and any `more` files, to a folder that the caller has locked."""
    write_tables(stored_study(study), folder, csv, more or {})


def summary_of(study: Study) -> dict[str, Any]:
    """The contents of `summary.json`."""
    points = {
        tuple(values.values()): {"values": values, "controllers": {}, "paired": {}, "gaps": {}}
        for values in study.points
    }
    for part, table in ("controllers", study.summary()), ("paired", study.paired()), ("gaps", study.gaps()):
        for row in records(table):
            point = points[tuple(row.pop(key) for key in study.varied)]
            entry, metric = point[part].setdefault(row.pop("controller"), {}), row.pop("figure", None)
            entry.update({metric: {end: row[end] for end in ("mean", "low", "high")}} if metric else row)
    return (
        {"format": FORMAT, "kind": "study"}
        | {name: getattr(study, name) for name in (*_SUMMARY_FIELDS, *_LATER_FIELDS, "foresight")}
        | {"examples": list(study.examples), "busiest_examples": list(study.busiest_examples)}
        | {f"has_{name}": getattr(study, name) is not None for name in LATER_TABLES}
        | {"failures": records(study.failures)}
        | {"saturation": records(study.saturation()), "points": list(points.values())}
    )


def stored_study(study: Study) -> StoredStudy:
    tables = {name: table for name in TABLES if (table := getattr(study, name)) is not None}
    derived = {"summary": study.summary(), "paired": study.paired()}
    examples = {Example(name): run for name, run in study.examples.items()}
    examples |= {Example(name, busiest=True): run for name, run in study.busiest_examples.items()}
    return StoredStudy(summary_of(study), study.scenario, tables | derived, examples, study.inputs)
