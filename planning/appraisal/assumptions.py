"""The assumptions that `--risks` and `--vary` move: what each changes, and what is simulated again."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

from ...core.errors import InputError
from ...runtime.specification import swept_values
from ...scenario.keys import key_parts, overridden, validated
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from .money import wear_follows_price
from .stages import in_proportion, is_number, scaled, stage_scenarios, value_of

DRIVERS_PRICES = "costs.fee_per_swap", "costs.price_per_kwh", "costs.plug_price_per_kwh"
BATTERY_PRICE, DISCOUNT_RATE = "costs.battery_per_kwh", "costs.discount_rate"
ELECTRICITY = "electricity_price"


class Assumption(NamedTuple):
    name: str
    changes: Callable[[Scenario, Any], dict[str, Any]]
    """Gives the overrides that set a value, from a stage's scenario and that value."""
    simulates: Literal["nothing", "sample", "year"]
    """How much is simulated again for another value."""
    values: Sequence[Any] = 0.8, 1.2
    """The values of its bar in the tornado chart. The standard ones are assumed."""
    limits: tuple[float, float] | None = 0.0, 10.0
    """The range in which to look for the value that makes the net present value zero."""
    usual: float = 1.0


def standard_assumptions(scenario: Scenario, controller: str | None) -> list[Assumption]:
    """The assumptions of `--risks`, all factors but the discount rate. `controller` is a built-in name."""

    def simulates(changes_the_run: bool) -> Literal["nothing", "sample"]:
        return "sample" if changes_the_run else "nothing"

    # Other controllers weigh the price against wear and peaks. Without [costs], drivers may see it too.
    is_heeded = controller not in ("asap", "offpeak")
    is_heeded |= not scenario.settings.costs and _drivers_choose(scenario)
    for_drivers, consumption = (
        partial(_scaled, DRIVERS_PRICES),
        partial(_scaled, ["demand.consumption_factor"]),
    )
    rate = _costs(scenario).discount_rate
    rates = max(round(rate - 0.02, 12), 0.0), min(round(rate + 0.02, 12), 1.0)
    found = [
        Assumption(ELECTRICITY, _electricity, simulates(is_heeded)),
        Assumption("battery_price", _batteries, simulates(_changes_the_run(scenario, BATTERY_PRICE))),
        Assumption("drivers_price", for_drivers, simulates(_changes_the_run(scenario, DRIVERS_PRICES[0]))),
        Assumption("consumption", consumption, "sample", (0.9, 1.1), (0.5, 1.5)),
        Assumption("discount_rate", lambda _, own: {DISCOUNT_RATE: own}, "nothing", rates, (0.0, 1.0), rate),
    ]
    # Listed trips and logs are replayed as they are, so there is no demand to scale.
    if scenario.trips or any(flow.departures_h is not None for flow in scenario.flows):
        return found
    return [Assumption("demand", partial(_scaled, ["demand.scale"]), "sample", limits=(0.0, 3.0)), *found]


def own_assumptions(scenario: Scenario, vary: Mapping[str, Iterable[Any]]) -> list[Assumption]:
    """The assumptions of `--vary`. A sample could miss a seasonal key, so a whole year is simulated."""
    if not isinstance(vary, Mapping):
        raise InputError(f"vary should be like {{'costs.bay': [80_000, 150_000]}}, not {vary!r}.")
    found = []
    for key, given in vary.items():
        values, limits = swept_values(key, given), None
        if [*key_parts(key)[:2]] in (["design"], ["design", "years"], ["design", "paid"]):
            raise InputError(
                f"{key} cannot be varied: the stages and what is paid for are the plan whose risks are "
                "weighed. Appraise each plan by itself, with --set."
            )
        usual = value_of(_with_plug_price(_setting(scenario, key)), key)
        simulates = "year" if _changes_the_run(scenario, key) else "nothing"
        if all(map(is_number, numbers := [usual, *values])):
            reach = (2 if simulates == "year" else 10) * max(map(abs, numbers))
            limits = -reach if min(numbers) < 0 else 0.0, reach
        changes = partial(_in_proportion, key, usual)
        found.append(Assumption(key, changes, simulates, values, limits, usual if limits else math.nan))
    return found


def given_prices(costs: Costs) -> set[str]:
    """The keys of `[costs]` that the user has set. The price at a plug follows that of swapped energy."""
    given = costs.model_fields_set
    return given | ({"plug_price_per_kwh"} if "price_per_kwh" in given else set())


def _setting(scenario: Scenario, key: str) -> Scenario:
    """The scenario that has a key's usual value. For a price, that is the first stage that sets it."""
    table, *names = key_parts(key)
    if table != "costs" or not names:
        return scenario
    stages = stage_scenarios(scenario).values()
    return next((own for own in stages if names[0] in given_prices(_costs(own))), scenario)


def _with_plug_price(scenario: Scenario) -> Scenario:
    return repriced(scenario, {DRIVERS_PRICES[-1]: _costs(scenario).plug_price})


def repriced(scenario: Scenario, changes: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario with the `[costs]` keys among `changes`, and all its defaults. No file is read again."""
    own = {key: value for key, value in (changes or {}).items() if key.startswith("costs.")}
    costs = validated(overridden({"costs": _costs(scenario).model_dump()}, own)).costs
    return replace(scenario, settings=scenario.settings.model_copy(update={"costs": costs}))


def _changes_the_run(scenario: Scenario, key: str) -> bool:
    """Whether the year must be simulated again. Most of `[costs]` only prices what has been simulated."""
    if key in DRIVERS_PRICES:
        return bool(scenario.settings.costs) and _drivers_choose(scenario)
    if key.startswith(BATTERY_PRICE):
        return wear_follows_price(scenario) is None
    return not key.startswith("costs.")


def _drivers_choose(scenario: Scenario) -> bool:
    """Whether prices bear on where some drivers stop, or on whether they swap or plug in."""
    picks_station = any(own.driver or own.follow_share not in (None, 1) for own in scenario.drivers.values())
    return picks_station or any(len(own.uses) > 1 for own in scenario.classes.values())


def _scaled(keys: Sequence[str], scenario: Scenario, factor: float) -> dict[str, Any]:
    return scaled(repriced(scenario), keys, factor)


def _in_proportion(key: str, usual: Any, scenario: Scenario, value: Any) -> dict[str, Any]:
    return in_proportion(_with_plug_price(scenario), key, value, usual)


def _batteries(scenario: Scenario, factor: float) -> dict[str, Any]:
    costs = _costs(scenario)
    if isinstance(costs.battery_per_kwh, dict):  # it may leave some packs at the default
        return {BATTERY_PRICE: {pack: costs.battery_price(pack) * factor for pack in scenario.packs}}
    return {BATTERY_PRICE: costs.battery_per_kwh * factor}


def _electricity(scenario: Scenario, factor: float) -> dict[str, Any]:
    """The overrides that scale every price per kWh at the meter. The demand charge stays."""
    keys = [f"grid.{name}_per_kwh" for name in ("price", "fee", "export_price")] + ["stations.price_per_kwh"]
    keys += [f'stations.override."{name}".price_per_kwh' for name in scenario.settings.stations.override]
    return _scaled(keys, scenario, factor)


def _costs(scenario: Scenario) -> Costs:
    return scenario.settings.costs or Costs()
