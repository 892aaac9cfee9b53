"""A station's sizes, the range in which a search may choose them, and a scenario that has them."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.errors import InputError
from ...core.steps import Steps
from ...scenario.scenario import Scenario
from ...scenario.schema.fields import DEFAULT_PACK
from ...scenario.schema.stations import StationKeys
from ...scenario.stations import StationSpec
from ..siting.building import common_keys, has_flexible_connection, own_keys
from ..siting.services import Services

World = TypeVar("World", bound=Scenario)

STEPS = {"batteries": 1, "bays": 1, "chargers": 1, "plugs": 1, "grid_kw": 10}
"""The keys of `[stations]` that a search may choose, each in whole multiples of its step."""
OF_RACKS = "batteries", "chargers"


def of_pack(key: str, pack: str) -> str:
    """The name of a rack's size: `batteries:truck`, or plain `batteries` for the pack of `[battery]`."""
    return key if pack == DEFAULT_PACK else f"{key}:{pack}"


def key_of(size: str) -> str:
    return size.partition(":")[0]


def pack_of(size: str) -> str:
    return size.partition(":")[2] or DEFAULT_PACK


class Sizes(dict[str, float]):
    """A station's sizes by name, such as `Sizes(batteries=9, bays=1, chargers=4, grid_kw=200)`.

    Each pack has its own batteries and chargers (see `of_pack`), which are 0 where the station has no such
    rack. An infinite size sets no limit. Sizes are never changed in place: write `sizes | {"bays": 2}`.
    """

    def __hash__(self) -> int:  # pyright: ignore[reportIncompatibleVariableOverride]
        return hash(frozenset(self.items()))

    def __or__(self, changes: Mapping[str, float]) -> "Sizes":  # pyright: ignore[reportIncompatibleMethodOverride]
        return Sizes({**self, **changes})

    __ior__ = __or__  # pyright: ignore[reportAssignmentType]

    def named(self, *keys: str) -> list[str]:
        """Those of its sizes that belong to these keys, and that the station has any of."""
        return [size for size, value in self.items() if key_of(size) in keys and value]

    def total(self, key: str) -> float:
        """The sum of a key's sizes over all packs."""
        return sum(self[size] for size in self.named(key))

    def rack(self, pack: str) -> tuple[float, float]:
        """A pack's batteries, and the chargers that they can use."""
        batteries, chargers = (self[of_pack(key, pack)] for key in OF_RACKS)
        return batteries, min(chargers, batteries)

    def unlimited(self, *keys: str) -> "Sizes":
        return self | dict.fromkeys(self.named(*keys), math.inf)

    @property
    def packs(self) -> list[str]:
        return [pack_of(size) for size in self if key_of(size) == "batteries"]

    @property
    def as_keys(self) -> dict[str, Any]:
        """The sizes as keys of `[stations]`. A pack that a table left out would keep its common size."""
        racks = {pack: tuple(map(int, self.rack(pack))) for pack in self.packs}
        batteries = {pack: count for pack, (count, _) in racks.items()}
        chargers = {pack: count for pack, (_, count) in racks.items() if count}
        keys: dict[str, Any] = {"batteries": batteries, "bays": int(self["bays"]), "chargers": chargers}
        if len(racks) == 1 or not chargers:
            keys |= {"batteries": sum(batteries.values()), "chargers": sum(chargers.values())}
        if not chargers:
            del keys["chargers"]
        keys |= {"plugs": int(self["plugs"])} if "plugs" in self else {}
        return keys | {"grid_kw": self["grid_kw"] if self["grid_kw"] < math.inf else None}

    @property
    def columns(self) -> dict[str, Any]:
        """For a table: the totals, and with several packs also each one's, such as `batteries.truck`."""
        racks = {pack: dict(zip(OF_RACKS, map(int, self.rack(pack)), strict=True)) for pack in self.packs}
        totals = {key: sum(own[key] for own in racks.values()) for key in OF_RACKS}
        each = {f"{key}.{pack}": own[key] for key in OF_RACKS for pack, own in racks.items()}
        return self.as_keys | totals | (each if len(racks) > 1 else {})

    def of(self, spec: StationSpec) -> StationSpec:
        """The station with these sizes. It has the same racks as before."""
        own = {pack: dict(zip(OF_RACKS, map(int, self.rack(pack)), strict=True)) for pack in spec.by_pack}
        return replace(
            spec,
            **{key: sum(rack[key] for rack in own.values()) for key in OF_RACKS},
            racks={pack: {**rack, **own[pack]} for pack, rack in spec.racks.items()},
            bays=int(self["bays"]),
            plugs=int(self.total("plugs")),
            grid_kw=self["grid_kw"],
        )


