"""`python -m benchmarks.tables [NAME...]`: the manual's tables of costs, as Markdown.

The studies are kept in `results/tables`, so an interrupted run goes on. Delete it after changing the code.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

import swapway
from swapway.experiments.statistics import intervals

from .gauge import SHARED

ALL = "asap", "offpeak", "m1", "m2", "m3", "mpc", "oracle"
RUNS = {"paper": 30, "corridor": 20, "korea": 5}
NO_RELEASE = {"control.release": False}
NEITHER = {"control.release": False, "control.b2b": False}

Table = Iterator[Sequence[str]]


def study(name: str, controllers: Sequence[str], runs: int, keys: Any = None, tag: str = "") -> swapway.Study:
    scenario = swapway.load(name if name == "paper" else SHARED / "scenarios" / f"{name}.toml", keys)
    return swapway.compare(scenario, controllers, runs, out=f"results/tables/{name}{tag}")


def totals(result: swapway.Study, controller: str) -> pd.DataFrame:
    assert result.failures.empty
    return result.runs[result.runs.controller == controller].set_index("replication")


def shown(values: "pd.Series[float]", digits: int = 0, unit: str = "") -> str:
    """The mean and the half-width of its 95% interval. Two controllers' series align by replication."""
    row = intervals(pd.DataFrame({"all": 0, "value": values.dropna()}), ["all"], ["value"]).iloc[0]
    return f"{row['mean']:,.{digits}f} ± {row['high'] - row['mean']:,.{digits}f}{unit}".replace("-", "−")


def controllers() -> Table:
    yield (
        "Scenario",
        "Controller",
        "System cost",
        "Above `oracle`",
        "Above `mpc`",
        "Mean wait",
        "95% wait",
        "Lost",
    )
    for name, runs in RUNS.items():
        result = study(name, ALL, runs)
        best, mpc = totals(result, "oracle").system_cost, totals(result, "mpc").system_cost
        for controller in ALL:
            own = totals(result, controller)
            yield (
                name if controller == ALL[0] else "",
                f"`{controller}`",
                shown(own.system_cost),
                "" if controller == "oracle" else shown(100 * (own.system_cost - best) / best.mean(), 1, "%"),
                "" if controller in ("mpc", "oracle") else shown(own.system_cost - mpc),
                f"{own.mean_wait_min.mean():.1f}",
                f"{own.p95_wait_min.mean():.1f}",
                f"{(own.stranded + own.unfinished).sum():.0f}",
            )


def additions() -> Table:
    yield (
        "Scenario",
        "B2B: `m1` less `m2`",
        "Release: `m2` less `m3`",
        "B2B under `mpc`",
        "Release under `mpc`",
    )
    for name, runs in RUNS.items():
        m1, m2, m3, mpc = (totals(study(name, ALL, runs), c).system_cost for c in ("m1", "m2", "m3", "mpc"))
        neither, b2b = (
            totals(study(name, ["mpc"], runs, keys, tag), "mpc").system_cost
            for keys, tag in ((NEITHER, "-neither"), (NO_RELEASE, "-no-release"))
        )
        yield name, shown(m1 - m2), shown(m2 - m3), shown(neither - b2b), shown(b2b - mpc)


def changes() -> Table:
    """What wrong forecasts cost `mpc`, and what emptying the stations at the close saves it."""
    keys = {"price_error": 0.25, "demand_error": 0.3, "keep_stock": False}
    yield "Scenario", *(f"`{key} = {value}`".lower() for key, value in keys.items())
    for name, runs in {"paper": 20, "corridor": 10}.items():
        usual = totals(study(name, ALL, RUNS[name]), "mpc").system_cost
        changed = (
            totals(study(name, ["mpc"], runs, {f"control.{key}": value}, f"-{key}"), "mpc").system_cost
            for key, value in keys.items()
        )
        yield name, *(shown(100 * (cost - usual) / usual.mean(), 1, "%") for cost in changed)


def markdown(rows: Iterable[Sequence[str]]) -> str:
    head, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *body))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (controllers, additions, changes)}
    for name in sys.argv[1:] or tables:
        print(f"## {name}\n\n{markdown(tables[name]())}\n", flush=True)
