"""The stages in which a network is built: `design.years` as one scenario for each, and back."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ...core.errors import InputError
from ...scenario.inputs import at_key
from ...scenario.keys import key_parts
from ...scenario.laws.costs import connection_kw, equipment
from ...scenario.scenario import Scenario
from ...scenario.schema.costs import Costs
from ...scenario.schema.design import Design
from ...scenario.stations import StationSpec
from ..siting.building import common_keys, with_stations
from .labels import item_name

STANDING = "stations.at"
_COUNTS = "batteries", "bays", "chargers", "plugs"
SIZES = *_COUNTS, "grid_kw", "solar_kwp"
_MULTIPLIERS = "demand.scale", "demand.consumption_factor"
SizeKeys = Mapping[str, Mapping[str, Any]]
"""By node: keys of `[stations]`, such as `batteries`."""


def stage_scenarios(scenario: Scenario) -> dict[int, Scenario]:
    """Each stage's scenario by its first year. Without `design.years`, the scenario is the only stage."""
    if not (stages := _design(scenario).years):
        return {scenario.start.year: scenario}
    if stages[-1].year - stages[0].year >= (life := (scenario.settings.costs or Costs()).life_years):
        span = f"the {life:g} years from {stages[0].year}"
        raise InputError(f"design.years: {stages[-1].year} lies beyond costs.life_years, {span}.")
    unstaged, found = scenario.changed({"design.years": []}), {}
    for stage in stages:
        with at_key(f"design.years: {stage.year}"):
            overrides, own = dict(stage.overrides), unstaged
            if STANDING in overrides:
                own = as_built(own, {node: {} for node in _nodes(own, overrides.pop(STANDING))})
            # A holiday with three times the traffic still has three times a stage's halved traffic.
            for key in filter(overrides.__contains__, _MULTIPLIERS):
                overrides = in_proportion(own, key, overrides[key]) | overrides
            found[stage.year] = own.changed(overrides)
    return found


def with_stages(scenario: Scenario, sizes: Mapping[int, SizeKeys], overrides: Mapping[str, Any]) -> Scenario:
    """The scenario with these stations in each stage, from which `stage_scenarios` gives them back.

    `[stations]` gets the last stage's. What is already paid for keeps the sizes that it has in `scenario`.
    """
    design, final, changes = _design(scenario), sizes[max(sizes)], dict(overrides)
    for number, stage in enumerate(design.years):
        keys = {
            key: value
            for key, value in stage.overrides.items()
            if not _says_what_stands(key) and sizes[stage.year].keys() >= {*_stations_named(scenario, key)}
        }
        keys |= {} if sizes[stage.year].keys() == final.keys() else {STANDING: list(sizes[stage.year])}
        for node, own in sizes[stage.year].items():
            smaller = {size: value for size, value in own.items() if value != final[node].get(size)}
            keys |= {f'stations.override."{node}".{size}': value for size, value in smaller.items()}
        changes[f"design.years.{number}.overrides"] = keys
    if design.paid:
        changes["design.paid"] = {
            node: _size_keys(own) for node, own in already_paid(scenario).stations.items()
        }
    return with_stations(scenario, final, changes)


