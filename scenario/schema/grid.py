"""The keys of `[grid]`."""

from typing import Annotated

from pydantic import Field

from .fields import NonNegative, Positive, Table
from .series import Series


class Grid(Table):
    price_per_kwh: Series = 0.15
    """Price of imports; may be negative. The default is assumed."""
    fee_per_kwh: Series = 0.0
    """Added to the price of imports."""
    export_price_per_kwh: Series | None = None
    """Paid for exports. Default: the station's price without the fee."""
    demand_charge_per_kw: NonNegative = 0.0
    """Per kW of each calendar month's peak, at each station."""
    demand_window_min: Annotated[Positive, Field(ge=1, le=1440)] | None = None
    """The meter's window: the demand charge is on the highest mean import over one.
    Default: `time.interval_min`."""
    solar_per_kwp: Series | None = None
    """Solar output in kW per kWp."""
