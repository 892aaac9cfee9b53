"""Every scenario key, with its type, default and meaning. The reference page is made from this."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .fields import (
    Count,
    Distribution,
    FileKeys,
    Format,
    Limit,
    Moment,
    Node,
    NonNegative,
    Number,
    Positive,
    Series,
    Share,
    Table,
    Zone,
)
from .wear import Throughput, Wear


class Time(Table):
    start: Moment = datetime(2024, 1, 1)
    """Local time of hour 0."""
    timezone: Zone = "UTC"
    """The zone of `start`, of series by hour of the day, and of files that name none."""
    hours: Positive = 24.0
    """How long vehicles enter."""
    tail_hours: NonNegative | None = None
    """How much later the books close. Default: the longest trip plus an hour, rounded up to an interval."""
    interval_min: Annotated[Positive, Field(ge=1, le=1440)] = 60.0
    """Time between two plans of the control center."""
    warmup_hours: NonNegative = 0.0
    """A whole number of intervals at the start that is simulated but left out of the figures."""

    @model_validator(mode="after")
    def _warmup_fits(self) -> Self:
        intervals = self.warmup_hours * 60 / self.interval_min
        if self.warmup_hours >= self.hours or abs(intervals - round(intervals)) > 1e-9:
            raise ValueError("warmup_hours must be less than hours, and a whole number of intervals")
        return self


class Network(FileKeys):
    corridor_km: dict[str, Number] | None = None
    """Node = km post, for one two-way road."""
    file: str | None = None
    """In place of `corridor_km`: an edge list, or a TNTP, GMNS or GraphML network."""
    nodes: str | None = None
    """A table of the nodes' coordinates and names."""
    nodes_sheet: str | None = None
    """Sheet of `nodes`, if that is a workbook."""
    two_way: bool | None = None
    """Whether each row of an edge list stands for both directions."""
    length_unit: str | None = None
    """`km`, `mi`, `m` or `ft`, where the file does not say."""
    columns: dict[Literal["from", "to", "length", "speed"], str] | None = None
    """The edge list's columns for `from`, `to`, `length` and `speed`."""
    speed_kmh: Annotated[Positive, Field(ge=1)] = 100.0
    """Speed on links that have none of their own."""


