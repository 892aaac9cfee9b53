"""The kinds of battery in a scenario. Every battery, in a station or in a vehicle, belongs to one pack."""

from typing import Any

from .schema.battery import Battery
from .schema.settings import Settings

DEFAULT_PACK = "battery"
"""The name of the pack that `[battery]` describes."""


class Pack(Battery):
    """A kind of battery: its capacity, limits of SOC and charge curve, with its name and its wear model."""

    name: str
    wear: Any


def packs_in_use(settings: Settings) -> dict[str, Pack]:
    return {
        DEFAULT_PACK: Pack.model_construct(**dict(settings.battery), name=DEFAULT_PACK, wear=settings.wear)
    }
