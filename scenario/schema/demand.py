"""The keys of `[demand]`, with its flows and vehicle classes."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .distribution import Distribution
from .drivers import DriverKeys
from .fields import DEFAULT_PACK, NonNegative, Positive, Share, Table
from .file_keys import File, FileKeys
from .place import Place
from .series import Series, SeriesTable


class Breaks(Table):
    every_h: Annotated[Positive, Field(ge=0.1)]
    """The longest that a driver drives without a break."""
    minutes: Annotated[Positive, Field(le=24 * 60)]
    """How long a break lasts."""


Uses = Annotated[
    list[Literal["swap", "plug"]],
    Field(min_length=1),
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


class VehicleClass(Table):
    kwh_per_km: Positive
    """Consumption."""
    share: NonNegative = 1.0
    """Weight among the vehicles of flows and listed trips that name no class."""
    pack: str = DEFAULT_PACK
    """One of `[packs]`. Default: `[battery]`."""
    uses: Uses = ["swap"]  # noqa: RUF012  (pydantic copies it)
    """The services that the class can use: `["swap"]`, `["plug"]`, or both. Default: `["swap"]`."""
    plug_to_soc: Distribution | None = None
    """The SOC at which a driver unplugs, unless the next stop needs more. Default: 0.8."""
    breaks: Breaks | None = None
    """Such as `{ every_h = 4.5, minutes = 45 }`. A stop can [be a break](plugs.md#breaks). Default: none."""


class Flow(DriverKeys, FileKeys):
    name: str | None = None
    """Shown in results, and usable in dotted keys. Default: its number."""
    origin: Place | None = None
    """Where the vehicles enter."""
    destination: Place | None = None
    """Where they leave."""
    od: File | None = None
    """In place of `origin` and `destination`: a file of trips between places, which gives their shares."""
    column: str | None = None
    """The column of trips in `od`, if that is a long table with several."""
    columns: dict[str, str] | None = None
    """The header in `od` for any of `origin`, `destination`, `trips`, `origin_lat` and so on."""
    per_hour: Series
    """The flow's whole arrival rate."""
    replay: bool = False
    """Whether the vehicles enter just when the log of arrivals in `per_hour` says, and not at random."""
    soc: Distribution | None = None
    """SOC on entry. Default: uniform over the upper half of the allowed range."""
    release_share: Share = 0.0
    """Share of the drivers who opt into energy release."""
    vehicle_class: str | None = None
    """One of `demand.classes`. Default: all of them, by their shares."""

    @model_validator(mode="after")
    def _one_way_to_say_where(self) -> Self:
        given = [key is not None for key in (self.origin, self.destination, self.od)]
        if given not in ([True, True, False], [False, False, True]):
            raise ValueError("needs either origin and destination, or od")
        return self

    @model_validator(mode="after")
    def _a_log_to_replay(self) -> Self:
        if self.replay and (not isinstance(self.per_hour, SeriesTable) or self.per_hour.factor != 1):
            raise ValueError('replay needs a log of arrivals with no factor: per_hour = { file = "log.csv" }')
        return self


class Demand(DriverKeys, FileKeys):
    scale: NonNegative = 1.0
    """Multiplies the rate of every flow."""
    through_traffic: bool = True
    """False leaves out the vehicles that neither need a swap nor may release. That is quicker, and the
    stations do not notice; the trips and the costs of driving are then only the others'."""
    notice_min: NonNegative = 30.0
    """How long before it enters a vehicle is announced."""
    time_value_per_h: NonNegative = 20.0
    """Cost of an hour of waiting or swapping. The default is assumed."""
    lost_trip_cost: NonNegative | None = None
    """Cost of a trip that does not arrive. Default: four hours of the driver's time plus a pack's energy,
    which is assumed."""
    kwh_per_km: Positive = 0.18
    """Consumption, where there are no classes. The default is assumed."""
    consumption_factor: Series = 1.0
    """Multiplies every vehicle's consumption, such as by 1.3 in winter. The value at departure holds."""
    classes: dict[str, VehicleClass] = Field(default_factory=dict)
    """Vehicle classes by name."""
    flows: list[Flow] = Field(default_factory=list)
    """Poisson streams of vehicles."""
    trips: File | None = None
    """In place of flows, a table: `depart_h`, `origin`, `destination`, `soc`, and optionally
    `may_release` and `vehicle_class`."""
    columns: dict[str, str] | None = None
    """The header in `trips` for any of its columns, or for `origin_lat` and so on."""

    @model_validator(mode="after")
    def _flows_or_trips(self) -> Self:
        if self.trips and (self.flows or self.scale != 1):
            raise ValueError("trips is replayed as it is, so it goes with neither flows nor a scale")
        if self.scale != 1 and any(flow.replay for flow in self.flows):
            raise ValueError("a flow with replay has the vehicles of its log, so it goes with no scale")
        if self.classes and not any(kind.share for kind in self.classes.values()):
            raise ValueError("at least one of the classes needs a share above zero")
        return self
