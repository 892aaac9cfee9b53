"""The kinds of battery in a scenario. Every battery, in a station or in a vehicle, belongs to one pack."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, suggestion
from .schema.ageing import Values
from .schema.battery import Battery
from .schema.demand import VehicleClass
from .schema.fields import DEFAULT_PACK
from .schema.settings import Settings

PLUG_TO_SOC = 0.8
STEP_RATIO = 1.05  # a sloping curve is followed in steps whose ends differ in power by at most this factor
Curve = Sequence[tuple[float, float]]


class Pack(Battery):
    """A kind of battery: its capacity, limits of SOC and charge curve, with its name and its wear model.

    Its `charge_curve` is always in steps.
    """

    name: str
    wear: Any
    in_racks: bool
    """Whether stations hold it or vehicles swap it. A pack that is only plugged in needs no planning."""


@dataclass(frozen=True)
class ScaledWear:
    """The wear of a pack that is `size` times as large as `[battery]`, and `price` times as dear per kWh.

    It wears like `size` such batteries side by side, each with its share of the power.
    """

    wear: Any
    size: float
    price: float

    def rate(self, kw: Values, soc: Values, soc_end: Values, capacity_kwh: float, slow_kw: Values) -> Floats:
        size = self.size
        return (
            size * self.price * self.wear.rate(kw / size, soc, soc_end, capacity_kwh / size, slow_kw / size)
        )


def vehicle_classes(settings: Settings) -> dict[str, VehicleClass]:
    """Without `demand.classes`, all vehicles are of the class "default"."""
    return settings.demand.classes or {"default": VehicleClass(kwh_per_km=settings.demand.kwh_per_km)}


def known_packs(settings: Settings) -> dict[str, Battery]:
    """The keys of every pack, whether it is used or not."""
    return {DEFAULT_PACK: settings.battery} | settings.packs


def widest_range(packs: Sequence[Battery]) -> Battery:
    """A battery whose limits of SOC take in those of all these packs."""
    limits = {"soc_min": min(pack.soc_min for pack in packs), "soc_max": max(pack.soc_max for pack in packs)}
    return packs[0].model_copy(update=limits)


def require_pack(settings: Settings, name: str, key: str) -> None:
    if name not in settings.packs and name != DEFAULT_PACK:
        raise InputError(
            f"{key}: {name!r} is none of [packs], nor {DEFAULT_PACK!r}, the pack of [battery]. "
            f"{suggestion(name, known_packs(settings))}"
        )


def check_packs(settings: Settings) -> None:
    for name, kind in settings.demand.classes.items():
        require_pack(settings, kind.pack, f"demand.classes.{name}.pack")
    prices = settings.costs.battery_per_kwh if settings.costs else None
    for name in prices if isinstance(prices, dict) else ():
        require_pack(settings, name, "costs.battery_per_kwh")


def stocked_packs(settings: Settings) -> list[str]:
    """The packs to which a plain number in `stations.batteries` applies: those that vehicles swap.

    If none is, the batteries are a buffer: of the vehicles' pack if they share one, and else of `[battery]`.
    """
    classes = vehicle_classes(settings).values()
    if swapped := list(dict.fromkeys(kind.pack for kind in classes if "swap" in kind.uses)):
        return swapped
    return list(carried) if len(carried := {kind.pack for kind in classes}) == 1 else [DEFAULT_PACK]


def packs_in_use(
    settings: Settings, classes: Iterable[VehicleClass], stocked: Iterable[str]
) -> dict[str, Pack]:
    """The packs that these classes carry or that stations hold, in the order in which they are defined."""
    classes = list(classes)
    in_racks = {*stocked, *(kind.pack for kind in classes if "swap" in kind.uses)}
    used = in_racks | {kind.pack for kind in classes}
    return {
        name: Pack.model_construct(
            **dict(keys) | {"charge_curve": curve_in_steps(keys) or None, "charge_curve_shape": "steps"},
            name=name,
            wear=_wear_of(settings, name, keys),
            in_racks=name in in_racks,
        )
        for name, keys in known_packs(settings).items()
        if name in used
    }


def _wear_of(settings: Settings, name: str, pack: Battery) -> Any:
    size, costs = pack.capacity_kwh / settings.battery.capacity_kwh, settings.costs
    usual_price = costs.battery_price(DEFAULT_PACK) if costs else 0.0
    price = costs.battery_price(name) / usual_price if costs and usual_price else 1.0
    return settings.wear if size == price == 1 else ScaledWear(settings.wear, size, price)


def curve_in_steps(pack: Battery, most_kw: float = math.inf) -> list[tuple[float, float]]:
    """The charge curve as steps of (up to SOC, most kW). A slope above `most_kw` becomes a single step.

    A step of a slope has the logarithmic mean of the powers at its ends, and so takes exactly as long.
    """
    points = pack.charge_curve or []
    if pack.charge_curve_shape == "steps" or not points:
        return points
    steps = points[:1] if points[0][0] > 0 else []
    for (soc, kw), (next_soc, next_kw) in pairwise(points):
        if kw == next_kw or min(kw, next_kw) >= most_kw:
            steps.append((next_soc, min(kw, next_kw)))
            continue
        count = math.ceil(abs(math.log(next_kw / kw)) / math.log(STEP_RATIO))
        powers = np.geomspace(kw, next_kw, count + 1)
        socs = soc + (powers[1:] - kw) / (next_kw - kw) * (next_soc - soc)
        steps += zip(socs.tolist(), (np.diff(powers) / np.diff(np.log(powers))).tolist(), strict=True)
    return steps
