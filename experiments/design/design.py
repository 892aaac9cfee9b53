"""`design`: the sites and sizes that meet the service targets at the least yearly cost."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from ...control.registry import ControllerLike
from ...core.errors import InputError
from ...core.limits import whole
from ...files.own_folder import OwnFolder
from ...files.writing import as_csv
from ...scenario.laws.costs import DAYS_PER_YEAR
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ..compare import Options, means_of
from ..runner import Means, running
from ..saturation import wait_target
from ..settling.repeating import DAY_H
from ..siting.building import name_of, with_stations
from ..siting.proposal import Proposal, proposed
from ..siting.search import SiteSearch
from ..siting.service import Service
from ..sizing.outcome import outcome
from ..sizing.search import Trial
from ..sizing.sizes import Sizes
from ..specification import Specification, specify
from ..storage.folder import MANIFEST
from ..storage.stored import records
from .estimates import at_target, price_of
from .money import Accounts
from .planner import SCALES, Option, Planner
from .year import Year, kinds_of_day, scenarios_of, yearly_groups

TRIALS = "trials"
OTHER_TARGETS = 0.2, 0.5, 2, 4  # multiples of the target, or of five minutes where that is 0
_CSV_TABLES = "money", "waits", "targets"
_NEVER_RELEASE = "asap", "offpeak", "balanced", "m1", "m2"
_REMEDIES: dict[str, str] = dict.fromkeys(
    Sizes._fields, "Raise the limits in [design], or add candidates near it."
)


@dataclass(frozen=True, eq=False, repr=False)
class Design(Proposal):
    """Stations with their sizes, how they serve, and what they cost and earn."""

    KIND = "design"

    met: bool
    """Whether each station met the target on each kind of day, on fresh replications."""
    reason: str
    """Why not."""
    nearest_wait_min: float | None
    """If not: the strictest target that these stations meet. None if one is overloaded."""
    controller: str
    seed: int
    replications: int
    """Of each kind of day, in the last try."""
    serve: float
    max_p95_wait_min: float
    equal: bool
    sites: list[str]
    served_share: float
    """Of the year's trips that need a swap."""
    unserved: float
    """Expected trips a year that no chain of these stations carries."""
    stranded: float
    """Vehicles a year that an outage left without a way."""
    costs: dict[str, float]
    """The keys of `[costs]`."""
    assumed: list[str]
    """Those that the scenario does not set."""
    totals: dict[str, dict[str, float | None]]
    """The network's money: by figure, its `mean`, `low` and `high`."""
    equal_yearly_cost: float
    """An estimate for the same sites with each station as large as the largest."""
    stations: pd.DataFrame
    """By `station`: `name`, `kept`, `batteries`, `bays`, `chargers`, `grid_kw`, and `swaps` a day."""
    money: pd.DataFrame
    """By `station` and `figure`: `mean`, `low` and `high`."""
    waits: pd.DataFrame
    """By kind of `days` and `station`: `target_min`, `p95_wait_min`, `low`, `high`, `days_missed` and
    `few_visits`."""
    targets: pd.DataFrame
    """By `max_p95_wait_min`: the estimated `yearly_cost` and `break_even_fee`. NaN past the limits."""

    def __repr__(self) -> str:
        cost = self.totals["yearly_cost"]["mean"]
        return f"<Design of {len(self.sites)} stations at {cost:,.0f} a year: {self.reason or 'confirmed'}>"


def design(
    scenario: Scenario,
    serve: float,
    max_p95_wait_min: float,
    controller: ControllerLike = "balanced",
    runs: int = 4,
    seed: int = 0,
    *,
    equal: bool = False,
    **options: Unpack[Options],
) -> Design:
    """Sites and sizes for the least yearly cost, confirmed by simulation under the `controller`.

    They `serve` that share of the trips that need a swap, and each station's pooled 95th percentile of the
    waits is within `max_p95_wait_min` on each kind of day. The `scenario`'s `[design]` and `[costs]` say what
    may be built, and at what price. Each trial has `runs` replications from the `seed`. With `equal`, all
    stations have the same sizes. The `options` are those of `compare`.
    """
    plan = specify(scenario, {}, [controller], seed)
    return find_design(plan, means_of(options), serve, max_p95_wait_min, runs, equal)


