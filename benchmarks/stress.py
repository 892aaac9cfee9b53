"""`python -m benchmarks.stress [WORDS...]`: hold the controllers to their targets, and print the table.

Replications are added to a row until its paired 95% intervals decide it. docs/comparison.md has the method.
"""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .gauge import SHARED
from .stress_rows import BOUND, COST, RIVAL_FILE, Pair, Row, is_here, rows
from .stress_runs import Runs, Task, options
from .tables import markdown

FIRST_RUNS, GROWTH = 2, 1.5
FEWEST_FOR_CHANCE = 8  # with fewer replications, no loss would show beyond chance
SMALL_EXCESS = 0.001
MET, UNDECIDED, MISSED = "met", "undecided", "missed"
PARTS = {
    "energy": ("energy_cost", "stock_adjustment"),
    "demand charge": ("demand_charge",),
    "wear": ("wear_cost", "road_wear"),
    "drivers' time": ("delay_cost",),
    "lost trips": ("lost_cost",),
}


class Finding(NamedTuple):
    pair: Pair
    runs: int
    excess: float
    half_width: float
    verdict: str


def tasks(row: Row, pair: Pair, count: int) -> list[Task]:
    return [Task(row.case, name, number) for number in range(count) for name in (pair.own, pair.other)]


def judged(row: Row, own: np.ndarray, other: np.ndarray) -> tuple[float, float, str]:
    """The excess of one mean over the other as a share, its half-width, and the verdict.

    Each limit is tested on `own - (1 + limit) * other`, so that the uncertainty of both means counts. The
    half-width is that of the test of the nearer limit.
    """
    count, base = len(own), abs(float(other.mean()))
    if not base:
        return math.nan, math.nan, UNDECIDED

    def half_width(limit: float) -> float:
        spread = np.std(own - other - limit * np.sign(other.mean()) * other, ddof=1)
        return float(stdtrit(count - 1, 0.975) * spread / math.sqrt(count) / base)

    excess, above = float((own - other).mean()) / base, half_width(row.most)
    below = half_width(row.least) if math.isfinite(row.least) else 0.0
    nearer = below if excess - row.least < row.most - excess else above
    if excess - above > row.most or excess + below < row.least:
        return excess, nearer, MISSED
    is_met = (row.beyond_chance and count >= FEWEST_FOR_CHANCE) or (
        excess + above <= row.most and excess - below >= row.least
    )
    return excess, nearer, MET if is_met else UNDECIDED


def finding(row: Row, pair: Pair, runs: Runs, count: int) -> Finding:
    def values(controller: str, figure: str = COST) -> np.ndarray:
        return np.array([runs.figures[Task(row.case, controller, number)][figure] for number in range(count)])

    against = values(pair.other) - (0 if pair.figure == COST else values(pair.own))
    return Finding(pair, count, *judged(row, values(pair.own, pair.figure), against))


def counts(most: int) -> Iterator[int]:
    count = FIRST_RUNS
    while count < most:
        yield count
        count = math.ceil(count * GROWTH)
    yield most


def examine(chosen: Sequence[Row], runs: Runs, most: int, minutes: float) -> dict[str, dict[Pair, Finding]]:
    """By row: what was found of each pair. A pair gets more replications while it leaves its row open."""
    found: dict[str, dict[Pair, Finding]] = {row.name: {} for row in chosen}
    open_pairs, end = [(row, pair) for row in chosen for pair in row.pairs], time.monotonic() + 60 * minutes
    for count in counts(most):
        if time.monotonic() < end:
            runs.complete(task for row, pair in open_pairs for task in tasks(row, pair, count))
        open_pairs = [item for item in open_pairs if runs.has(tasks(*item, count))]
        for row, pair in open_pairs:
            held = count  # all kept runs count, so that none is left out for what it shows
            while held < most and runs.has(tasks(row, pair, held + 1)):
                held += 1
            found[row.name][pair] = finding(row, pair, runs, held)
        open_pairs = [(row, pair) for row, pair in open_pairs if _is_open(row, found[row.name], pair)]
    return found


def _is_open(row: Row, found: dict[Pair, Finding], pair: Pair) -> bool:
    if any(one.verdict == MISSED for one in found.values()):
        return False
    one = found[pair]  # a loss that is not yet beyond chance deserves another look
    return one.verdict == UNDECIDED or (row.beyond_chance and one.excess > row.most)


