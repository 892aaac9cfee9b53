"""The keys of `[costs]`."""

from typing import Annotated

from pydantic import Field

from .fields import ByPack, NonNegative, Positive, Share, Table
from .wear import PRICE_PER_KWH


class Costs(Table):
    """What stations [cost and earn](appraisal.md#money). The defaults are assumed, in dollars or euros."""

    station: NonNegative = 150_000.0
    """Price of a site and its building, without the equipment below."""
    bay: NonNegative = 100_000.0
    """Price of a bay with its machinery."""
    charger: NonNegative = 5_000.0
    """Price of a charger."""
    battery_per_kwh: ByPack[NonNegative] = PRICE_PER_KWH
    """Price of a station's batteries, per kWh of capacity. The default follows `wear.pack_price`, if set."""
    plug: NonNegative = 20_000.0
    """Price of a plug with its parking place, without its power electronics."""
    plug_per_kw: NonNegative = 300.0
    """Price of a plug's power electronics, per kW of `plug_kw`."""
    connection_per_kw: NonNegative = 150.0
    """Price of the grid connection, per kW of `grid_kw`, or of all chargers' power if that has no limit."""
    solar_per_kwp: NonNegative = 800.0
    """Price of a solar plant, per kWp."""
    running_per_year: NonNegative = 30_000.0
    """Rent, staff and upkeep of one station."""
    life_years: Annotated[Positive, Field(ge=1, le=100)] = 10.0
    """The economic life of a station. What a later stage buys keeps a straight-line residual value."""
    discount_rate: Share = 0.08
    """The yearly discount rate, as a share."""
    tax_rate: Annotated[Share, Field(lt=1)] = 0.0
    """The tax on profit after straight-line depreciation, as a share."""
    grant: NonNegative = 0.0
    """A sum that is received once, with the first stage."""
    fee_per_swap: NonNegative = 10.0
    """What a driver pays for a swap, besides the energy."""
    price_per_kwh: NonNegative = 0.39
    """What a driver pays for each kWh gained in a swap."""
    plug_price_per_kwh: NonNegative | None = None
    """What a driver pays for each kWh gained at a plug. Default: `price_per_kwh`."""

    def battery_price(self, pack: str) -> float:
        """The price of this pack's batteries, per kWh of capacity."""
        prices = self.battery_per_kwh
        return prices.get(pack, PRICE_PER_KWH) if isinstance(prices, dict) else prices

    @property
    def plug_price(self) -> float:
        return self.price_per_kwh if self.plug_price_per_kwh is None else self.plug_price_per_kwh
