"""The keys of `[stations]` and `[[outages]]`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .classes import ClassKey
from .distribution import Distribution, Duration
from .fields import ByPack, Count, Node, NonNegative, Positive, Table, Whole, no_limit
from .file_keys import FileKeys
from .place import Place
from .series import Series


class StationKeys(Table):
    batteries: ByPack[Whole] = 20
    """Batteries in the station, of each pack that is swapped. With plugs it may be 0."""
    bays: Whole = 1
    """Swaps that can go on at once. With plugs it may be 0."""
    chargers: ByPack[Count] | None = None
    """Batteries of a pack that can take or give power at once. Default: all."""
    swap_min: ByPack[Duration] = 5.0
    """How long a swap takes."""
    initial_soc: Distribution | None = None
    """SOC of the batteries at hour 0. Default: `soc_max`."""
    slow_kw: ByPack[Positive] | None = None
    """Highest slow charging power of a battery. Default: 20, or `fast_kw` if that is less."""
    fast_kw: ByPack[Positive] | None = None
    """Highest charging power of a battery. Default: 60, or `slow_kw` if that is more."""
    discharge_kw: ByPack[NonNegative] | None = None
    """Highest discharging power of a battery. Default: `slow_kw`."""
    plugs: Whole = 0
    """Vehicles that can be [plugged in](plugs.md) at once."""
    plug_kw: ByPack[Positive] = 150.0
    """The most that a plug gives a battery. The default is assumed."""
    plug_min: NonNegative = 0.0
    """The time to connect and pay, during which the plug is taken and gives nothing."""
    grid_kw: Annotated[Series | None, BeforeValidator(no_limit)] = None
    """Highest net import. A series makes it a flexible connection. Default: no limit."""
    export_kw: NonNegative = 0.0
    """Highest net export."""
    own_kw: NonNegative = 0.0
    """What the station itself draws, for its machinery, cooling and lights."""
    solar_kwp: NonNegative = 0.0
    """Size of the solar plant; its output follows `grid.solar_per_kwp`."""
    price_per_kwh: Series | None = None
    """A price in place of `grid.price_per_kwh`."""
    queue: ClassKey | None = None
    """Your own class that [orders the queue](extending.md#queues). Default: first come, first served."""


class Stations(StationKeys, FileKeys):
    at: list[Place] | None = None
    """The [places](#places) that have a station: nodes, or points such as `{ lat = 51.2, lon = 10.0 }`.
    `"Heath towards Capital"` serves one direction at a node."""
    file: str | None = None
    """In place of `at`: a table with `node`, or `lat` and `lon`, and any of `name` and the numeric keys
    below."""
    columns: dict[str, str] | None = None
    """The table's header for any of its columns, such as `{ node = "Junction" }`; `""` ignores a column."""
    both_directions: bool | None = None
    """`true`: a site by coordinates serves both sides of a dual carriageway, and not only the nearer.
    `false`: on a corridor, `site` and `design` choose sites for [one direction](places.md#one-direction)."""
    override: dict[Node, StationKeys] = Field(default_factory=dict)
    """`override.NODE.KEY` sets one of the keys below for one station, which may also go by its name."""


class Outage(Table):
    station: Node | None = None
    """The node or name of the station that fails. Default: every station, each by itself."""
    kind: Literal["station", "grid"] = "station"
    """`station`: no new swaps or sessions, while charging goes on.
    `grid`: no import or export, while swaps go on."""
    start_h: NonNegative | None = None
    """When it begins."""
    per_day: Annotated[NonNegative, Field(le=100)] | None = None
    """In place of `start_h`: the rate of outages at random times."""
    hours: Distribution
    """How long it lasts."""

    @model_validator(mode="after")
    def _set_or_random(self) -> Self:
        if (self.start_h is None) == (self.per_day is None):
            raise ValueError("needs either start_h or per_day")
        if min(self.hours.stated) <= 0:
            raise ValueError("needs hours above zero")
        return self