def largest(several: Iterable[Sizes]) -> Sizes:
    return _each(max, list(several))


def smallest(several: Iterable[Sizes]) -> Sizes:
    return _each(min, list(several))


def stock_words(several: Collection[Sizes]) -> str:
    """Their totals in words, such as "14 batteries and 6 plugs"."""
    counts = {key: sum(sizes.total(key) for sizes in several) for key in ("batteries", "plugs")}
    one = {"batteries": "battery", "plugs": "plug"}
    return " and ".join(
        f"{count:,.0f} {one[key] if count == 1 else key}" for key, count in counts.items() if count
    )


def _each(pick: Callable[[Iterable[float]], float], several: list[Sizes]) -> Sizes:
    """Apply `pick` to each size across several sets of sizes. The result has the keys of the first."""
    return Sizes({size: pick(own[size] for own in several if size in own) for size in several[0]})


class Range(NamedTuple):
    """What a station may be given. A size that is not to be chosen is the same at both ends."""

    least: Sizes
    most: Sizes

    def can_grow(self, sizes: Sizes, size: str) -> bool:
        """Whether a size is below its most. For a key such as `chargers`, any pack's will do."""
        return any(sizes[own] < self.most[own] for own in sizes if size in (own, key_of(own)))

    def nearest(self, wanted: Sizes) -> Sizes:
        """The wanted sizes rounded up to whole steps, within the range, and with no spare chargers."""
        steps = {size: STEPS[key_of(size)] for size, value in wanted.items() if value < math.inf}
        rounded = wanted | {
            size: math.ceil(wanted[size] / step - 1e-9) * step for size, step in steps.items()
        }
        sizes = smallest([largest([rounded, self.least]), self.most])
        chargers = sizes.named("chargers")
        return sizes | {size: max(sizes.rack(pack_of(size))[1], self.least[size]) for size in chargers}

    def above(self, floor: Sizes) -> "Range":
        return Range(*(largest([end, floor]) for end in self))


def sizes_of(spec: StationSpec | None, packs: Iterable[str], has_plugs: bool) -> Sizes:
    """What a station has, with a size for each of these packs, and for plugs if the scenario has any."""
    racks = {pack: spec and spec.by_pack.get(pack) for pack in packs}
    batteries, chargers = (
        {of_pack(key, pack): getattr(rack, key, 0) for pack, rack in racks.items()} for key in OF_RACKS
    )
    bays, plugs, grid_kw = ({key: getattr(spec, key, 0)} for key in ("bays", "plugs", "grid_kw"))
    return Sizes(batteries | bays | chargers | (plugs if has_plugs else {}) | grid_kw)


def given_sizes(scenario: Scenario, node: str) -> Sizes:
    """A rack whose chargers the scenario leaves open has one for each battery, however many those become."""
    spec = scenario.stations[node]
    sizes = sizes_of(spec, scenario.packs, not scenario.swaps_one_pack)
    chargers = dict.fromkeys(spec.by_pack, math.inf)
    for keys in common_keys(scenario), own_keys(scenario, node):
        if not isinstance(given := keys.get("chargers", {}), dict):
            given = dict.fromkeys(chargers, given or math.inf)
        chargers = {pack: given.get(pack, count) for pack, count in chargers.items()}
    return sizes | {of_pack("chargers", pack): count for pack, count in chargers.items()}


