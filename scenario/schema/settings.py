"""A whole scenario file: its top level, and the tables in it."""

from pydantic import Field, ValidationInfo, field_validator

from .battery import Battery
from .control import Control
from .costs import Costs
from .demand import Demand
from .design import Design
from .fields import Format, Table
from .grid import Grid
from .network import Network
from .stations import Outage, Stations
from .time import Time
from .wear import Lfp, Throughput, Wear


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
    costs: Costs | None = None
    design: Design | None = None

    @field_validator("wear")
    @classmethod
    def _wear_of_this_battery(cls, wear: Wear, keys: ValidationInfo) -> Wear:
        return wear.of(keys.data["battery"]) if isinstance(wear, Lfp) and "battery" in keys.data else wear
