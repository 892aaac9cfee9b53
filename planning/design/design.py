"""`design`: the sites and sizes that meet the service targets at the least yearly cost."""

import math
import shlex
import warnings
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
from ..siting.groups import yearly_groups
from ..siting.search import SiteSearch
from ..siting.service import Service
from ..siting.written import SCENARIO
from ..sizing.sizes import Sizes
from ..year import Year
from .estimates import at_target, price_of
from .planner import Answer, Planner

OTHER_TARGETS = 0.2, 0.5, 2, 4  # multiples of the target, or of five minutes where that is 0


@dataclass(frozen=True, eq=False, repr=False)
class Design(Appraisal):
    """The stations that a search found, with their `Appraisal`."""

    KIND = "design"
    CSV_TABLES = (*Appraisal.CSV_TABLES, "targets")

    met: bool
    """Whether the simulated year met both targets: the share served, and the wait at each station."""
    reason: str
    """Why not."""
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
    """The `swapway appraise` that repeats its figures."""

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
    year = Year(scenario, releases=None)
    siting = SiteSearch(service := Service(scenario, groups=yearly_groups(year, DAY_H)))
    siting.allowed_unserved(serve)
    if not service.needing:
        raise InputError("No trip needs a swap, so there is nothing to design. See the demand's soc.")
    purpose = (
        f"a design of {'equal ' * bool(equal)}stations that serve {serve:g} within {target_min:g} minutes"
    )
    with yearly_runner(Design, plan, options, purpose, year) as runner:
        answer = Planner(runner, siting, year, target_min, runs, equal).best(serve)
        appraisal = appraised(plan, answer.simulated, service.kept)
        written = str(Path(options.out or "") / SCENARIO)
        words = [
            "swapway",
            "appraise",
            written,
            "--controller",
            plan.controllers[0].name,
            "--seed",
            str(plan.seed),
        ]
        result = Design(
            **appraisal,
            met=not answer.reason,
            reason=answer.reason,
            nearest_wait_min=answer.nearest_wait_min,
            replications=answer.replications,
            serve=float(serve),
            equal=bool(equal),
            equal_yearly_cost=appraisal["totals"]["yearly_cost"]["mean"] + _added_for_equal(answer),
            targets=_other_targets(answer, year, target_min, appraisal),
            command=shlex.join(words),
        )
        result._store(options)
    if not result.met:
        warnings.warn(f"No design was found that meets the targets. {result.reason}", stacklevel=3)
    return result


def _added_for_equal(answer: Answer) -> float:
    largest, queues = Sizes(*map(max, zip(*answer.sizes.values(), strict=True))), answer.search.queues
    return sum(queues[node].price(largest) - queues[node].price(own) for node, own in answer.sizes.items())


def _other_targets(answer: Answer, year: Year, asked_min: float, appraisal: dict[str, Any]) -> pd.DataFrame:
    """The simulated cost, plus what theory says that another target adds on the same sites.

    Stations that meet a target meet every looser one, so a looser one never costs more.
    """
    search, totals, waits = answer.search, appraisal["totals"], appraisal["waits"]
    heeding = waits["days"].isin([kind.name for kind in year.kinds if kind.max_p95_wait_min is None])
    met_min = waits.loc[heeding, "high"].fillna(math.inf).to_numpy().max(initial=0.0)
    targets_min = np.array(
        sorted({asked_min, *(round(factor * (asked_min or 5), 6) for factor in OTHER_TARGETS)})
    )
    added = np.zeros(len(targets_min))
    for unit, own in search.members.items():
        queue, by_target = search.queue(unit), []
        for target_min in targets_min.tolist():
            other = at_target(queue, year.kinds, target_min)
            more = price_of(other) - price_of(queue, False) if other.can_cope else math.inf
            by_target.append(
                more
                if target_min > asked_min
                else max(more, 0.0)
                if target_min < min(met_min, asked_min)
                else 0.0
            )
        added += len(own) * np.minimum.accumulate(by_target)
    added[np.isinf(added)] = math.nan
    fees = (totals["break_even_fee"]["mean"] or 0.0) + added / (totals["swaps"]["mean"] or math.nan)
    costs = totals["yearly_cost"]["mean"] + added
    return pd.DataFrame({"max_p95_wait_min": targets_min, "yearly_cost": costs, "break_even_fee": fees})