def services_in_use(scenario: Scenario, node: str) -> Services:
    """Those of a station's services that some class of vehicle can use. A buffer is none."""
    wanted = [Services.used_by(kind.pack, kind.uses) for kind in scenario.classes.values()]
    return Services.of(scenario.stations[node]) & Services.together(wanted)


def least_sizes(services: Services, own_kw: float = 0.0) -> Sizes:
    """One step of each size that these services need, with some power beyond the station's own load."""
    racks = {of_pack(key, pack): 1 for pack in sorted(services.packs) for key in OF_RACKS}
    counts = racks | ({"bays": 1} if racks else {}) | ({"plugs": 1} if services.plugs else {})
    return Sizes(counts, grid_kw=(own_kw // STEPS["grid_kw"] + 1) * STEPS["grid_kw"])


def free_range(scenario: Scenario, node: str, free: Collection[str], max_batteries: int) -> Range:
    """The range for `size`, in which all but the `free` keys stay as the scenario has them.

    A station keeps its services. One that swaps nothing has its plugs chosen in place of its batteries.
    """
    spec, given, services = (
        scenario.stations[node],
        given_sizes(scenario, node),
        services_in_use(scenario, node),
    )
    if "grid_kw" in free and has_flexible_connection(scenario, node):
        raise InputError(
            f"also: the grid_kw of {spec.label} is a series, which one size cannot replace. Leave grid_kw "
            "out to keep the series, or set it to a number."
        )
    free = {*free, *(() if services.packs else ["plugs"])}
    least = {
        size: value for size, value in least_sizes(services, spec.own_kw).items() if key_of(size) in free
    }
    most = {size: max_batteries if key_of(size) == "batteries" else math.inf for size in least}
    return Range(given | least, given | most)


def with_wait_target(scenario: World, target_min: float | None) -> World:
    """The scenario with `control.max_p95_wait_min` set. As in `with_sizes`, its `source` is unchanged."""
    control = scenario.settings.control.model_copy(update={"max_p95_wait_min": target_min})
    return replace(scenario, settings=scenario.settings.model_copy(update={"control": control}))


def without_outages(scenario: World) -> World:
    return replace(scenario, settings=scenario.settings.model_copy(update={"outages": []}))


def with_sizes(scenario: World, sizes: Mapping[str, Sizes]) -> World:
    """The scenario for a trial. It is quicker than `changed`, as no file is read and no route found again."""
    stations, supplies = scenario.settings.stations, {}
    for node, supply in scenario.supplies.items():
        # Hours in which the grid allows less than the whole connection keep their limit.
        limit, new_kw = supply.grid_kw, sizes[node]["grid_kw"]
        is_reduced = limit.values < scenario.stations[node].grid_kw
        values = np.where(is_reduced, limit.values.clip(0, new_kw), new_kw)
        supplies[node] = replace(supply, grid_kw=Steps(limit.edges_h, values))
    own = {
        node: stations.override.get(node, StationKeys()).model_copy(update=sized_keys(scenario, node, each))
        for node, each in sizes.items()
    }
    stations = stations.model_copy(update={"override": stations.override | own})
    return replace(
        scenario,
        settings=scenario.settings.model_copy(update={"stations": stations}),
        stations={node: sizes[node].of(spec) for node, spec in scenario.stations.items()},
        supplies=supplies,
    )


def sized_keys(scenario: Scenario, node: str, sizes: Sizes) -> dict[str, Any]:
    """The keys that give a station these sizes. A flexible connection keeps its series."""
    is_flexible = has_flexible_connection(scenario, node)
    return {size: value for size, value in sizes.as_keys.items() if not (is_flexible and size == "grid_kw")}
