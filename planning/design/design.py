"""`design`: the sites and sizes that meet the service targets at the least yearly cost."""

import math
import shlex
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...control.registry import ControllerLike
from ...core.errors import InputError
from ...core.limits import whole
from ...experiments.saturation import wait_target
from ...runtime.options import RunOptions, run_options
from ...runtime.specification import Specification, specify
from ...scenario.scenario import Scenario
from ..appraisal.appraisal import WAIT_TARGET, Appraisal, appraised, yearly_runner
from ..appraisal.service import waits_table
from ..appraisal.sheets import Sheet
from ..appraisal.stages import with_stages
from ..siting.services import Services
from ..siting.written import SCENARIO
from ..sizing.causes import nearest_wait_min, reason
from ..sizing.sizes import largest
from .alternatives import best_for_all, row_of, sheet_of, side_by_side
from .builds import AS_GIVEN, builds_named, open_to_any_use, uses_keys
from .confirming import Confirmation
from .estimates import price_at_target
from .networks import Method, scale_for
from .planner import Found, Planner
from .stage import Stage, periods

OTHER_TARGETS = 0.2, 0.5, 2, 4  # multiples of the target, or of five minutes where that is 0
_AT_SITE = "or its site's limit in the table of candidates, or add candidates near it."
_REMEDIES = {
    size: f"Raise design.max_{size} {_AT_SITE}" for size in ("batteries", "bays", "plugs", "grid_kw")
} | {
    "chargers": f"Raise design.max_batteries {_AT_SITE}",
    "outages": "Add candidates nearby, so that drivers have another station to go to.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Design(Appraisal):
    """The stations that a search found, with their `Appraisal`."""

    KIND = "design"
    CSV_TABLES = (*Appraisal.CSV_TABLES, "targets", "alternatives")

    met: bool
    """Whether each stage's simulated year met both targets: the share served, and each station's wait."""
    reason: str
    """Why a target is not met, and what to do about it."""
    nearest_wait_min: float | None
    """If the wait was missed: the strictest target that these stations meet. None if one is overloaded."""
    replications: int
    """The replications that confirmed the design: the runs of the year, and any of its rare days."""
    serve: float
    equal: bool
    equal_yearly_cost: float
    """An estimate for the same sites with each station as large as the largest."""
    targets: pd.DataFrame
    """By `max_p95_wait_min`: the estimated `yearly_cost` and `break_even_fee`. NaN past the limits."""
    command: str = field(default="", kw_only=True)
    """The `swapway appraise` that repeats its simulated year."""
    build: str = field(default="", kw_only=True)
    """The named alternative that is best for the operator. All other fields describe this one."""
    chosen_by: str = field(default="", kw_only=True)
    """What made it the best: its `net_present_value`, or its `yearly_cost` if drivers' prices are not set."""
    alternatives: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `build`: whether it `met` the targets, its sizes, `capital`, `cost_per_kwh`, `drivers_h` a year,
    `peak_kw`, `net_present_value` and `cost_for_all`. One that fell back on another is the `same_as` that."""
    time_value_per_h: float | None = field(default=None, kw_only=True)
    """The value of drivers' time at which `cost_for_all` is counted."""
    best_for_all: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """By `from_per_h`, a value of drivers' time: the `build` that costs least for all, up to the next."""

    def _more_sheets(self) -> list[Sheet]:
        currency = self.scenario["settings"]["currency"]
        return [sheet_of(self.summary(), currency)] if len(self.alternatives) > 1 else []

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
    build: str | Iterable[str] = (),
    **options: Any,
) -> Design:
    """Sites and sizes for the least yearly cost, confirmed by a simulated year under the `controller`.

    They `serve` that share of the trips that need a stop, and each station's pooled 95th percentile of the
    waits is within `max_p95_wait_min` on each kind of day. The `scenario`'s `[design]` and `[costs]` say what
    may be built, in which stages, and at what price. Each trial has `runs` replications from the `seed`. With
    `equal`, all stations have the same sizes.

    `build` names any of `swap`, `plug` and `both`. Each is then designed for vehicles that can all use what
    it offers, and the result is the best for the operator. The `options` are those of `compare`.
    """
    plan = specify(scenario, {}, [controller], seed)
    return find_design(plan, run_options(options), serve, max_p95_wait_min, runs, equal, build)


