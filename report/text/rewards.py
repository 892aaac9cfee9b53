"""A sweep of the drivers' share of a release's saving: what it buys, and which suits the operator."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from ...experiments.statistics import intervals, shared
from ...experiments.study import NO_MONEY
from ..views.study import Estimate, Estimates, Point, point_text, value_text
from ..words import figure_name, figure_unit, listed, number, places_for, printable
from .content import Cell, Row, Table, Tile, cells
from .study import INTERVALS, OPERATOR_COST, estimate_cell, name_cell

SHARE, COST = "control.reward_share", "operator_cost"


class Verdict(NamedTuple):
    headline: str
    certainty: str
    tiles: list[Tile]


class Ladder(NamedTuple):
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


def verdict(data: Estimates) -> Verdict | None:
    """At the first values of the other keys, for the controller that leaves the operator the least cost."""
    ladders = list(_ladders(data)) if is_swept(data) else []
    if not ladders:
        return None
    ladders = [ladder for ladder in ladders if ladder.held == ladders[0].held]

    def of(ladder: Ladder, figure: str) -> Estimate:
        return data.of(ladder.controller, figure, ladder.at(ladder.best))

    rivals = [ladder for ladder in ladders if ladder.controller not in data.study.foresight] or ladders
    at_best = [data.at(data.study.runs, {**one.at(one.best), "controller": one.controller}) for one in rivals]
    costs: Any = shared(pd.concat(at_best), ["controller"]).groupby("controller", sort=False)[COST].mean()
    first = next(ladder for ladder in rivals if ladder.controller == costs.idxmin())
    where = f" and at {point_text(first.held)}" if first.held else ""
    headline = (
        f"Under {printable(first.controller)}{where}, a reward share of {value_text(first.best)} leaves the "
        f"operator the least mean cost, {number(of(first, COST).mean)} {data.currency}."
    )
    tiles = [
        Tile(
            f"Best reward share, {printable(ladder.controller)}",
            value_text(ladder.best),
            detail=f"{number(of(ladder, 'releases').mean)} releases a run"
            + "; its lead may be chance" * bool(_as_good(ladder)),
        )
        for ladder in ladders
    ]
    return Verdict(headline, _certainty(first), tiles)


def _as_good(ladder: Ladder) -> list[str]:
    """The other shares that the intervals do not put above the best."""
    others = {share: excess for share, excess in ladder.excess.items() if share != ladder.best}
    return [value_text(share) for share, excess in others.items() if not excess.low > NO_MONEY]


def _certainty(ladder: Ladder) -> str:
    if open_ := _as_good(ladder):
        return f"The intervals do not decide it: {listed(open_)} may be as good."
    edge = ladder.best in (min(ladder.excess), max(ladder.excess)) and 0 < ladder.best < 1
    return "On the same vehicles, the 95% intervals put every other share swept above it." + (
        " It is at an end of the sweep, so a better one may lie beyond." * edge
    )


def table(data: Estimates, most: int) -> Table:
    others = [key for key in data.keys if key != SHARE]
    figures = ["releases", *["refused_releases"] * data.ever("refused_releases"), "rewards", COST]
    lines = [(ladder, share) for ladder in _ladders(data) for share in ladder.excess]
    values = [
        [*(data.of(ladder.controller, name, ladder.at(share)) for name in figures), ladder.excess[share]]
        for ladder, share in lines[:most]
    ]
    places = [
        places_for(name, (row[index].mean for row in values)) for index, name in enumerate([*figures, COST])
    ]
    rows = [
        Row(
            [
                *cells(*(value_text(ladder.held[key]) for key in others)),
                name_cell(data, ladder.controller),
                Cell(value_text(share), data.runs_text(ladder.controller, ladder.at(share))),
                *map(estimate_cell, row, places),
            ],
            strong=share == ladder.best,
        )
        for (ladder, share), row in zip(lines, values, strict=False)
    ]
    columns = cells(*map(printable, others), "Controller", "Share")
    columns += [Cell(figure_name(name), figure_unit(name, data.currency)) for name in figures]
    note = f"{INTERVALS} {OPERATOR_COST} The last column is paired on the same vehicles."
    note += f" The first {most} of {len(lines):,} rows." if len(lines) > most else ""
    columns.append(Cell("Above the least", data.currency))
    return Table("Releases by reward", note, columns, rows, len(others) + 2)


def _ladders(data: Estimates) -> Iterator[Ladder]:
    """For each controller that asked for a release, at each combination of the other keys."""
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
            yield Ladder(controller, held, best, {share: Estimate(*rest) for share, *rest in ends})
