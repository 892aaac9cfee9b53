"""A sweep of the drivers' share of a release's saving: what it buys, and which suits the operator."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from ...experiments.statistics import intervals, shared
from ...experiments.study import NO_MONEY
from ..metrics import places_for
from ..views.study import Estimate, Estimates, Point, point_text, value_text
from ..words import listed, number, printable
from .content import Cell, Row, TextTable, Tile, cells, metric_cell
from .costs import estimate_cell
from .study import INTERVALS, OPERATOR_COST, name_cell

SHARE, COST = "control.reward_share", "operator_cost"


class ShareSweep(NamedTuple):
    """One controller at each swept share, with the other keys held."""

    controller: str
    held: Point
    best: float
    excess: dict[float, Estimate]
    """By share: the operator's cost above that at the best, on the same vehicles."""

    def at(self, share: float) -> Point:
        return {**self.held, SHARE: share}


def is_swept(data: Estimates) -> bool:
    """Whether shares are compared, and some controller asked for a release."""
    asked = data.ever("releases") or data.ever("refused_releases")
    return len(data.study.varied.get(SHARE, ())) > 1 and data.recorded(COST) and asked


def verdict(data: Estimates) -> tuple[list[str], list[Tile]]:
    """Sentences and tiles on the best share, at the first values of the other keys. Empty if none is swept.

    The sentences are about the controller that leaves the operator the least cost.
    """
    sweeps = list(_sweeps(data)) if is_swept(data) else []
    if not sweeps:
        return [], []
    sweeps = [sweep for sweep in sweeps if sweep.held == sweeps[0].held]

    def of(sweep: ShareSweep, metric: str) -> Estimate:
        return data.of(sweep.controller, metric, sweep.at(sweep.best))

    rivals = [sweep for sweep in sweeps if sweep.controller not in data.study.foresight] or sweeps
    at_best = [data.at(data.study.runs, {**one.at(one.best), "controller": one.controller}) for one in rivals]
    costs: Any = shared(pd.concat(at_best), ["controller"]).groupby("controller", sort=False)[COST].mean()
    first = next(sweep for sweep in rivals if sweep.controller == costs.idxmin())
    where = f" and at {point_text(first.held)}" if first.held else ""
    headline = (
        f"Under {printable(first.controller)}{where}, a reward share of {value_text(first.best)} leaves the "
        f"operator the least mean cost, {number(of(first, COST).mean)} {data.currency}."
    )
    tiles = [
        Tile(
            f"Best reward share, {printable(sweep.controller)}",
            value_text(sweep.best),
            detail=f"{number(of(sweep, 'releases').mean)} releases a run"
            + "; its lead is not significant" * bool(_as_good(sweep)),
        )
        for sweep in sweeps
    ]
    return [headline, _certainty(first)], tiles


def _as_good(sweep: ShareSweep) -> list[str]:
    """The other shares whose cost is not significantly above that of the best."""
    others = {share: excess for share, excess in sweep.excess.items() if share != sweep.best}
    return [value_text(share) for share, excess in others.items() if not excess.low > NO_MONEY]


def _certainty(sweep: ShareSweep) -> str:
    if open_ := _as_good(sweep):
        return f"The intervals do not decide it: {listed(open_)} may be as good."
    edge = sweep.best in (min(sweep.excess), max(sweep.excess)) and 0 < sweep.best < 1
    return "On the same vehicles, the 95% intervals put every other share swept above it." + (
        " It is at an end of the sweep, so a better one may lie beyond." * edge
    )


def table(data: Estimates, most: int) -> TextTable:
    others = [key for key in data.keys if key != SHARE]
    metrics = ["releases", *["refused_releases"] * data.ever("refused_releases"), "rewards", COST]
    lines = [(sweep, share) for sweep in _sweeps(data) for share in sweep.excess]
    values = [
        [*(data.of(sweep.controller, name, sweep.at(share)) for name in metrics), sweep.excess[share]]
        for sweep, share in lines[:most]
    ]
    by_column = zip([*metrics, COST], zip(*values, strict=True), strict=False)
    places, rows = [places_for(name, (own.mean for own in column)) for name, column in by_column], []
    for (sweep, share), row in zip(lines, values, strict=False):
        names = [*cells(*(value_text(sweep.held[key]) for key in others)), name_cell(data, sweep.controller)]
        names.append(Cell(value_text(share), data.runs_text(sweep.controller, sweep.at(share))))
        rows.append(Row([*names, *map(estimate_cell, row, places)], strong=share == sweep.best))
    columns = cells(*map(printable, others), "Controller", "Share")
    columns += [metric_cell(name, data.currency) for name in metrics]
    note = f"{INTERVALS} {OPERATOR_COST} The last column is paired on the same vehicles."
    note += f" The first {most} of {len(lines):,} rows." if len(lines) > most else ""
    columns.append(Cell("Above the least", data.currency))
    return TextTable("Releases by reward", note, columns, rows, len(others) + 2)


def _sweeps(data: Estimates) -> Iterator[ShareSweep]:
    """A `ShareSweep` for each controller that asked for a release, at each combination of other keys."""
    for held in data.points([SHARE]):
        for controller in data.study.controllers:
            runs = shared(data.at(data.study.runs, {**held, "controller": controller}), [SHARE])
            if not runs[["releases", "refused_releases"]].to_numpy().any() or len(set(runs[SHARE])) < 2:
                continue
            costs: Any = runs.pivot(index="replication", columns=SHARE, values=COST)
            best = float(costs.mean().idxmin())
            paired = runs.assign(excess=runs[COST] - costs[best][runs["replication"]].to_numpy())
            found = intervals(paired.sort_values(SHARE), [SHARE], ["excess"])
            ends = found[[SHARE, "mean", "low", "high"]].itertuples(index=False, name=None)
            yield ShareSweep(controller, held, best, {share: Estimate(*rest) for share, *rest in ends})