def find_design(
    plan: Specification, means: Means, serve: float, max_p95_wait_min: float, runs: int, equal: bool
) -> Design:
    scenario, target_min, runs = plan.scenario, wait_target(max_p95_wait_min), whole("runs", runs, 1)
    folder = None if means.out is None else Path(means.out)
    csv_names = [f"{name}.csv" for name in _CSV_TABLES]
    if folder:
        # Whether the trials there are this design's is for their own manifest to say.
        goes_on = (folder / TRIALS / MANIFEST).is_file()
        own = Design.require_room(folder, scenario, plan.inputs, means.overwrite or goes_on)
        own.require_room(csv_names * means.csv)
    kinds = kinds_of_day(scenario)
    scenarios = scenarios_of(scenario, kinds)
    for doubt in dict.fromkeys(text for each in scenarios for text in each.warnings):
        if doubt not in scenario.warnings:
            warnings.warn(f"design.days: {doubt}", stacklevel=3)
    siting = SiteSearch(service := Service(scenario, groups=yearly_groups(kinds, scenarios)))
    siting.allowed_unserved(serve)
    if not service.needing:
        raise InputError("No trip needs a swap, so there is nothing to design. See the demand's soc.")
    scale = next(scale for scale in SCALES if service.needing <= scale.up_to_trips)
    releases = scenario.settings.control.release and plan.entrants[0].built_in not in _NEVER_RELEASE
    year = Year(kinds, target_min, scale.ordinary_days, releases)
    purpose = (
        f"a design of {'equal ' * bool(equal)}stations that serve {serve:g} within {target_min:g} minutes"
    )
    with running(plan, replace(means, out=folder and folder / TRIALS, csv=False), purpose) as runner:
        option, trial = Planner(runner, siting, year, scale, runs, equal).best(serve)
        asked = {
            "controller": plan.entrants[0].name,
            "seed": plan.seed,
            "serve": float(serve),
            "equal": bool(equal),
        }
        result = _design(service, year, option, trial, asked)
        if folder:
            result.save(folder, overwrite=True)
            tables = {f"{name}.csv": as_csv(getattr(result, name)) for name in _CSV_TABLES if means.csv}
            OwnFolder(folder, plan.inputs).write(tables, outdated=csv_names)
    if not result.met:
        warnings.warn(f"No design was found that meets the target. {result.reason}", stacklevel=3)
    return result


def _design(service: Service, year: Year, option: Option, trial: Trial, asked: dict[str, Any]) -> Design:
    scenario, sizes = service.scenario, option.search.sizes(trial.choice)
    met, reason, nearest_min, waits, _ = outcome(option.search, trial, _REMEDIES)
    money, costs = Accounts(year.kinds, trial.samples).table(), scenario.settings.costs or Costs()
    is_network = money["station"] == ""
    totals = {row.pop("figure"): row for row in records(money.loc[is_network].drop(columns="station"))}
    swaps = money.loc[money["figure"] == "swaps"].set_index("station")["mean"] / DAYS_PER_YEAR
    stations = [
        {"station": node, "name": name_of(scenario, node), "kept": node in service.kept}
        | each.keys
        | {"swaps": swaps[node]}
        for node, each in sizes.items()
    ]
    prices = {node: option.search.queues[node].price for node in sizes}
    largest = Sizes(*map(max, zip(*sizes.values(), strict=True)))
    for_equal = sum(price(largest) - price(sizes[node]) for node, price in prices.items())
    # With a table of costs, a run of the written scenario gives its cost per swap.
    built = with_stations(scenario, {node: each.keys for node, each in sizes.items()}, _costs_table(scenario))
    unserved, pairs = service.unserved(option.sites), zip(year.kinds, trial.samples, strict=True)
    return Design(
        **proposed(scenario, built),
        **asked,
        met=met,
        reason=reason,
        nearest_wait_min=nearest_min,
        replications=len(trial.replications),
        max_p95_wait_min=year.target_min,
        sites=list(sizes),
        served_share=service.served_share(unserved),
        unserved=unserved * DAYS_PER_YEAR,
        stranded=sum(
            each.trips("stranded") * kind.per_year * DAY_H / each.days.hours for kind, each in pairs
        ),
        costs=costs.model_dump(),
        assumed=[key for key in Costs.model_fields if key not in costs.model_fields_set],
        totals=totals,
        equal_yearly_cost=totals["yearly_cost"]["mean"] + for_equal,
        stations=pd.DataFrame(stations).astype({"grid_kw": float}),
        money=money.loc[~is_network].reset_index(drop=True),
        waits=waits,
        targets=_other_targets(option, year, totals),
    )


def _costs_table(scenario: Scenario) -> dict[str, Any]:
    return {} if scenario.settings.costs else {"costs": {}}


def _other_targets(option: Option, year: Year, totals: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """The simulated cost, plus what theory says that another target adds on the same sites."""
    search, rows = option.search, []
    units = [(search.queue(unit), len(own)) for unit, own in search.members.items()]
    for target_min in sorted(
        {year.target_min, *(factor * (year.target_min or 5) for factor in OTHER_TARGETS)}
    ):
        added = 0.0
        for queue, count in units if target_min != year.target_min else ():
            other = at_target(queue, year.kinds, target_min)
            added += count * (price_of(other) - price_of(queue, False)) if other.can_cope else float("nan")
        fee = (totals["break_even_fee"]["mean"] or 0.0) + added / (totals["swaps"]["mean"] or float("nan"))
        rows.append((round(target_min, 6), totals["yearly_cost"]["mean"] + added, fee))
    return pd.DataFrame(rows, columns=pd.Index(["max_p95_wait_min", "yearly_cost", "break_even_fee"]))
