"""`appraise`: what a network costs, earns and serves in a year."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from ...control.registry import ControllerLike
from ...experiments.runner import Runner, running
from ...experiments.saturation import wait_target
from ...files.own_folder import OwnFolder
from ...files.writing import as_csv
from ...runtime.options import RunOptions, run_options
from ...runtime.specification import Specification, specify
from ...runtime.storage.folder import MANIFEST
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ...sim.result_files import records
from ...sim.simulation import require_scenario
from ..siting.building import name_of, with_stations
from ..siting.proposal import Proposal, proposed
from ..sizing.sizes import Sizes
from ..year import Year
from .money import money_table, monthly_sums, purchases
from .service import months_table, service_table, waits_table
from .simulated import SimulatedYear, may_release, simulate_year

TRIALS = "trials"
WAIT_TARGET = "control.max_p95_wait_min"


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal(Proposal):
    """What stations cost, earn and serve in a simulated calendar year."""

    KIND = "appraisal"
    CSV_TABLES: ClassVar[tuple[str, ...]] = "money", "waits", "service", "months"

    controller: str
    seed: int
    max_p95_wait_min: float | None
    """The wait target, if there is one."""
    sites: list[str]
    served_share: float
    """Of the year's trips that need a swap: those that arrived."""
    unserved: float
    """The year's trips that needed a swap and did not arrive."""
    stranded: float
    """The vehicles that an outage left without a way after they had set out."""
    costs: dict[str, float]
    """The keys of `[costs]`."""
    assumed: list[str]
    """Those that the scenario does not set."""
    totals: dict[str, dict[str, float | None]]
    """The network's money: by metric, its `mean`, `low` and `high`."""
    stations: pd.DataFrame
    """By `station`: `name`, `kept`, `batteries`, `bays`, `chargers`, `grid_kw`, and `swaps` a day."""
    money: pd.DataFrame
    """By `station` and `figure`: `mean`, `low` and `high`."""
    waits: pd.DataFrame
    """By kind of `days` and `station`: `target_min`, `p95_wait_min`, `low`, `high`, `days_missed`,
    `few_visits` and `no_swap_share`."""
    # A design that version 0.2 stored has none of the rest.
    year: int | None = field(default=None, kw_only=True)
    """The calendar year that was simulated."""
    repeated: list[str] = field(default_factory=list, kw_only=True)
    """A sentence for each input that was repeated to fill the year."""
    overloaded: list[str] = field(default_factory=list, kw_only=True)
    """The stations whose queue kept growing in some month."""
    purchases: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `item`: the `quantity` at all stations, and its `cost`. The costs add up to the capital."""
    service: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By kind of `days`, `month` and `flow`: the trips `needing` a swap, `unserved`, `stranded` and
    `served_share`."""
    months: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `month`: `swaps`, `energy`, `demand_charge`, `served_share`, and the `station` with the longest
    `p95_wait_min`."""

    def __post_init__(self) -> None:
        """JSON has null for an endless payback. Here it is None only where no money comes in at all."""
        for end, cash_end in ("mean", "mean"), ("low", "high"), ("high", "low"):
            if self.totals["payback_years"][end] is None and (self.totals["cash_flow"][cash_end] or 0) > 0:
                self.totals["payback_years"][end] = math.inf

    def summary(self) -> dict[str, Any]:
        ends = self.totals["payback_years"]
        payback = {end: None if years == math.inf else years for end, years in ends.items()}
        return super().summary() | {"totals": self.totals | {"payback_years": payback}}

    def __repr__(self) -> str:
        count, cost = len(self.sites), self.totals["yearly_cost"]["mean"]
        return f"<Appraisal of {count} stations at {cost:,.0f} a year: {self.served_share:.1%} served>"

    def _store(self, options: RunOptions) -> None:
        """Save it beside the replications that `yearly_runner` has kept."""
        if options.out is not None:
            self.save(options.out, overwrite=True)
            tables = {f"{name}.csv": as_csv(getattr(self, name)) for name in self.CSV_TABLES}
            OwnFolder(Path(options.out), self.inputs).write(
                tables if options.csv else {}, outdated=list(tables)
            )


def appraise(
    scenario: Scenario,
    controller: ControllerLike = "balanced",
    seed: int = 0,
    *,
    max_p95_wait_min: float | None = None,
    **options: Any,
) -> Appraisal:
    """What the `scenario`'s stations cost, earn and serve in the calendar year of its start.

    The whole year is simulated under the `controller`, with the traffic that the `seed` draws. The scenario's
    `[costs]` has the prices, and `design.days` any kinds of day. The controller is told the target
    `max_p95_wait_min`, which is by default the scenario's `control.max_p95_wait_min`, and the waits are set
    against it. The `options` are those of `compare`.
    """
    require_scenario(scenario, "appraise")
    return find_appraisal(specify(scenario, {}, [controller], seed), run_options(options), max_p95_wait_min)


def find_appraisal(plan: Specification, options: RunOptions, max_p95_wait_min: float | None) -> Appraisal:
    scenario = plan.scenario
    scenario.require_stations()
    told = {} if max_p95_wait_min is None else {WAIT_TARGET: wait_target(max_p95_wait_min)}
    # What a table of candidates sets at a site does not hold for a station that stands there already.
    built = with_stations(replace(scenario, candidates={}), {node: {} for node in scenario.stations}, told)
    year = Year(built, may_release(plan.controllers[0]))
    purpose = "an appraisal" + "".join(f" for a wait of {minutes:g} minutes" for minutes in told.values())
    with yearly_runner(Appraisal, plan, options, purpose, year) as runner:
        simulated = simulate_year(runner, year, f"The year {year.calendar.number}")
        result = Appraisal(**appraised(plan, simulated))
        result._store(options)
    return result


@contextmanager
def yearly_runner(
    kind: type[Appraisal], plan: Specification, options: RunOptions, purpose: str, year: Year
) -> Iterator[Runner]:
    """A runner that keeps its replications in `trials/`, once the folder has room for the result."""
    folder = None if options.out is None else Path(options.out)
    if folder:
        # Whether the trials there are this result's is for their own manifest to say.
        resumes = (folder / TRIALS / MANIFEST).is_file()
        own = kind.require_room(folder, plan.scenario, plan.inputs, options.overwrite or resumes)
        own.require_room([f"{name}.csv" for name in kind.CSV_TABLES if options.csv])
    for text in year.warnings:
        warnings.warn(text, stacklevel=5)
    with running(plan, replace(options, out=folder and folder / TRIALS, csv=False), purpose) as runner:
        yield runner


def appraised(plan: Specification, simulated: SimulatedYear, kept: tuple[str, ...] = ()) -> dict[str, Any]:
    """The fields of an `Appraisal`."""
    year, built = simulated.year, simulated.year.scenario
    monthly, service = monthly_sums(simulated), service_table(simulated)
    money, costs = money_table(simulated, monthly), built.settings.costs or Costs()
    is_network, swaps = money["station"] == "", monthly["swaps"].sum(axis=0) / len(year.calendar.days)
    stations = [
        {"station": node, "name": name_of(plan.scenario, node), "kept": node in kept}
        | Sizes(spec.batteries, spec.bays, spec.chargers, spec.grid_kw).keys
        | {"swaps": daily}
        for (node, spec), daily in zip(built.stations.items(), swaps.tolist(), strict=True)
    ]
    fields = proposed(plan.scenario, built)
    fields["scenario"]["warnings"] += year.warnings
    return fields | {
        "controller": plan.controllers[0].name,
        "seed": plan.seed,
        "max_p95_wait_min": built.settings.control.max_p95_wait_min,
        "sites": list(built.stations),
        "served_share": simulated.served_share,
        "unserved": float(service["unserved"].to_numpy().sum()),
        "stranded": float(service["stranded"].to_numpy().sum()),
        "costs": costs.model_dump(),
        "assumed": [key for key in Costs.model_fields if key not in costs.model_fields_set],
        "totals": {row.pop("figure"): row for row in records(money.loc[is_network].drop(columns="station"))},
        "stations": pd.DataFrame(stations).astype({"grid_kw": float}),
        "money": money.loc[~is_network].reset_index(drop=True),
        "waits": waits_table(simulated),
        "year": year.calendar.number,
        "repeated": year.repeated,
        "overloaded": simulated.overloaded,
        "purchases": purchases(built),
        "service": service,
        "months": months_table(simulated, monthly, service),
    }
