"""`appraise`: what a network costs, earns and serves in a year."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from ...control.registry import ControllerLike
from ...experiments.runner import Runner, running
from ...experiments.saturation import wait_target
from ...files.own_folder import OwnFolder, Writer
from ...files.writing import as_csv
from ...runtime.options import RunOptions, run_options
from ...runtime.specification import Specification, specify
from ...runtime.storage.folder import MANIFEST
from ...scenario.scenario import Scenario
from ...sim.result_files import records
from ...sim.simulation import require_scenario
from ..siting.building import name_of
from ..siting.proposal import Proposal, proposed
from ..year import Year
from .assumptions import given_prices, own_assumptions, standard_assumptions
from .cash_flows import Life, Stage, rates_of_return
from .money import life_tables, money_table, monthly_sums, yearly_sums
from .risks import Risks, check_assumptions
from .service import months_table, service_table, services_table, waits_table, weakest
from .sheets import Sheet
from .simulated import SimulatedYear, may_release, simulate_years
from .stages import as_built, paid_equipment, require_growth, stage_scenarios
from .workbook import WORKBOOK, write_workbook

TRIALS = "trials"
WAIT_TARGET = "control.max_p95_wait_min"
_WITHOUT_ADVICE = "waits", "service", "months", "alternatives"  # the tables of a design that failed
_OPTIONAL = "tax_rate", "grant"  # leaving these keys unset is not an assumption


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal(Proposal):
    """What stations cost, earn and serve in a simulated calendar year."""

    KIND, MORE_FILES = "appraisal", (WORKBOOK,)
    CSV_TABLES: ClassVar[tuple[str, ...]] = (
        "money",
        "waits",
        "service",
        "months",
        "cash_flows",
        "building",
        "stages",
        "risks",
    )

    controller: str
    seed: int
    max_p95_wait_min: float | None
    """The wait target, if there is one."""
    sites: list[str]
    served_share: float
    """The share of the year's trips needing a swap that arrived."""
    unserved: float
    """The year's trips that needed a swap and did not arrive."""
    stranded: float
    """The vehicles that an outage left without a way after they had set out."""
    costs: dict[str, float]
    """The keys of `[costs]`."""
    assumed: list[str]
    """The keys of `[costs]` that some stage does not set, so that their defaults are assumed."""
    totals: dict[str, dict[str, float | None]]
    """The network's money: by metric, its `mean`, `low` and `high`."""
    stations: pd.DataFrame
    """By `station`: `name`, `kept`, `batteries`, `bays`, `chargers`, `plugs`, `grid_kw`, and the `swaps`
    and `sessions` of a day."""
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
    services: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `vehicle_class` and `service`: `visits`, `mean_wait_min` and `p95_wait_min`."""
    stages: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By the `year` in which a stage begins: what it buys, and a year's sums and service."""
    stage_costs: list[dict[str, Any]] = field(default_factory=list, kw_only=True)
    """The keys of `[costs]` in each stage."""
    building: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `year`, `station` and `item`: the `quantity` that is bought, its `price` and its `cost`."""
    operation: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By the `year` of a stage and by `station`: what is sold and spent in each of its years."""
    cash_flows: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `year`: `capital`, `grant`, `revenue`, `operating_cost`, `depreciation`, `tax`, `residual_value`,
    `net` and its `present_value`."""
    rates_of_return: list[float] = field(default_factory=list, kw_only=True)
    """Every rate at which the net present value is zero. There may be none, or several."""
    risks: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `assumption` and `value`: the `net_present_value`, and whether service `fails` and where."""
    turning_values: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `assumption`: its `usual` value, and the `value` at which the net present value is zero."""

    def __post_init__(self) -> None:
        """Restore an infinite payback, which JSON stores as null. It stays None only if no money comes in."""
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

    @property
    def _is_advice(self) -> bool:
        """A design that failed recommends nothing, so no business case is written for it."""
        return getattr(self, "met", True)

    def _more_files(self) -> dict[str, Writer]:
        if self.built is None or not self._is_advice:
            return {}
        return {
            WORKBOOK: partial(
                write_workbook, self.summary(), stage_scenarios(self.built), more=self._more_sheets()
            )
        }

    def _more_sheets(self) -> list[Sheet]:
        return []

    def _store(self, options: RunOptions) -> None:
        """Save the result beside the replications that `yearly_runner` has kept."""
        if options.out is not None:
            self.save(options.out, overwrite=True)
            names = [name for name in self.CSV_TABLES if self._is_advice or name in _WITHOUT_ADVICE]
            tables = {f"{name}.csv": as_csv(getattr(self, name)) for name in names}
            OwnFolder(Path(options.out), self.inputs).write(
                tables if options.csv else {}, outdated=[f"{name}.csv" for name in self.CSV_TABLES]
            )


def appraise(
    scenario: Scenario,
    controller: ControllerLike = "balanced",
    seed: int = 0,
    *,
    max_p95_wait_min: float | None = None,
    risks: bool = False,
    vary: Mapping[str, Iterable[Any]] | None = None,
    **options: Any,
) -> Appraisal:
    """What the `scenario`'s stations cost, earn and serve in the calendar year of its start.

    The whole year is simulated under the `controller`, with the traffic that the `seed` draws. The scenario's
    `[costs]` has the prices, and `design.days` any kinds of day. The controller is told the target
    `max_p95_wait_min`, which is by default the scenario's `control.max_p95_wait_min`, and the waits are set
    against it. With `design.years`, a year is simulated for each stage.

    With `risks`, demand, consumption, the prices and the discount rate are then moved one at a time. `vary`
    does so for keys of your own, such as `{"costs.bay": [80_000, 150_000]}`. The `options` are those of
    `compare`.
    """
    require_scenario(scenario, "appraise")
    plan = specify(scenario, {}, [controller], seed)
    return find_appraisal(plan, run_options(options), max_p95_wait_min, risks, vary or {})


def find_appraisal(
    plan: Specification,
    options: RunOptions,
    max_p95_wait_min: float | None,
    risks: bool,
    vary: Mapping[str, Iterable[Any]],
) -> Appraisal:
    scenario, controller = plan.scenario, plan.controllers[0]
    scenario.require_stations()
    told = {} if max_p95_wait_min is None else {WAIT_TARGET: wait_target(max_p95_wait_min)}
    built = as_built(scenario, {node: {} for node in scenario.stations}, told)
    stages = stage_scenarios(built)
    years = [Year(own, may_release(controller)) for own in stages.values()]
    require_growth({at: year.scenario for at, year in zip(stages, years, strict=True)})
    paid_equipment(built)  # so that a wrong name is refused before the work
    assumptions = standard_assumptions(built, controller.built_in) if risks else []
    assumptions += own_assumptions(built, vary)
    unused = check_assumptions(stages, assumptions)
    purpose = "an appraisal" + "".join(f" for a wait of {minutes:g} minutes" for minutes in told.values())
    title = f"The year {years[0].calendar.number}" + f", for {len(years)} stages" * (len(years) > 1)
    with yearly_runner(Appraisal, plan, options, purpose, *years) as runner:
        runs = simulate_years(runner, years, title)
        fields = appraised(plan, built, simulated := dict(zip(stages, runs, strict=True)))
        fields["scenario"]["warnings"] += unused
        fields |= Risks(runner, stages, _life(built, simulated), runs).tables(assumptions)
        (result := Appraisal(**fields))._store(options)
    return result


@contextmanager
def yearly_runner(
    kind: type[Appraisal], plan: Specification, options: RunOptions, purpose: str, *years: Year
) -> Iterator[Runner]:
    """Provide a runner that keeps replications in `trials/`, after checking that the result can be saved."""
    folder = None if options.out is None else Path(options.out)
    if folder:
        # The trials' own manifest decides whether they belong to this result.
        resumes = (folder / TRIALS / MANIFEST).is_file()
        own = kind.require_room(folder, plan.scenario, plan.inputs, options.overwrite or resumes)
        own.require_room([f"{name}.csv" for name in kind.CSV_TABLES if options.csv])
    for text in _warnings(years):
        warnings.warn(text, stacklevel=5)
    with running(plan, replace(options, out=folder and folder / TRIALS, csv=False), purpose) as runner:
        yield runner


def appraised(
    plan: Specification, built: Scenario, stages: Mapping[int, SimulatedYear], kept: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The fields of an `Appraisal`, from a simulated year for each of the `stage_scenarios` of `built`."""
    life, last = _life(built, stages), stages[max(stages)]
    year, sold = last.year, life.stages[-1].sums
    service, money = service_table(last), money_table(life, list(stages.values()))
    stations = [
        {"station": node, "name": name_of(plan.scenario, node), "kept": node in kept}
        | {size: getattr(spec, size) for size in ("batteries", "bays", "chargers", "plugs")}
        | {
            f"{size}.{pack}": getattr(spec.by_pack.get(pack), size, 0)
            for size in ("batteries", "chargers")
            for pack in (year.scenario.packs if len(year.scenario.packs) > 1 else ())
        }
        | {"grid_kw": spec.grid_kw if spec.grid_kw < math.inf else math.nan}
        | {name: float(sold[name][at]) / len(year.calendar.days) for name in ("swaps", "sessions")}
        for at, (node, spec) in enumerate(year.scenario.stations.items())
    ]
    prices = [own.costs.model_dump() | {"plug_price_per_kwh": own.costs.plug_price} for own in life.stages]
    given = set.intersection(*(given_prices(own.costs) for own in life.stages)).union(_OPTIONAL)
    is_network, fields = money["station"] == "", proposed(plan.scenario, built)
    fields["scenario"]["warnings"] += _warnings([own.year for own in stages.values()])
    fields |= life_tables(life)
    return fields | {
        "controller": plan.controllers[0].name,
        "seed": plan.seed,
        "max_p95_wait_min": year.scenario.settings.control.max_p95_wait_min,
        "sites": list(year.scenario.stations),
        "served_share": last.served_share,
        "unserved": float(service["unserved"].to_numpy().sum()),
        "stranded": float(service["stranded"].to_numpy().sum()),
        "costs": prices[0],
        "stage_costs": prices,
        "assumed": [key for key in prices[0] if key not in given],
        "totals": {row.pop("figure"): row for row in records(money.loc[is_network].drop(columns="station"))},
        "stations": pd.DataFrame(stations),
        "money": money.loc[~is_network].reset_index(drop=True),
        "waits": waits_table(last),
        "year": year.calendar.number,
        "repeated": list(dict.fromkeys(text for own in stages.values() for text in own.year.repeated)),
        "overloaded": last.overloaded,
        "service": service,
        "services": services_table(last),
        "months": months_table(last, monthly_sums(last), service),
        "stages": _stages_table(life, list(stages.values())),
        "rates_of_return": rates_of_return(life.flows["net"][:, -1]),
    }


def _life(built: Scenario, stages: Mapping[int, SimulatedYear]) -> Life:
    each = [Stage(year, own.year.scenario, yearly_sums(own)) for year, own in stages.items()]
    return Life(each, paid_equipment(built))


def _stages_table(life: Life, simulated: Sequence[SimulatedYear]) -> pd.DataFrame:
    rows = []
    for number, (stage, own) in enumerate(zip(life.stages, simulated, strict=True)):
        sums = {name: float(values[number, -1]) for name, values in life.by_stage.items()}
        rows.append(
            {"year": stage.year, "stations": len(stage.scenario.stations)}
            | {name: sums[name] for name in ("capital", "swaps", "sessions", "revenue", "operating_cost")}
            | {"kwh": sums["sold_kwh"] + sums["plug_kwh"], "peak_kw": float(stage.sums["peak_kw"].sum())}
            | weakest(own)._asdict()
        )
    return pd.DataFrame(rows)


def _warnings(years: Sequence[Year]) -> list[str]:
    return list(dict.fromkeys(text for year in years for text in year.warnings))
