"""A whole scenario file: its top level, and the tables in it."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Self

from pydantic import Field, model_validator

from ..user_classes import UserClass
from .battery import Battery
from .classes import Extra
from .control import Control
from .costs import Costs
from .demand import Demand
from .design import Design
from .fields import DEFAULT_PACK, Format, Table
from .grid import Grid
from .network import Network
from .stations import Outage, Stations
from .time import Time
from .wear import PRICE_PER_KWH, Lfp, OwnWear, Throughput, Wear

SAME_PRICE = 0.01  # prices within this share of each other count as equal
USUAL_LIFE = 1.5  # assumed: a pack's life lies within this factor of 3,000 cycles


class Settings(Table):
    format: Format = 1
    """Version of the scenario format."""
    name: str = "scenario"
    """Shown in results. Default: the file's name."""
    currency: str = "USD"
    """A label; nothing is converted."""
    time: Time = Time()
    network: Network = Network()
    battery: Battery = Battery()
    packs: dict[str, Battery] = Field(default_factory=dict)
    """Other [kinds of battery](plugs.md#packs) by name, with the keys of `[battery]` and its values as
    defaults."""
    wear: Wear = Throughput()
    stations: Stations = Stations()
    grid: Grid = Grid()
    demand: Demand = Demand()
    outages: list[Outage] = Field(default_factory=list)
    control: Control = Control()
    costs: Costs | None = None
    design: Design | None = None
    extra: Extra = Field(default_factory=dict)
    """[Your own keys](extending.md#your-own-keys), for any class of yours whose constructor takes `extra`."""

    @property
    def user_classes(self) -> dict[str, UserClass]:
        """The user's own classes, by the dotted key that names each."""
        demand, stations = self.demand, self.stations
        named = {
            "demand.driver": demand.driver,
            **{f"demand.flows.{flow.name or at}.driver": flow.driver for at, flow in enumerate(demand.flows)},
            "stations.queue": stations.queue,
            **{f"stations.override.{node}.queue": keys.queue for node, keys in stations.override.items()},
            "wear.model": self.wear.model,
        }
        return {key: given for key, given in named.items() if isinstance(given, UserClass)}

    @model_validator(mode="before")
    @classmethod
    def _packs_follow_the_battery(cls, keys: Any) -> Any:
        tables = [keys.get("battery"), keys.get("packs")] if isinstance(keys, dict) else [None]
        if not all(isinstance(table, dict) for table in tables):
            return keys
        packs = {
            name: keys["battery"] | pack if isinstance(pack, dict) else pack
            for name, pack in keys["packs"].items()
        }
        return keys | {"packs": packs}

    @model_validator(mode="wrap")
    @classmethod
    def _one_price_for_a_battery(cls, keys: Any, validate: Callable[[Any], Self]) -> Self:
        """Give a battery one price: whichever of `[costs]` and `[wear]` has none takes the other's."""
        settings = validate(keys)
        battery, wear, costs = settings.battery, settings.wear, settings.costs
        pack_price = wear.pack_price if isinstance(wear, Lfp) else None
        if costs and pack_price is not None and "battery_per_kwh" not in costs.model_fields_set:
            costs = costs.model_copy(update={"battery_per_kwh": pack_price / battery.capacity_kwh})
        if isinstance(wear, Lfp | Throughput):
            wear = wear.of(battery, costs.battery_price(DEFAULT_PACK) if costs else PRICE_PER_KWH)
        if isinstance(wear, OwnWear):
            wear = wear.with_extra(settings.extra)
        if wear is settings.wear and costs is settings.costs:
            return settings
        return settings.model_copy(update={"wear": wear, "costs": costs})

    def price_warnings(self) -> Iterator[str]:
        """Warn if the user has priced a battery twice, and the two prices disagree."""
        if self.costs is None or "battery_per_kwh" not in self.costs.model_fields_set:
            return
        wear, price = self.wear, self.costs.battery_price(DEFAULT_PACK)
        remedy = f"but costs.battery_per_kwh is {price:g}. Leave one out, and a battery has one price."
        if isinstance(wear, Lfp):
            own = (wear.pack_price or 0.0) / self.battery.capacity_kwh
            if not math.isclose(own, price, rel_tol=SAME_PRICE):
                yield f"wear.pack_price comes to {own:.4g} per kWh, {remedy}"
        elif isinstance(wear, Throughput) and wear.per_kwh:
            own = PRICE_PER_KWH * wear.per_kwh / Throughput().per_kwh
            if not price / USUAL_LIFE < own < price * USUAL_LIFE:
                yield f"wear.per_kwh is that of a pack at {own:.4g} per kWh that lasts 3,000 cycles, {remedy}"