def cause(row: Row, worst: Finding, runs: Runs) -> str:
    """The parts of the accounts in which the excess lies."""
    pair = worst.pair
    if pair.other == BOUND:  # it has no accounts
        return ""

    def mean(controller: str, *figures: str) -> float:
        done = [runs.figures[Task(row.case, controller, number)] for number in range(worst.runs)]
        return sum(run[figure] for run in done for figure in figures) / worst.runs

    if pair.figure != COST:
        realised = mean(pair.other, COST) - mean(pair.own, COST)
        return f"predicted {mean(pair.own, pair.figure):,.0f}, realised {realised:,.0f}"
    base = mean(pair.other, COST)
    shares = {
        part: (mean(pair.own, *names) - mean(pair.other, *names)) / base for part, names in PARTS.items()
    }
    largest = sorted(shares, key=lambda part: -abs(shares[part]))[:3]
    parts = ", ".join(f"{part} {percent(shares[part], worst.excess, '+')}%" for part in largest)
    return f"{mean(pair.own, 'releases'):.2f} releases a run; {parts}" if row.beyond_chance else parts


def probed(row: Row, count: int, runs: Runs) -> str:
    """The excess that is left without the supposed cause."""
    if row.probe is None:
        return ""
    words, pair = row.probe
    runs.complete(needed := tasks(row, pair, count))
    return f"with {words}, {shown(finding(row, pair, runs, count)) if runs.has(needed) else 'it failed'}"


def percent(share: float, excess: float, sign: str = "") -> str:
    """With a second decimal beside an excess that one would hide."""
    return f"{100 * share:{sign}.{2 if abs(excess) < SMALL_EXCESS else 1}f}".replace("-", "−")


def shown(found: Finding) -> str:
    if not math.isfinite(found.excess):
        return ""
    return f"{percent(found.excess, found.excess, '+')} ± {percent(found.half_width, found.excess)}%"


def line(row: Row, found: dict[Pair, Finding], runs: Runs) -> tuple[str, ...]:
    limit = f"±{row.most:.0%}" if row.least == -row.most else f"{100 * row.most:g}%"
    head = row.case, row.target, limit
    needed = {name for pair in row.pairs for name in pair[:2]}
    for task, error in runs.failures.items():
        if task.case == row.case and task.controller in needed:
            return *head, "", "", "", "failed", f"{task.controller}, replication {task.replication}: {error}"
    if not row.pairs or len(found) < len(row.pairs):
        return *head, "", "", "", "not run", "" if row.pairs else "the rival is not on this machine"
    worst = max(found.values(), key=lambda one: ([MET, UNDECIDED, MISSED].index(one.verdict), one.excess))
    causes = () if worst.verdict == MET else (cause(row, worst, runs), probed(row, worst.runs, runs))
    return (
        *head,
        worst.pair.other,
        shown(worst),
        str(worst.runs),
        worst.verdict,
        "; ".join(filter(None, causes)),
    )


def main() -> int:
    parser = options("python -m benchmarks.stress", __doc__)
    add = parser.add_argument
    add("words", nargs="*", metavar="WORDS", help="only the rows whose name holds one, such as 'x2: mpc'")
    add("--list", action="store_true", help="name the rows, and run nothing")
    add("--minutes", type=float, default=math.inf, help="add no more replications after so long")
    arguments = parser.parse_args()
    chosen = [row for row in rows() if any(word in row.name for word in arguments.words or [""])]
    if arguments.list or not chosen:
        print("\n".join(row.name for row in chosen) or "No row has these words. --list names them all.")
        return 0 if chosen else 2
    runs = Runs(arguments.out, arguments.jobs, arguments.renew)
    found = examine([row for row in chosen if is_here(row.case)], runs, arguments.max_runs, arguments.minutes)
    lines = [line(row, found.get(row.name, {}), runs) for row in chosen]
    print(markdown([("Case", "Target", "Limit", "Against", "Excess", "Runs", "Verdict", "Cause"), *lines]))
    if not RIVAL_FILE.exists():
        print(f"\nThe rival and the scenarios on public data are left out: {SHARED} lacks them.")
    if older := sorted({task.controller for task in runs.of_other_code}):
        print(f"\nRuns of other code may have been used for {', '.join(older)}.")
    return 1 if any(cells[-2] in (MISSED, "failed") for cells in lines) else 0


if __name__ == "__main__":
    sys.exit(main())
