"""The alternatives that `design` can compare, and the services that their stations may offer."""

from collections.abc import Collection, Iterable
from itertools import combinations, product
from typing import Any

from ...core.errors import InputError
from ...scenario.keys import key_parts, plain
from ...scenario.scenario import Scenario
from ..siting.services import Services

BUILDS = {"swap": ("swap",), "plug": ("plug",), "both": ("swap", "plug")}
"""By name: the services that every class of vehicle uses."""
AS_GIVEN = ""
"""Stands in for an alternative's name when each class uses what the scenario says."""
ALL_MIXES = 3  # of up to so many packs, any may be swapped while the others plug in
_CONSUMPTION = "demand.kwh_per_km"


def builds_named(build: str | Iterable[str]) -> list[str]:
    """The named alternatives in the order of `BUILDS`, as `both` may fall back on the other two."""
    if not isinstance(build, Iterable):
        raise InputError(f"build should list some of swap, plug and both, not {build!r}.")
    names = {str(name).strip() for name in (build.split(",") if isinstance(build, str) else build)} - {""}
    for name in sorted(names - BUILDS.keys()):
        raise InputError(f"build: {name!r} is no alternative. Choose among swap, plug and both.")
    return [name for name in BUILDS if name in names]


def open_to_any_use(scenario: Scenario) -> Scenario:
    """The same traffic in named classes, whose `uses` no stage or kind of day overrides."""
    demand, design, changes = scenario.settings.demand, scenario.settings.design, dict[str, Any]()
    renamed = {} if demand.classes else {_CONSUMPTION: "demand.classes.default.kwh_per_km"}
    if renamed:
        keys = {
            key: value for key, value in plain(scenario.source.keys["demand"]).items() if key != "kwh_per_km"
        }
        changes["demand"] = keys | {"classes": {"default": {"kwh_per_km": demand.kwh_per_km}}}
    for listed, entries in (("days", design.days), ("years", design.years)) if design else ():
        for number, entry in enumerate(entries):
            own = {
                renamed.get(key, key): value
                for key, value in entry.overrides.items()
                if key_parts(key)[-1] != "uses"
            }
            changes |= {f"design.{listed}.{number}.overrides": own} if own != entry.overrides else {}
    return scenario.changed(changes) if changes else scenario


def uses_keys(scenario: Scenario, build: str) -> dict[str, Any]:
    """The overrides with which every class uses what this alternative offers."""
    classes = scenario.settings.demand.classes if build else ()
    return {f'demand.classes."{name}".uses': list(BUILDS[build]) for name in classes}


def offers(wanted: Collection[Services]) -> list[Services]:
    """What a network may offer so that each class has a service that it `wanted`. The fewest come first."""
    every = Services.together(wanted)
    packs = sorted(every.packs)
    counts = range(len(packs) + 1) if len(packs) <= ALL_MIXES else (0, 1, len(packs))
    needed = frozenset(pack for own in wanted if not own.plugs for pack in own.packs)
    swapped = dict.fromkeys(needed.union(chosen) for count in counts for chosen in combinations(packs, count))
    mixes = (Services(*each) for each in product(swapped, sorted({False, every.plugs})))
    return [offer for offer in mixes if all(offer & own for own in wanted)]
