"""What a search starts from, and what its last trial says to the user."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from ...scenario.laws.costs import connection_kw, yearly_fixed
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ...scenario.stations import StationSpec
from ..year import MONTHS
from .causes import Cause, Rerun, causes
from .search import Search, Trial
from .sizes import Range, Sizes
from .theory import Demand, Queue
from .trials import Trials

_REMEDIES = {
    "controller": "Choose another with --controller.",
    "runs": "Ask for more --runs.",
    "": "Look at its chargers and its grid connection.",
}


def yearly_price(scenario: Scenario, spec: StationSpec, sizes: Sizes) -> float:
    """What theory weighs sizes by: owning them, and the demand charge on the whole connection."""
    settings, built = scenario.settings, sizes.of(spec)
    fixed = yearly_fixed(settings.costs or Costs(), built, settings.battery.capacity_kwh)
    return fixed + MONTHS * settings.grid.demand_charge_per_kw * connection_kw(built)


def queue_of(scenario: Scenario, node: str, demands: Sequence[Demand], allowed: Range) -> Queue:
    time, spec = scenario.settings.time, scenario.stations[node]
    solar_kw = float(scenario.supplies[node].solar_kw.means([time.warmup_hours, time.hours])[0])
    return Queue(
        spec, scenario.settings.battery, solar_kw, demands, allowed, partial(yearly_price, scenario, spec)
    )


def queues_of(trials: Trials, allowed: Callable[[str], Range]) -> dict[str, Queue]:
    scenario = trials.kinds[0].scenario
    return {node: queue_of(scenario, node, own, allowed(node)) for node, own in trials.demands().items()}


class Outcome(NamedTuple):
    met: bool
    reason: str
    nearest_wait_min: float | None
    waits: pd.DataFrame
    """By kind of `days` and `station`."""
    causes: list[Cause]


def outcome(search: Search, trial: Trial, remedies: Mapping[str, str], run: Rerun | None = None) -> Outcome:
    """`remedies` say, for each `Cause.limit` that may stand in the way, what the user can do."""
    samples, sizes, rows = trial.samples, search.sizes(trial.choice), []
    for sample in samples:
        for station in sizes:
            waits = sample.waits(station, trial.risk, strict=True)
            rows.append(
                {"days": sample.days.name, "station": station, "target_min": sample.days.target_min}
                | waits.columns()
                | {"days_missed": sample.days_missed(station)}
            )
    if not (found := causes(search, trial, run)):
        return Outcome(True, "", None, pd.DataFrame(rows), [])
    longest_min = max(math.inf if each.nearest_min is None else each.nearest_min for each in found)
    nearest_min = math.ceil(longest_min * 10 - 1e-6) / 10 if math.isfinite(longest_min) else None
    words = [found[0].text, (_REMEDIES | dict(remedies)).get(found[0].limit, "")]
    if nearest_min is not None:
        words.append(f"The nearest target that these sizes meet is {nearest_min:g} min.")
    if others := len(found) - 1:
        words.append(f"{others} more of the stations did not pass.")
    return Outcome(False, " ".join(filter(None, words)), nearest_min, pd.DataFrame(rows), found)
