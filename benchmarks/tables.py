"""`python -m benchmarks.tables [CASE...]`: what each controller saves beside `balanced`, as Markdown.

It takes the options of `benchmarks.stress`, and shares its runs.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

import swapway
from swapway.experiments.statistics import intervals

from .stress_rows import COST, is_here
from .stress_runs import Runs, Task, options

BASELINE = "balanced"
OTHERS = "asap", "offpeak", "m3", "mpc", "oracle"
CASES = "motorway", "network", "trucks", "holiday", "corridor", "korea"

Table = Iterator[Sequence[str]]


def totals(result: swapway.Study, controller: str) -> pd.DataFrame:
    assert result.failures.empty
    return result.runs[result.runs.controller == controller].set_index("replication")


def shown(values: "pd.Series[float]", digits: int = 0, unit: str = "") -> str:
    """The mean and the half-width of its 95% interval. Two controllers' series align by replication."""
    row = intervals(pd.DataFrame({"all": 0, "value": values.dropna()}), ["all"], ["value"]).iloc[0]
    return f"{row['mean']:,.{digits}f} ± {row['high'] - row['mean']:,.{digits}f}{unit}".replace("-", "−")


def markdown(rows: Iterable[Sequence[str]]) -> str:
    head, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *body))


def costs(figures: dict[str, dict[str, pd.DataFrame]]) -> Table:
    yield "Scenario", "Runs", f"`{BASELINE}`", *(f"`{name}`" for name in OTHERS)
    for case, runs in figures.items():
        base = runs[BASELINE][COST]
        changes = (shown(100 * (runs[name][COST] - base) / base.mean(), 1, "%") for name in OTHERS)
        yield f"`{case}`", str(len(base)), f"{base.mean():,.0f}", *changes


def waits(figures: dict[str, dict[str, pd.DataFrame]]) -> Table:
    yield "Scenario", *(f"`{name}`" for name in (BASELINE, *OTHERS))
    for case, runs in figures.items():
        yield f"`{case}`", *(f"{own.mean_wait_min.mean():.1f}" for own in runs.values())


def main() -> int:
    parser = options("python -m benchmarks.tables", __doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; default: all")
    parser.set_defaults(max_runs=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"{min(unknown)!r} is none of {', '.join(CASES)}.")
    tasks = {
        case: {
            name: [Task(case, name, number) for number in range(arguments.max_runs)]
            for name in (BASELINE, *OTHERS)
        }
        for case in filter(is_here, arguments.cases or CASES)
    }
    runs = Runs(arguments.out, arguments.jobs, arguments.renew)
    runs.complete(task for by_name in tasks.values() for own in by_name.values() for task in own)
    if runs.failures:
        print(*runs.failures.items(), sep="\n", file=sys.stderr)
        return 1
    figures = {
        case: {name: pd.DataFrame(map(runs.figures.get, own)) for name, own in by_name.items()}
        for case, by_name in tasks.items()
    }
    print(markdown(costs(figures)), markdown(waits(figures)), sep="\n\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
