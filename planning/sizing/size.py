"""`size`: the smallest stations that meet a waiting-time target, day after day."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import pandas as pd

from ...control.registry import ControllerLike
from ...core.errors import InputError
from ...core.limits import whole
from ...experiments.runner import Runner, running
from ...experiments.saturation import wait_target
from ...experiments.study import write_study
from ...runtime.options import RunOptions, run_options
from ...runtime.specification import Specification, specify
from ...runtime.steady_state.repeating import Days
from ...runtime.storage.folder import SIZING
from ...scenario.scenario import Scenario
from ...scenario.year_series import period_h
from ..siting.building import name_of, with_stations
from ..siting.written import network_names
from .causes import Cause, causes, nearest_wait_min, reason
from .confirming import confirmed
from .search import Effort, SizeSearch, Trial
from .sizes import STEPS, free_range
from .sizing import CAUSE_COLUMNS, SIZES, Sizing, answer_files
from .trials import Trials, days_missed

MOST_TRIMS, MOST_FRESH = 40, 4
SLOW_CONTROLLERS = "m1", "m2", "m3", "mpc", "oracle"
QUICK_RULE = "balanced"  # some twenty times as quick as those
_REMEDIES = {
    "batteries": "See --max-batteries.",
    "bays": "To size the bays too, ask for --also bays.",
    "chargers": "To size the chargers too, ask for --also chargers, and see --max-batteries.",
    "plugs": "To size the plugs too, ask for --also plugs.",
    "grid_kw": "To size the connection too, ask for --also grid_kw.",
}


def size(
    scenario: Scenario,
    max_p95_wait_min: float,
    controller: ControllerLike = "m3",
    runs: int = 10,
    seed: int = 0,
    *,
    max_batteries: int = 500,
    also: str | Iterable[str] = (),
    **options: Any,
) -> Sizing:
    """The fewest batteries, up to `max_batteries` of each pack at a station, that meet the target at each.

    It is met where the 95th percentile of the waits under the `controller`, pooled over replications of the
    `scenario` in steady state, is within `max_p95_wait_min`. At a plug, time lost to a lack of power counts
    as waiting. A visit that ends without a swap or a charge has missed it. `also` names any of `bays`,
    `chargers`, `plugs` and `grid_kw` to size as well, at least cost. Plugs are always sized where nothing is
    swapped. The search gives a size up to `runs` replications from the `seed`, and the answer gets at least
    four times as many. For `m1` to `m3`, `mpc` and `oracle`, the search begins under `balanced`, which is
    quicker. The `options` are those of `compare`.
    """
    plan = specify(scenario, {}, [controller], seed)
    return find_sizes(plan, run_options(options), max_p95_wait_min, runs, max_batteries, also)


def free_sizes(also: str | Iterable[str]) -> list[str]:
    if not isinstance(also, Iterable):
        raise InputError(f"also should list some of bays, chargers, plugs and grid_kw, not {also!r}.")
    given = [str(name).strip() for name in (also.split(",") if isinstance(also, str) else also)]
    names = {"batteries", *("grid_kw" if name == "grid" else name for name in given if name)}
    for name in names.difference(STEPS):
        raise InputError(f"also: {name!r} cannot be sized. Choose among bays, chargers, plugs and grid_kw.")
    return [name for name in STEPS if name in names]


def find_sizes(
    plan: Specification,
    options: RunOptions,
    max_p95_wait_min: float,
    runs: int,
    max_batteries: int,
    also: str | Iterable[str],
) -> Sizing:
    scenario, target_min, free = plan.scenario, wait_target(max_p95_wait_min), free_sizes(also)
    scenario.require_stations()
    is_slow = plan.controllers[0].built_in in SLOW_CONTROLLERS
    effort = Effort(whole("runs", runs, 1), MOST_TRIMS, 1 if is_slow else MOST_FRESH)
    most = whole("max_batteries", max_batteries, 1)
    files = [SIZING, *network_names(scenario, SIZES)]
    with running(plan, options, f"a sizing for {target_min:g} minutes", files) as runner:
        trials = Trials(runner, [Days("ordinary", scenario, period_h(scenario), target_min)])
        models = trials.models(lambda node: free_range(scenario, node, free, most))
        search = SizeSearch(trials, models, effort)
        searched = search.by_quick_rule(QUICK_RULE) if is_slow else search.trimmed(search.enough())
        sizing = _sizing(runner, search, searched, confirmed(search, searched), free)
        if runner.folder:
            write_study(sizing.study, runner.folder, options.csv, answer_files(sizing, runner.folder))
    if not sizing.met:
        warnings.warn(f"No size was found that meets the target. {sizing.reason}", stacklevel=3)
    return sizing


def _sizing(runner: Runner, search: SizeSearch, searched: Trial, last: Trial, free: list[str]) -> Sizing:
    (sample,), found = last.samples, causes(search, last)
    if not found and (stranded := sample.trips("stranded")):
        text = f"{stranded:.2g} vehicles a run are stranded. Look at the outages."
        found = [Cause("", "outages", text, None)]
    runner.run([sample.point], last.replications, "Example run", examples=True)
    scenario, target_min = runner.specification.scenario, sample.days.target_min
    chosen = {}
    for node, sizes in last.choice.items():
        own = {*free, *(() if search.models[node].swapping else ["plugs"])}
        chosen[node] = {key: value for key, value in sizes.as_keys.items() if key in own}
    # What a table of candidates sets at a site does not hold for a station that stands there already.
    built = with_stations(replace(scenario, candidates={}), chosen, {"control.max_p95_wait_min": target_min})
    stations = [
        {
            "station": node,
            "batteries": sizes.columns["batteries"],
            "found": searched.choice[node].columns["batteries"],
        }
        | sample.waits(node, last.risk, strict=True).columns()
        | {"days_missed": days_missed(sample.records, node, target_min)}
        | sizes.columns
        | {"name": name_of(scenario, node)}
        for node, sizes in last.choice.items()
    ]
    unserved = sample.trips("infeasible") + sample.trips("stranded")
    return Sizing(
        {station: each.columns["batteries"] for station, each in last.choice.items()},
        not found,
        reason(found, _REMEDIES),
        pd.DataFrame(stations).astype({"grid_kw": float}),
        pd.DataFrame(_trial_rows(search.history)).astype({"grid_kw": float}),
        runner.study([sample.point], last.replications, target_min),
        causes=pd.DataFrame([(each.station, each.limit, each.text) for each in found], columns=CAUSE_COLUMNS),
        nearest_wait_min=nearest_wait_min(found),
        unserved=unserved,
        unserved_share=unserved / (sample.trips("entered") or 1),
        built=built,
    )


def _trial_rows(history: Sequence[Trial]) -> list[dict[str, Any]]:
    return [
        {
            "trial": number,
            "stage": "confirm" if trial.replications.start else "search",
            "controller": trial.controller,
            "replications": len(trial.replications),
            "station": node,
            "batteries": sizes.columns["batteries"],
            "p95_wait_min": trial.samples[0].waits(node, trial.risk, False).columns()["p95_wait_min"],
            "unfinished": fmean(each["stations"][node]["unfinished"] for each in trial.samples[0].records),
            "passed": trial.found[node].passed,
        }
        | sizes.columns
        for number, trial in enumerate(history, 1)
        for node, sizes in trial.choice.items()
    ]
