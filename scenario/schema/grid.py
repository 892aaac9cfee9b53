"""The keys of `[grid]`."""

from .fields import NonNegative, Table
from .series import Series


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