class Battery(Table):
    capacity_kwh: Annotated[Positive, Field(ge=0.1, le=100_000)] = 75.0
    """The same for all batteries."""
    soc_min: Share = 0.1
    """No vehicle plans to fall below it, and no battery is discharged below it."""
    soc_max: Share = 0.95
    """Charging stops here."""
    soc_ready: Share = 0.9
    """A refill hands out at least this. Default: 0.05 below `soc_max`."""
    efficiency: Annotated[Share, Field(ge=0.01)] = 0.95
    """One way, between the meter and the battery."""

    @model_validator(mode="before")
    @classmethod
    def _ready_follows_max(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(top := keys.get("soc_max"), int | float) and 0.05 < top <= 1:
            return {"soc_ready": round(top - 0.05, 12), **keys}
        return keys

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.soc_min < self.soc_ready <= self.soc_max:
            given = f"{self.soc_min}, {self.soc_ready}, {self.soc_max}"
            raise ValueError(f"needs soc_min < soc_ready <= soc_max, and has {given}")
        return self


class StationKeys(Table):
    batteries: Count = 20
    """Batteries in the station."""
    bays: Count = 1
    """Swaps that can go on at once."""
    swap_min: NonNegative = 5.0
    """How long a swap takes."""
    initial_soc: Distribution | None = None
    """SOC of the batteries at hour 0. Default: `soc_max`."""
    slow_kw: Positive | None = None
    """Highest slow charging power of a battery. Default: 20, or `fast_kw` if that is less."""
    fast_kw: Positive | None = None
    """Highest charging power of a battery. Default: 60, or `slow_kw` if that is more."""
    discharge_kw: NonNegative | None = None
    """Highest discharging power of a battery. Default: `slow_kw`."""
    grid_kw: Limit = None
    """Highest net import. Default: no limit."""
    export_kw: NonNegative = 0.0
    """Highest net export."""
    solar_kwp: NonNegative = 0.0
    """Size of the solar plant; its output follows `grid.solar_per_kwp`."""
    price_per_kwh: Series | None = None
    """A price in place of `grid.price_per_kwh`."""


class Stations(StationKeys, FileKeys):
    at: list[Node] | None = None
    """The nodes that have a station."""
    file: str | None = None
    """In place of `at`: a table with a column `node`, and any of `name` and the numeric keys below."""
    override: dict[Node, StationKeys] = Field(default_factory=dict)
    """`override.NODE.KEY` sets one of the keys below for one station."""


class Grid(Table):
    price_per_kwh: Series = 0.15
    """Price of imports; may be negative. The default is assumed."""
    fee_per_kwh: Series = 0.0
    """Added to the price of imports."""
    export_price_per_kwh: Series | None = None
    """Paid for exports. Default: the station's price without the fee."""
    demand_charge_per_kw: NonNegative = 0.0
    """Per month, on each station's highest interval-mean import."""
    solar_per_kwp: Series | None = None
    """Solar output in kW per kWp."""


class VehicleClass(Table):
    kwh_per_km: Positive
    """Consumption."""
    share: NonNegative = 1.0
    """Weight among the vehicles of flows that name no class."""


class Flow(FileKeys):
    name: str | None = None
    """Shown in results, and usable in dotted keys. Default: its number."""
    origin: Node | None = None
    """The node at which the vehicles enter."""
    destination: Node | None = None
    """The node at which they leave."""
    od: str | None = None
    """In place of both: a file of trips between nodes, which gives their proportions."""
    column: str | None = None
    """The column of trips in `od`, if that is a long table with several."""
    per_hour: Series
    """The flow's whole arrival rate."""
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


class Demand(FileKeys):
    scale: NonNegative = 1.0
    """Multiplies the rate of every flow."""
    notice_min: NonNegative = 30.0
    """How long before it enters a vehicle is announced."""
    time_value_per_h: NonNegative = 20.0
    """Cost of an hour of waiting or swapping. The default is assumed."""
    kwh_per_km: Positive = 0.18
    """Consumption, where there are no classes. The default is assumed."""
    classes: dict[str, VehicleClass] = Field(default_factory=dict)
    """Vehicle classes by name."""
    flows: list[Flow] = Field(default_factory=list)
    """Poisson streams of vehicles."""
    trips: str | None = None
    """In place of flows, a table: `depart_h`, `origin`, `destination`, `soc`, and optionally
    `may_release` and `vehicle_class`."""

    @model_validator(mode="after")
    def _flows_or_trips(self) -> Self:
        if self.trips and (self.flows or self.scale != 1):
            raise ValueError("trips is replayed as it is, so it goes with neither flows nor a scale")
        if self.classes and not any(kind.share for kind in self.classes.values()):
            raise ValueError("at least one of the classes needs a share above zero")
        return self


class Outage(Table):
    station: Node | None = None
    """The node of the station that fails. Default: every station, each by itself."""
    kind: Literal["station", "grid"] = "station"
    """`station`: no swaps, while charging goes on. `grid`: no import or export, while swaps go on."""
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


class Control(Table):
    reward_share: Share = 0.8
    """Share of a release's saving that goes to the driver (the paper's lambda)."""
    horizon_hours: Positive = 24.0
    """How far controllers look ahead."""
    demand_error: Annotated[NonNegative, Field(le=10)] = 0.0
    """Standard deviation of the demand forecast, as a share of the true rate."""
    price_error: Annotated[NonNegative, Field(le=10)] = 0.0
    """Standard deviation of the price forecast, as a share of the mean absolute price."""
    b2b: bool = True
    """Whether `m2`, `m3`, `mpc` and `oracle` may discharge batteries."""
    release: bool = True
    """Whether `m3`, `mpc` and `oracle` may ask for releases."""
    keep_stock: bool = True
    """Whether `m1` to `m3` and `mpc` plan as if the stations went on after the books close."""
    swarm_size: Annotated[Count, Field(ge=4, le=1000)] = 10
    """Particles in each of the paper's swarms."""
    swarm_iterations: Annotated[Count, Field(le=1000)] = 15
    """Most iterations of a swarm."""
    level_kwh: Positive = 1.0
    """Spacing of planners' charge levels: at most one interval at `slow_kw`, but 100 levels at most."""
    mpc_rounds: Count = 60
    """Most rounds of column generation in a plan."""
    mpc_gap: Share = 0.005
    """A plan is finished when it is proven to be within this share of the best one."""
    mpc_iterations: Count = 200_000
    """Most simplex iterations in a round."""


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
    wear: Wear = Throughput()
    stations: Stations = Stations()
    grid: Grid = Grid()
    demand: Demand = Demand()
    outages: list[Outage] = Field(default_factory=list)
    control: Control = Control()
