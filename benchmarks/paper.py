"""`python -m benchmarks.paper [NAME...]`: the tables of the manual's page on the paper, as Markdown.

The studies are kept in `results/paper`, so an interrupted run resumes. Delete it after changing the code.
"""

import sys
from collections.abc import Sequence
from typing import Any

import pandas as pd

import swapway

from .stress_rows import WEAK_GRID
from .tables import Table, markdown, shown, totals

METHODS = "m1", "m2", "m3"
RUNS = 10
WEAK_GRID_RUNS = 24  # its savings vary more from day to day
WEARS = {
    "by steps": {},
    "throughout": {"wear.soc_at": "throughout"},
    "lfp": {"wear": {"model": "lfp"}},
    "as printed": {"wear": {"model": "zeng-printed"}},
}
PRICE_SPIKE = {
    "wear": {"model": "throughput"},
    "stations.discharge_kw": 30,
    "grid.price_per_kwh": [0.1] * 17 + [0.8] * 4 + [0.1] * 3,
}


def study(name: str, keys: Any, controllers: Sequence[str], runs: int = RUNS) -> swapway.Study:
    out = f"results/paper/{name.replace(' ', '-')}"
    return swapway.compare(swapway.load("paper", keys), controllers, runs, out=out, jobs=1)


def under(wear: str) -> swapway.Study:
    return study(wear, WEARS[wear], ("balanced", *METHODS))


def below(base: "pd.Series[float]", other: "pd.Series[float]") -> str:
    return shown(100 * (base - other) / base.mean(), 1, "%")


def table3() -> Table:
    """By station, with wear summed by steps as in the paper."""
    result = under("by steps")
    yield "", *(f"`{method}`" for method in METHODS)
    stations = result.stations.set_index(["station", "controller", "replication"]).sort_index()
    for figure, label in (("energy_cost", "PPC"), ("wear_cost", "BDC")):
        for station in ("BSS1", "BSS2", "BSS3"):
            yield f"{label}, {station}", *(shown(stations[figure][station, m] / 100, 2) for m in METHODS)
    yield "Total", *(shown(totals(result, m).total_cost / 100, 2) for m in METHODS)


def wears() -> Table:
    """Table 3's sums under each reading of wear, and the system cost against that of `balanced`."""
    yield "Wear", "Controller", "PPC", "BDC", "Total", "Total below `m1`", "System cost below `balanced`"
    for wear in WEARS:
        result = under(wear)
        rule, m1 = totals(result, "balanced"), totals(result, "m1")
        for name in ("balanced", *METHODS):
            own = totals(result, name)
            yield (
                wear if name == "balanced" else "",
                f"`{name}`",
                *(shown(own[figure] / 100, 1) for figure in ("energy_cost", "wear_cost", "total_cost")),
                below(m1.total_cost, own.total_cost) if name in METHODS[1:] else "",
                below(rule.system_cost, own.system_cost) if name in METHODS else "",
            )


def table4() -> Table:
    """Each replication's mean over its releases."""
    scenario, days = swapway.load("paper"), []
    for replication in range(RUNS):
        swaps = swapway.simulate(scenario, "m3", replication=replication).swaps
        releases = swaps[swaps.kind == "release"]
        released_kwh = (releases.soc_in - releases.soc_out) * scenario.settings.battery.capacity_kwh
        means = [releases[column].mean() for column in ("start_h", "soc_in", "soc_out")]
        days.append([len(releases), *means, released_kwh.mean(), releases.reward.mean()])
    yield "Releases a day", "Hour", "SOC given", "SOC taken", "Released kWh", "Reward"
    columns = pd.DataFrame(days)
    yield [shown(columns[column], digits) for column, digits in enumerate((1, 1, 2, 2, 1, 2))]


def cases() -> Table:
    """What release and B2B are predicted to save, and what they do save."""
    yield "Case", "System cost without", "Predicted", "Realised", "Difference", "Mean wait: without, with"
    for case, keys, pair, runs, figure in (
        ("weak grid", WEAK_GRID, METHODS[1:], WEAK_GRID_RUNS, "predicted_release_saving"),
        ("price spike", PRICE_SPIKE, METHODS[:2], RUNS, "predicted_b2b_saving"),
    ):
        result = study(case, keys, pair, runs)
        before, after = (totals(result, name) for name in pair)
        realised = before.system_cost - after.system_cost
        yield (
            case,
            *map(shown, (before.system_cost, after[figure], realised, after[figure] - realised)),
            f"{before.mean_wait_min.mean():.1f}, {after.mean_wait_min.mean():.1f}",
        )


if __name__ == "__main__":
    tables = {table.__name__: table for table in (cases, table3, wears, table4)}
    for name in sys.argv[1:] or tables:
        print(f"## {name}\n\n{markdown(tables[name]())}\n", flush=True)
