"""What a controller is told: the state of the world now, and what is expected next.

Times are hours from the run's start, and money is in the scenario's currency. In a *refill* a driver swaps
for a fuller battery. In a *release* a driver swaps for an emptier one, for a reward, and so leaves energy at
the station.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.guard import Unsuited
from ..core.steps import Steps
from ..network.routing.routes import Course
from ..scenario.laws.bill import Billing
from ..scenario.packs import Pack
from ..scenario.schema.control import Control
from ..scenario.schema.drivers import DriverKeys
from ..scenario.schema.fields import DEFAULT_PACK
from ..scenario.schema.wear import Wear
from ..scenario.stations import StationSpec
from .plan import Stop


class BatteryState(NamedTuple):
    id: int
    soc: float
    cost_per_kwh: float
    """The mean cost of the energy charged into it at this station (Zeng et al. 2023, eq. 10)."""
    free_h: float
    """When it can take power: now, or the end of the swap that is bringing it in."""
    pack: str = DEFAULT_PACK


class PlugState(NamedTuple):
    """A vehicle that is plugged in, or waits for a plug."""

    vehicle: int
    pack: str
    soc: float
    until_soc: float


class StationState(NamedTuple):
    spec: StationSpec
    batteries: tuple[BatteryState, ...]
    """The station's batteries, fullest first."""
    queue: tuple[float, ...]
    """The SOC of each vehicle that waits for a refill."""
    peak_kw: float
    """This month's peak demand so far: the highest mean import over one of the meter's windows."""
    closed_until_h: float
    grid_off_until_h: float
    """When the present outage of the station, or of its grid connection, ends. Each is 0 without one."""
    window_kwh: float = 0.0
    """The energy imported so far in the meter's present window."""
    wait_h: float = 0.0
    """The wait shown to a driver who would join the swap queue now. With several packs, the longest."""
    queue_packs: tuple[str, ...] = ()
    """The pack of each vehicle in `queue`."""
    plugged: tuple[PlugState, ...] = ()
    plug_queue: tuple[PlugState, ...] = ()
    plug_wait_h: float = 0.0


class VehicleState(NamedTuple):
    """A vehicle that needs a swap or may release energy, and has a station ahead of it.

    It stands, or will stand, at the start of its `course` at `at_h` with `soc`.
    """

    id: int
    flow: str
    depart_h: float
    at_h: float
    soc: float
    soc_per_km: float
    course: Course
    """Its remaining route: the stations ahead and the destination, with the km and hours to each."""
    may_release: bool = False
    """Whether its driver has opted into releases."""
    owed_soc: float = 0.0
    """After a release: the least SOC that its next refill must give it."""
    stops: tuple[Stop, ...] = ()
    """The stops that it will make unless the plan says otherwise."""
    alternatives: tuple[Course, ...] = ()
    """Other routes from the same start. It takes the fastest on which a plan's stops are safe."""
    follows: bool = True
    """False for a driver who chooses by the posted prices, and takes no stops from a plan."""
    refused_reward: float | None = None
    """The highest reward for a release that the driver has turned down."""
    vehicle_class: str = "default"
    pack: str = DEFAULT_PACK
    may_swap: bool = True
    """False for a vehicle that can only plug in."""
    plug_at: frozenset[str] = frozenset()
    """The stations at which it can plug in."""
    no_swap_at: frozenset[str] = frozenset()
    """The stations of `plug_at` at which it cannot swap. `course` leaves out stations that it cannot use."""
    plug_to_soc: float = 0.0
    """The SOC at which its driver unplugs, unless the next stop needs more."""
    break_h: float = 0.0
    break_at: tuple[str, ...] = ()
    """Its first stop at one of these stations is its break, and up to `break_h` of that stay is no delay."""


class Outage(NamedTuple):
    station: str
    kind: str
    start_h: float
    end_h: float