def as_built(scenario: Scenario, sizes: SizeKeys, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """As `with_stations`, for stations that stand: a table of candidates sets no limits for those."""
    named = (stage.overrides.get(STANDING, ()) for stage in _design(scenario).years)
    has_more = any(node not in sizes for names in named for node in _nodes(scenario, names))
    # The common keys must stay for a station that only some stage has.
    common = {f"stations.{key}": value for key, value in common_keys(scenario).items() if has_more}
    return with_stations(replace(scenario, candidates={}), sizes, common | dict(overrides or {}))


def paid_equipment(scenario: Scenario) -> dict[str, dict[str, float]]:
    """By station: the `equipment` that `design.paid` counts as bought before the first stage."""
    if not _design(scenario).paid:
        return {}
    return {node: equipment(spec) for node, spec in already_paid(scenario).stations.items()}


def require_growth(stages: Mapping[int, Scenario]) -> None:
    """Refuse a stage that has less of anything than the one before it, since nothing is torn down."""
    for (earlier, before), (later, after) in pairwise(stages.items()):
        for node, spec in before.stations.items():
            if node not in after.stations:
                raise InputError(
                    f"design.years: {later} lacks the station {node!r} of {earlier}. Nothing is torn down."
                )
            left = equipment(after.stations[node])
            for item, quantity in equipment(spec).items():
                if left.get(item, 0) < quantity - 1e-9:
                    raise InputError(
                        f"design.years: at {node!r}, {item_name(item).lower()} fall from {quantity:g} "
                        f"in {earlier} to {left.get(item, 0):g} in {later}. Nothing is torn down."
                    )


def scaled(scenario: Scenario, keys: Iterable[str], factor: float) -> dict[str, Any]:
    """The overrides that multiply some numbers or series, also in each kind of day that has its own."""
    usual = {key: value_of(scenario, key) for key in keys}
    changes = {key: _times(value, factor, _is_count(key)) for key, value in usual.items() if value}
    for number, kind in enumerate(_design(scenario).days):
        own = dict(kind.overrides)
        for key, value in usual.items():
            if key in own:
                own[key] = _times(own[key], factor, _is_count(key))
            elif f"{key}.file" in own or f"{key}.factor" in own:
                inherited = value.get("factor", 1) if isinstance(value, dict) else 1
                own[f"{key}.factor"] = own.get(f"{key}.factor", inherited) * factor
        if own != kind.overrides:
            changes[f"design.days.{number}.overrides"] = own
    return changes


def in_proportion(scenario: Scenario, key: str, value: Any, usual: Any = None) -> dict[str, Any]:
    """The overrides that move a key from its `usual` value, by default the scenario's, to another.

    Where the scenario or a kind of day has a value of its own for the key, that moves by the same factor.
    """
    own = value_of(scenario, key)
    usual = own if usual is None else usual
    if not (is_number(value) and is_number(usual) and usual):
        return {key: value}
    return scaled(scenario, [key], value / usual) | ({key: value} if own == usual else {})


def value_of(scenario: Scenario, key: str) -> Any:
    """A dotted key's value as it was written, or else its default. None if it has neither."""
    for found in scenario.source.keys, scenario.settings.model_dump(mode="json", by_alias=True):
        for part in key_parts(key):
            if isinstance(found, list):
                named = {entry.get("name"): entry for entry in found if isinstance(entry, dict)}
                found = {str(number): entry for number, entry in enumerate(found)} | named
            found = found.get(part) if isinstance(found, Mapping) else None
        if found is not None:
            return found
    return None


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_count(key: str) -> bool:
    parts = key_parts(key)
    return parts[0] == "stations" and not set(parts[-2:]).isdisjoint(_COUNTS)


def _times(value: Any, factor: float, is_count: bool = False) -> Any:
    """Multiply a number, a typical day, a list of windows, a file's series, or a table by pack."""
    if isinstance(value, list):
        return [_times(each, factor) for each in value]
    if is_count and is_number(value):  # to the nearest whole number, but a station keeps its last bay
        return max(math.floor(value * factor + 0.5), int(value * factor > 0))
    if not isinstance(value, dict):
        return value * factor if is_number(value) else value
    if "file" in value:
        return value | {"factor": value.get("factor", 1) * factor}
    keys = value.keys() & {"price", "value"} or value.keys()
    return value | {key: _times(value[key], factor, is_count) for key in keys}


def already_paid(scenario: Scenario) -> Scenario:
    """The scenario with only the stations of `design.paid`. Unstated sizes are the first stage's."""
    paid, first = _design(scenario).paid, next(iter(stage_scenarios(scenario).values()))
    names = list(first.stations) if isinstance(paid, bool) else list(paid)
    sizes = {}
    for name, node in zip(names, _nodes(first, names), strict=True):
        if node not in first.stations:
            raise InputError(f"design.paid: {name!r} is no station of the first stage.")
        sizes[node] = paid[name] if isinstance(paid, dict) else {}
    with at_key("design.paid"):
        return as_built(first, sizes)


def _size_keys(spec: StationSpec) -> dict[str, Any]:
    keys = {
        "bays": spec.bays,
        "plugs": spec.plugs,
        "grid_kw": connection_kw(spec),
        "solar_kwp": spec.solar_kwp,
    }
    if len(spec.by_pack) > 1:
        return keys | {
            size: {pack: getattr(own, size) for pack, own in spec.by_pack.items()}
            for size in ("batteries", "chargers")
        }
    return keys | {"batteries": spec.batteries} | ({"chargers": spec.chargers} if spec.batteries else {})


def _nodes(scenario: Scenario, names: Iterable[str]) -> list[str]:
    """The nodes of these stations, which may be given by node or by name."""
    by_name = {spec.label: node for node, spec in scenario.stations.items()}
    return [name if name in scenario.stations else by_name.get(name, name) for name in map(str, names)]


def _stations_named(scenario: Scenario, key: str) -> list[str]:
    """The node of a key such as `stations.override.Mid.price_per_kwh`."""
    parts = key_parts(key)
    return _nodes(scenario, parts[2:3] if parts[:2] == ["stations", "override"] else ())


def _says_what_stands(key: str) -> bool:
    parts = key_parts(key)
    return key == STANDING or (parts[0] == "stations" and not set(parts[1:4]).isdisjoint(SIZES))


def _design(scenario: Scenario) -> Design:
    return scenario.settings.design or Design()