class _Designed(NamedTuple):
    """The outcome of designing one alternative."""

    found: Found
    appraisal: dict[str, Any]
    reason: str
    same_as: str = ""

    def mean(self, metric: str) -> float:
        return self.appraisal["totals"][metric]["mean"]


def find_design(
    plan: Specification,
    options: RunOptions,
    serve: float,
    max_p95_wait_min: float,
    runs: int,
    equal: bool,
    build: str | Iterable[str] = (),
) -> Design:
    target_min, runs, builds = wait_target(max_p95_wait_min), whole("runs", runs, 1), builds_named(build)
    scenario = open_to_any_use(plan.scenario) if builds else plan.scenario
    # With a table of costs, a run gives its cost per swap too.
    told = {WAIT_TARGET: target_min} | ({} if scenario.settings.costs else {"costs": {}})
    stages, planners, refusals = periods(scenario), dict[str, Planner](), dict[str, InputError]()
    for name in builds or [AS_GIVEN]:
        try:
            planners[name] = Planner(Stage.each(stages, name, told), serve)
        except InputError as error:
            refusals[name] = error
    if not planners:
        raise next(iter(refusals.values()))
    stations = ("equal stations" if equal else "stations") + f" ({', '.join(builds)})" * bool(builds)
    purpose = f"a design of {stations} that serve {serve:g} within {target_min:g} minutes"
    scale, designed = scale_for([own.trips for own in planners.values()]), dict[str, _Designed]()
    with yearly_runner(Design, plan, options, purpose, *(own.year for own in stages)) as runner:
        for name, planner in planners.items():
            # A network with both services may always leave one out, and so be the cheaper of the other two.
            others = _met(designed) if name == "both" else {}
            cheaper = min(others, key=lambda other: others[other].mean("yearly_cost"), default=None)
            known = [offer for other in others for offer in planners[other].sitings]
            to_beat = others[cheaper].found.searched_cost if cheaper else math.inf
            if found := planner.best(Method(runner, target_min, runs, equal, scale), known, to_beat):
                built = _built(scenario, found, told | uses_keys(scenario, name))
                simulated = {
                    own.begins: each.simulated for own, each in zip(stages, found.stages, strict=True)
                }
                appraisal = appraised(plan, built, simulated, tuple(stages[-1].standing))
                designed[name] = _Designed(found, appraisal, " ".join(_reasons(planner, found, serve)))
            own = _met(designed).get(name)
            if cheaper and not (own and own.mean("yearly_cost") < others[cheaper].mean("yearly_cost")):
                designed[name] = others[cheaper]._replace(same_as=cheaper)
        compared = _compared(scenario, builds, designed, refusals) if builds else {}
        best = designed[compared.get("build", AS_GIVEN)]
        written, controller = (
            shlex.quote(str(own)) for own in (Path(options.out or "") / SCENARIO, plan.controllers[0].name)
        )
        result = Design(
            **best.appraisal,
            **compared,
            met=not best.reason,
            reason=best.reason,
            nearest_wait_min=nearest_wait_min([cause for own in best.found.stages for cause in own.causes]),
            replications=sum(own.replications for own in best.found.stages),
            serve=float(serve),
            equal=bool(equal),
            equal_yearly_cost=best.mean("yearly_cost")
            + best.found.plan.level([*map(_if_equal, best.found.stages)]),
            targets=_other_targets(best, target_min),
            command=f"swapway appraise {written} --controller {controller} --seed {plan.seed}",
        )
        result._store(options)
    if not result.met:
        warnings.warn(f"No design was found that meets the targets. {result.reason}", stacklevel=3)
    return result


def _met(designed: Mapping[str, _Designed]) -> dict[str, _Designed]:
    return {name: own for name, own in designed.items() if not own.reason}


def _built(scenario: Scenario, found: Found, overrides: Mapping[str, Any]) -> Scenario:
    pairs = zip(found.plan.networks, found.stages, strict=True)
    return with_stages(
        scenario, {own.stage.period.begins: own.keys(each.choice) for own, each in pairs}, overrides
    )


