"""`design`: the sites and sizes that meet the service targets at the least yearly cost."""

import math
import shlex
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...control.registry import ControllerLike
from ...core.errors import InputError
from ...core.limits import whole
from ...experiments.saturation import wait_target
from ...runtime.options import RunOptions, run_options
from ...runtime.specification import Specification, specify
from ...runtime.steady_state.repeating import DAY_H
from ...scenario.scenario import Scenario
from ..appraisal.appraisal import Appraisal, appraised, yearly_runner
from ..siting.building import require_one_pack
from ..siting.coverage import SiteCoverage
from ..siting.groups import yearly_groups
from ..siting.search import SiteSearch
from ..siting.written import SCENARIO
from ..sizing.causes import nearest_wait_min, reason
from ..sizing.sizes import largest
from ..year import Year
from .confirming import Confirmation
from .estimates import price_at_target
from .planner import Planner

OTHER_TARGETS = 0.2, 0.5, 2, 4  # multiples of the target, or of five minutes where that is 0
_AT_SITE = "or its site's limit in the table of candidates, or add candidates near it."
_REMEDIES = {size: f"Raise design.max_{size} {_AT_SITE}" for size in ("batteries", "bays", "grid_kw")} | {
    "chargers": f"Raise design.max_batteries {_AT_SITE}",
    "outages": "Add candidates nearby, so that drivers have another station to go to.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Design(Appraisal):
    """The stations that a search found, with their `Appraisal`."""

    KIND = "design"
    CSV_TABLES = (*Appraisal.CSV_TABLES, "targets")

    met: bool
    """Whether the simulated year met both targets: the share served, and the wait at each station."""
    reason: str
    """Why a target is not met, and what to do about it."""
    nearest_wait_min: float | None
    """If the wait was missed: the strictest target that these stations meet. None if one is overloaded."""
    replications: int
    """Those that confirmed it: the runs of the year, and any of its rare days."""
    serve: float
    equal: bool
    equal_yearly_cost: float
    """An estimate for the same sites with each station as large as the largest."""
    targets: pd.DataFrame
    """By `max_p95_wait_min`: the estimated `yearly_cost` and `break_even_fee`. NaN past the limits."""
    command: str = field(default="", kw_only=True)
    """The `swapway appraise` that repeats its simulated year."""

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
    **options: Any,
) -> Design:
    """Sites and sizes for the least yearly cost, confirmed by a simulated year under the `controller`.

    They `serve` that share of the trips that need a swap, and each station's pooled 95th percentile of the
    waits is within `max_p95_wait_min` on each kind of day. The `scenario`'s `[design]` and `[costs]` say what
    may be built, and at what price. Each trial has `runs` replications from the `seed`. With `equal`, all
    stations have the same sizes. The `options` are those of `compare`.
    """
    plan = specify(scenario, {}, [controller], seed)
    return find_design(plan, run_options(options), serve, max_p95_wait_min, runs, equal)


def find_design(
    plan: Specification, options: RunOptions, serve: float, max_p95_wait_min: float, runs: int, equal: bool
) -> Design:
    scenario, target_min, runs = plan.scenario, wait_target(max_p95_wait_min), whole("runs", runs, 1)
    require_one_pack(scenario, "design")
    if scenario.settings.design and (scenario.settings.design.years or scenario.settings.design.paid):
        raise InputError(
            "design.years and design.paid are for appraise: design builds a new network at once."
        )
    year = Year(scenario, releases=None)
    siting = SiteSearch(coverage := SiteCoverage(scenario, groups=yearly_groups(year, DAY_H)))
    siting.allowed_unserved(serve)
    if not coverage.needing:
        raise InputError("No trip needs a swap, so there is nothing to design. See the demand's soc.")
    stations = "equal stations" if equal else "stations"
    purpose = f"a design of {stations} that serve {serve:g} within {target_min:g} minutes"
    with yearly_runner(Design, plan, options, purpose, year) as runner:
        best = Planner(runner, siting, year, target_min, runs, equal).best(serve)
        appraisal = appraised(
            plan, best.simulated.year.scenario, {year.calendar.number: best.simulated}, coverage.kept
        )
        why = f"{reason(best.causes, _REMEDIES)} {_too_few_served(best, coverage, serve)}".strip()
        written = shlex.quote(str(Path(options.out or "") / SCENARIO))
        controller, equal_sizes = shlex.quote(plan.controllers[0].name), largest(best.choice.values())
        models = best.search.models
        added = sum(own.price(equal_sizes) - own.price(best.choice[node]) for node, own in models.items())
        result = Design(
            **appraisal,
            met=not why,
            reason=why,
            nearest_wait_min=nearest_wait_min(best.causes),
            replications=best.replications,
            serve=float(serve),
            equal=bool(equal),
            equal_yearly_cost=appraisal["totals"]["yearly_cost"]["mean"] + added,
            targets=_other_targets(best, year, target_min, appraisal),
            command=f"swapway appraise {written} --controller {controller} --seed {plan.seed}",
        )
        result._store(options)
    if not result.met:
        warnings.warn(f"No design was found that meets the targets. {result.reason}", stacklevel=3)
    return result


def _too_few_served(best: Confirmation, coverage: SiteCoverage, serve: float) -> str:
    """Empty if the year served the share."""
    if (share := best.simulated.served_share) >= serve:
        return ""
    words = f"Only {math.floor(share * 1000) / 10:g}% of the trips that need a swap are served."
    if best.causes or not any(own.scenario.settings.outages for own in best.simulated.year.timelines):
        return words
    calm = coverage.served_share(coverage.unserved(best.choice))
    return f"{words} Without the outages these sites would serve {calm:.1%}. {_REMEDIES['outages']}"


def _other_targets(
    best: Confirmation, year: Year, asked_min: float, appraisal: dict[str, Any]
) -> pd.DataFrame:
    """The simulated cost, plus what theory says that another target adds on the same sites.

    Stations that meet a target meet every looser one, so a looser one never costs more, and a stricter one
    that the year has met already adds nothing.
    """
    totals, waits = appraisal["totals"], appraisal["waits"]
    heeding = waits["days"].isin([kind.name for kind in year.kinds if kind.max_p95_wait_min is None])
    met_min = waits.loc[heeding, "high"].fillna(math.inf).to_numpy().max(initial=0.0)
    targets_min = np.unique([asked_min, *(round(factor * (asked_min or 5), 6) for factor in OTHER_TARGETS)])
    added = np.zeros(len(targets_min))
    for model, count in Counter(map(best.search.model, best.choice)).items():
        prices = np.array([price_at_target(model, year.kinds, each) for each in targets_min.tolist()])
        more = prices - model.price(model.cheapest)
        for_stricter = np.where(targets_min < min(met_min, asked_min), more.clip(0), 0.0)
        added += count * np.minimum.accumulate(np.where(targets_min > asked_min, more, for_stricter))
    added[np.isinf(added)] = math.nan
    fees = (totals["break_even_fee"]["mean"] or 0.0) + added / (totals["swaps"]["mean"] or math.nan)
    costs = totals["yearly_cost"]["mean"] + added
    return pd.DataFrame({"max_p95_wait_min": targets_min, "yearly_cost": costs, "break_even_fee": fees})