@dataclass(frozen=True, eq=False)
class Traffic:
    """The vehicles of a flow that will need a swap and have not been announced."""

    flow: str
    typical: tuple[VehicleState, ...]
    """Representative vehicles of the flow, each departing at hour 0."""
    shares: Floats
    """Each typical vehicle's share of the flow's rate."""
    per_hour: Steps
    """The whole flow's expected arrival rate."""
    announced_h: float
    """Vehicles that enter up to this hour have been announced, and so are not counted here."""

    def entered(self, hours: Floats) -> Floats:
        """How many vehicles of the flow, still unannounced now, are expected to have entered by each time."""
        edges, total = self.per_hour.edges_h, self.per_hour.cumulative
        since = np.interp(self.announced_h, edges, total)
        return np.maximum(np.interp(hours, edges, total) - since, 0.0)


@dataclass(frozen=True, eq=False)
class Forecast:
    """What is expected up to the horizon. Arrays have one mean per interval, and the first price is exact."""

    edges_h: Floats
    price: Mapping[str, Floats]
    export_price: Mapping[str, Floats]
    solar_kw: Mapping[str, Floats]
    traffic: tuple[Traffic, ...]
    stock_value: float
    """The expected value of a kWh in a vehicle: the mean of `stock_values`, weighted by expected stops."""
    mean_price: float = 0.0
    """The expected mean import price over the run, from which `stock_value` is derived."""
    outages: tuple[Outage, ...] = ()
    """The outages that have not begun. Only a controller with foresight is told any."""
    stock_values: Mapping[str, float] = field(default_factory=dict)
    """By station: the cost of recharging a kWh of its stock, including wear and the demand charge."""
    grid_kw: Mapping[str, Floats] = field(default_factory=dict)
    """By station: the highest net import, or infinity. It is below `spec.grid_kw` while load must be shed."""
    plug_traffic: tuple[Traffic, ...] = ()
    """As `traffic`, for the vehicles that can only plug in."""


@dataclass(frozen=True, eq=False)
class Rules:
    """What holds for the whole run."""

    packs: Mapping[str, Pack]
    control: Control
    time_value_per_h: float
    demand_charge_per_kw: float
    """The run's demand charge per kW, if every month had the same peak. `billing` has each month's part."""
    notice_h: float
    """How long before it enters a vehicle is announced."""
    close_h: float
    """When the run ends."""
    billing: Billing
    drivers: Mapping[str, DriverKeys]
    """By flow: the distributions of its drivers' traits."""
    lost_trip_cost: float
    """What the accounts charge for a trip that does not arrive."""

    @cached_property
    def battery(self) -> Pack:
        """The one pack that is swapped. A controller that asks for it cannot run a world of several."""
        swapped = [pack for pack in self.packs.values() if pack.in_racks] or list(self.packs.values())[:1]
        if len(swapped) > 1:
            raise Unsuited(
                f"it assumes one kind of battery (rules.battery or rules.wear), and the stations hold "
                f"the packs {', '.join(pack.name for pack in swapped)}. "
                "Look each up as rules.packs[battery.pack] and rules.packs[vehicle.pack], "
                "and take a rack's sizes from spec.by_pack"
            )
        return swapped[0]

    @property
    def wear(self) -> Wear:
        return self.battery.wear


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What a controller is told at `now_h`, to plan until `next_h`.

    `stations` has each one's stock and queue, `vehicles` those that are announced or under way and may stop,
    `forecast` the prices, sunshine and traffic to come, and `rules` what holds for the whole run. `rng` is
    the controller's own random stream. The manual's page "Snapshot and plan" lists every field.
    """

    now_h: float
    next_h: float
    """When the next plan is made."""
    rules: Rules
    stations: Mapping[str, StationState]
    vehicles: tuple[VehicleState, ...]
    forecast: Forecast
    rng: np.random.Generator
    """The controller's own random stream; drawing from it changes no vehicle."""
    plug_vehicles: tuple[VehicleState, ...] = field(default_factory=tuple)
    """As `vehicles`, for those that can only plug in."""