def _compared(
    scenario: Scenario,
    builds: Sequence[str],
    designed: Mapping[str, _Designed],
    refusals: Mapping[str, InputError],
) -> dict[str, Any]:
    """The fields of a `Design` that set the alternatives side by side."""
    met, rows = _met(designed), []
    for name in builds:
        why = designed[name].reason if name in designed else str(refusals[name])
        row = {"build": name, "met": not why, "reason": why, "same_as": ""}
        rows.append(row | ({} if why else row_of(*met[name][:2]) | {"same_as": met[name].same_as}))
    # A value that follows from default prices to drivers must not decide what is built.
    prices = {"price_per_kwh", "fee_per_swap"} if builds != ["plug"] else {"plug_price_per_kwh"}
    has_prices = all(prices.isdisjoint(own.appraisal["assumed"]) for own in designed.values())
    metric, sign = ("net_present_value", -1) if has_prices else ("yearly_cost", 1)
    table = side_by_side(rows, time_value_per_h := scenario.settings.demand.time_value_per_h)
    return {
        "build": min(met, key=lambda name: sign * met[name].mean(metric), default=next(iter(designed))),
        "chosen_by": metric,
        "alternatives": table,
        "time_value_per_h": time_value_per_h,
        "best_for_all": best_for_all(table),
    }


def _reasons(planner: Planner, found: Found, serve: float) -> Iterator[str]:
    """Sentences on why the first stage that missed a target failed."""
    sitings = planner.sitings[found.plan.offer]
    for network, own, siting in zip(found.plan.networks, found.stages, sitings, strict=True):
        words = [reason(own.causes, _REMEDIES)] if own.causes else []
        if (share := own.simulated.served_share) < serve:
            stop = "stop" if Services.together(network.layout.values()).plugs else "swap"
            words.append(
                f"Only {math.floor(share * 1000) / 10:g}% of the trips that need a {stop} are served."
            )
            if not own.causes and any(
                each.scenario.settings.outages for each in own.simulated.year.timelines
            ):
                calm = siting.coverage.served_share(siting.coverage.unserved(own.choice))
                words.append(
                    f"Without the outages these sites would serve {calm:.1%}. {_REMEDIES['outages']}"
                )
        if words:
            yield from [f"The stage of {network.stage.period.begins} fails."] * (len(sitings) > 1) + words
            return


def _if_equal(stage: Confirmation) -> float:
    """What it would add to a year's cost if each station were as large as the largest, in what it offers."""
    added, most = 0.0, largest(stage.choice.values())
    for node, model in stage.search.models.items():
        sizes = stage.choice[node]
        added += model.price(sizes | {size: most[size] for size in sizes if sizes[size]}) - model.price(sizes)
    return added


def _other_targets(best: _Designed, asked_min: float) -> pd.DataFrame:
    """The simulated cost, plus what theory says that another target adds on the same sites.

    Stations that meet a target meet every looser one, so a looser one never costs more, and a stricter one
    that the year has met already adds nothing. Theory may ask for more than was built, so a station saves at
    most what its sizes cost above the looser ones, which include all that is paid for.
    """
    targets_min = np.unique([asked_min, *(round(factor * (asked_min or 5), 6) for factor in OTHER_TARGETS)])
    added = np.zeros(len(targets_min))
    for network, stage in zip(best.found.plan.networks, best.found.stages, strict=True):
        period, waits = network.stage.period, waits_table(stage.simulated)
        heeding = waits["days"].isin(
            [kind.name for kind in period.year.kinds if kind.max_p95_wait_min is None]
        )
        met_min = waits.loc[heeding, "high"].fillna(math.inf).to_numpy().max(initial=0.0)
        built = Counter((stage.search.model(node), sizes) for node, sizes in stage.choice.items())
        for (model, sizes), count in built.items():
            prices = np.array(
                [price_at_target(model, period.year.kinds, each) for each in targets_min.tolist()]
            )
            more = prices - model.price(model.cheapest)
            for_looser = np.maximum(more, prices - model.price(sizes))
            for_stricter = np.where(targets_min < min(met_min, asked_min), more.clip(0), 0.0)
            added += (
                period.weight
                * count
                * np.minimum.accumulate(np.where(targets_min > asked_min, for_looser, for_stricter))
            )
    added[np.isinf(added)] = math.nan
    fees = (best.mean("break_even_fee") or 0.0) + added / (best.mean("swaps") or math.nan)
    costs = best.mean("yearly_cost") + added
    return pd.DataFrame({"max_p95_wait_min": targets_min, "yearly_cost": costs, "break_even_fee": fees})
