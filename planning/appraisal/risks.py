"""What could overturn a business case: its net present value as one assumption moves at a time."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...core.errors import InputError
from ...experiments.runner import Runner
from ...scenario.inputs import at_key
from ...scenario.laws.costs import equipment
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ..year import Year
from .assumptions import ELECTRICITY, Assumption, repriced
from .cash_flows import Life, Stage, Sums
from .money import battery_values, wear_follows_price, yearly_sums
from .sampling import estimated_year, is_worth_sampling, sample_of, sampled_weeks
from .service import Weakest, weakest
from .simulated import SimulatedYear, may_release, simulate_years
from .stages import is_number, require_growth

SERVED_DROP = 0.01  # service fails if this further share of the trips that need a stop goes unserved
LAST_REACH = 0.1  # a break-even value may be extrapolated by this share of the simulated range


class Case(NamedTuple):
    """The business case at one value of an assumption."""

    net_present_value: float
    service: Sequence[Weakest]
    """The service in each stage."""


def check_assumptions(stages: Mapping[int, Scenario], assumptions: Sequence[Assumption]) -> list[str]:
    """Refuse a value that the scenario cannot have, before any work. Warn of a key that has no effect."""
    found = [
        _moved(stages, own, value)[-1].unused_keys.get(own.name)
        for own in assumptions
        for value in own.values
    ]
    return list(dict.fromkeys(filter(None, found)))


@dataclass(frozen=True, eq=False)
class Risks:
    runner: Runner
    stages: Mapping[int, Scenario]
    life: Life
    simulated: Sequence[SimulatedYear]
    """Each stage's simulated year, with every assumption at its usual value."""

    def tables(self, assumptions: Sequence[Assumption]) -> dict[str, pd.DataFrame]:
        """The fields `risks` and `turning_values` of an `Appraisal`."""
        bars, turning = [], []
        for number, assumption in enumerate(assumptions, 1):
            if assumption.simulates == "sample" and not is_worth_sampling(self.simulated):
                assumption = assumption._replace(simulates="year")
            title = f"Risk {number} of {len(assumptions)}, {assumption.name}"
            cases = list(self._cases(assumption, assumption.values, title))
            for value, case in zip(assumption.values, cases, strict=True):
                row = {"assumption": assumption.name, "value": value if is_number(value) else str(value)}
                row |= {"simulated": assumption.simulates, "net_present_value": case.net_present_value}
                bars.append(row | self._service(case))
            found = self._turning(assumption, cases, f"{title}, where it turns")
            names = "assumption", "usual", "value", "searched_from", "searched_to"
            turning.append(dict(zip(names, (assumption.name, assumption.usual, *found), strict=True)))
        return {"risks": pd.DataFrame(bars), "turning_values": pd.DataFrame(turning)}

    @cached_property
    def _usual(self) -> Case:
        return self._case(self.life.stages, list(map(weakest, self.simulated)))

    def _cases(self, assumption: Assumption, values: Sequence[Any], title: str) -> Iterator[Case]:
        """The business case at each of these values. All the simulations that they need run in parallel."""
        moved = [_moved(self.stages, assumption, value) for value in values]
        if assumption.simulates == "nothing":
            for value, scenarios in zip(values, moved, strict=True):
                energy_factor = value if assumption.name == ELECTRICITY else 1.0
                pairs = zip(self.life.stages, scenarios, strict=True)
                yield self._case([_at_prices(*own, energy_factor) for own in pairs], self._usual.service)
            return
        releases = may_release(self.runner.specification.controllers[0])
        years = [Year(scenario, releases) for scenarios in moved for scenario in scenarios]
        if assumption.simulates == "year":
            found = ((yearly_sums(run), weakest(run)) for run in simulate_years(self.runner, years, title))
        else:
            found = self._estimated(years, title)
        scenarios = (year.scenario for year in years)
        for _ in values:
            sums, service = zip(*islice(found, len(self.stages)), strict=True)
            yield self._case(list(map(Stage, self.stages, scenarios, sums)), service)

    def _estimated(self, years: Sequence[Year], title: str) -> Iterator[tuple[Sums, Weakest]]:
        """Estimate each year from a sample. `years` has all stages for one value, then for the next."""
        count, weeks = len(self.stages), sampled_weeks(self.simulated)
        samples = [sample_of(own, weeks) for own in self.simulated]
        both = [*(own.year for own in self.simulated), *years]
        runs = simulate_years(
            self.runner, both, title, samples=[own.parts for own in samples] * (len(both) // count)
        )
        for number, after in enumerate(runs[count:]):
            stage, seed = number % count, self.runner.specification.seed
            yield estimated_year(self.simulated[stage], samples[stage].stand_ins, runs[stage], after, seed)

    def _case(self, stages: Sequence[Stage], service: Sequence[Weakest]) -> Case:
        return Case(float(Life(stages, self.life.paid).metrics["net_present_value"][-1]), service)

    def _service(self, case: Case) -> dict[str, Any]:
        """The service in the first stage in which it fails, or else in the last."""
        rows = []
        for year, own, usual in zip(self.stages, case.service, self._usual.service, strict=True):
            fails = own.misses_target or own.served_share < usual.served_share - SERVED_DROP
            rows.append({"fails": fails, "year": year, **own._asdict()})
        return next((row for row in rows if row["fails"]), rows[-1])

    def _turning(self, assumption: Assumption, cases: Sequence[Case], title: str) -> tuple[float, ...]:
        """The value nearest the usual one at which the net present value is zero, and the range searched."""
        if (limits := assumption.limits) is None:
            return math.nan, math.nan, math.nan
        known = {value: case.net_present_value for value, case in zip(assumption.values, cases, strict=True)}
        known[usual := assumption.usual] = self._usual.net_present_value

        def at(value: float) -> float:
            return next(self._cases(assumption, [value], title)).net_present_value

        if assumption.simulates == "nothing":
            # A key may refuse the far end of its range, as a share does, so step out towards it.
            for limit in limits:
                with suppress(InputError):
                    for value in np.linspace(usual, limit, 11)[1:].tolist():
                        known[value] = at(value)
            ends = _bracket(known, usual)
            value: Any = brentq(at, *ends) if ends else math.nan
        else:
            if not _bracket(known, usual) and not math.isnan(guess := _extrapolated(known, limits)):
                with suppress(InputError):  # such as for a part of a battery
                    known[guess] = at(guess)
            ends = _bracket(known, usual)
            value = _secant(known, *ends) if ends else _extrapolated(known, limits, LAST_REACH)
        return value, min(known), max(known)


def _moved(stages: Mapping[int, Scenario], assumption: Assumption, value: Any) -> list[Scenario]:
    """Each stage's scenario at this value."""
    change, moved = repriced if assumption.simulates == "nothing" else Scenario.changed, []
    with at_key(f"{assumption.name} = {value}"):
        for year, scenario in stages.items():
            moved.append(own := change(scenario, assumption.changes(scenario, value)))
            if list(own.stations) != list(scenario.stations):
                raise InputError("the stations must stay where they are. Appraise each network by itself.")
            if year - min(stages) >= (own.settings.costs or Costs()).life_years:
                raise InputError(f"the life would end before the stage of {year} begins.")
        if len(moved) > 1 and _equipment(moved) != _equipment(stages.values()):
            # A connection that is a series is as large as its peak over the whole year.
            years = (Year(own, releases=None).scenario for own in moved)
            require_growth(dict(zip(stages, years, strict=True)))
    return moved


def _equipment(stages: Iterable[Scenario]) -> list[dict[str, float]]:
    return [equipment(spec) for own in stages for spec in own.stations.values()]


def _at_prices(stage: Stage, moved: Scenario, energy_factor: float) -> Stage:
    """The same simulated year at other prices. Where wear is priced by the battery, it moves with that."""
    usual, sums = stage.scenario, dict(stage.sums)
    scenario = replace(usual, settings=usual.settings.model_copy(update={"costs": moved.settings.costs}))
    before, after = battery_values(usual), battery_values(scenario)
    if wear_follows_price(usual):
        sums["wear"] = sums["wear"] * np.divide(after, before, out=np.ones(len(before)), where=before > 0)
    return Stage(stage.year, scenario, sums | {"energy": sums["energy"] * energy_factor})


def _bracket(known: Mapping[float, float], usual: float) -> tuple[float, float] | None:
    """The neighbouring values, nearest to the usual one, between which the sign changes."""
    pairs = [(a, b) for a, b in pairwise(sorted(known)) if known[a] * known[b] <= 0 and known[a] != known[b]]
    return min(pairs, key=lambda pair: abs(_secant(known, *pair) - usual), default=None)


def _secant(known: Mapping[float, float], a: float, b: float) -> float:
    return a - known[a] * (b - a) / (known[b] - known[a])


def _extrapolated(
    known: Mapping[float, float], limits: tuple[float, float], reach: float = math.inf
) -> float:
    """Where a straight line through the two outermost values meets zero, on the side that is nearer to it.

    It is NaN outside the `limits`, and further from the known values than `reach` times their range.
    """
    if len(values := sorted(known)) < 2:
        return math.nan
    inner, outer = min((values[1], values[0]), (values[-2], values[-1]), key=lambda pair: abs(known[pair[1]]))
    if abs(known[outer]) >= abs(known[inner]):
        return math.nan
    value = _secant(known, inner, outer)
    is_near = abs(value - outer) <= reach * (values[-1] - values[0])
    return round(value, 6) if is_near and limits[0] <= value <= limits[1] else math.nan
