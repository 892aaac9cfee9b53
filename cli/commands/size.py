"""`swapway size`: the fewest batteries for a waiting-time target."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ...report.words import number, percent, printable
from .. import options as o
from ..output import FAILED, console, print_json, print_text
from ..results import publish

if TYPE_CHECKING:
    from ...experiments.sizing.size import Sizing

_HEADINGS = (
    "Batteries",
    "Bays",
    "Chargers",
    "Grid\nkW",
    "p95 wait\nmin",
    "Interval",
    "Days\nmissed",
)


def size(
    scenario: o.Scenario,
    *,
    max_p95_wait_min: o.MaxWait,
    controller: o.Controller = o.DEFAULT_CONTROLLER,
    runs: Annotated[
        int, Option(metavar="N", help="Replications of each size that is tried.")
    ] = o.DEFAULT_RUNS,
    seed: o.Seed = 0,
    max_batteries: Annotated[int, Option(metavar="N", help="The most that a station may have.")] = 500,
    also: Annotated[
        str, Option(metavar="A,B,...", help="Size any of bays, chargers and grid_kw too, at least cost.")
    ] = "",
    sets: o.Sets = None,
    workers: o.Workers,
    saving: o.Saving,
    showing: o.Showing,
) -> None:
    """Find the fewest batteries that meet a waiting-time target."""
    from ...experiments.sizing.size import find_sizes, free_sizes
    from ..studies import Request

    request = Request(scenario, sets or [], [controller], seed, workers, saving, showing)
    plan = request.specification([])
    folder = request.folder(plan, "size", max_p95_wait_min, free_sizes(also))
    with request.means(plan, folder) as means:
        sizing = find_sizes(plan, means, max_p95_wait_min, runs, max_batteries, also)
    if showing.json:
        print_json(sizing.summary())
    else:
        _print_sizing(sizing)
    publish(sizing.study, folder, showing)
    if not sizing.met:
        raise Exit(FAILED)


def _print_sizing(sizing: "Sizing") -> None:
    from rich import box
    from rich.table import Table

    study, total = sizing.study, sum(sizing.batteries.values())
    target = f"a p95 wait of {study.max_p95_wait_min:g} min at each station under {study.controllers[0]}"
    if sizing.met:
        print_text(
            f"{total} batteries meet {target}, confirmed on {study.replications} fresh replications.\n"
        )
    else:
        print_text(f"No size was found that meets {target}. These were tried last.\n")
    table = Table("Station", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in _HEADINGS:
        table.add_column(heading, justify="right")
    for row in sizing.stations.to_dict("records"):
        sizes = [number(row[name], 0) for name in ("batteries", "bays", "chargers", "grid_kw")]
        interval = f"{number(max(row['low'], 0), 2)} to {number(row['high'], 2)}" + "*" * row["few_visits"]
        waits = number(row["p95_wait_min"], 2), interval, f"{row['days_missed']:.0%}"
        table.add_row(printable(row["station"]), *sizes, *waits)
    console().print(table)
    if sizing.stations["few_visits"].to_numpy().any():
        print_text("* Too few visits for an interval: it ends at the longest wait that was seen.")
    if sizing.unserved:
        print_text(
            f"\n{percent(sizing.unserved_share)} of the trips, {number(sizing.unserved, 1)} a run, are never "
            "served: they cannot start, or are stranded. No size changes that; see swapway site."
        )
