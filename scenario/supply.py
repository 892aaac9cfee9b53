"""What the grid and the sun offer each station: prices, fees and solar power over the run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.steps import Steps
from .inputs import Inputs
from .schema.series import Series
from .schema.settings import Settings
from .series import series_steps

_LARGE_CURRENCIES = {"USD", "EUR", "GBP", "CHF", "AUD", "CAD", "NZD", "CNY"}
_DEAREST_PER_KWH = 5.0


@dataclass(frozen=True)
class Supply:
    """What the grid and the sun offer a station over the run. The price includes the fee."""

    price: Steps
    export_price: Steps
    solar_kw: Steps


def supplies(
    settings: Settings, stations: dict[str, dict[str, Any]], inputs: Inputs, close_h: float
) -> dict[str, Supply]:
    grid = settings.grid

    def prices(key: str, series: Series | None) -> Steps | None:
        return None if series is None else series_steps(inputs, key, series, "prices", close_h)

    common = series_steps(inputs, "grid.price_per_kwh", grid.price_per_kwh, "prices", close_h)
    fee = series_steps(inputs, "grid.fee_per_kwh", grid.fee_per_kwh, "prices", close_h)
    export = prices("grid.export_price_per_kwh", grid.export_price_per_kwh)
    if grid.solar_per_kwp is None and any(keys["solar_kwp"] for keys in stations.values()):
        raise InputError("stations.solar_kwp: a solar plant needs its output, grid.solar_per_kwp.")
    sun = series_steps(inputs, "grid.solar_per_kwp", grid.solar_per_kwp or 0.0, "solar", close_h)
    result, doubted = {}, False
    for node, keys in stations.items():
        price = prices(f"price_per_kwh of station {node!r}", keys["price_per_kwh"]) or common
        edges = np.union1d(price.edges_h, fee.edges_h)
        with_fee = Steps(edges, price.at(edges[:-1]) + fee.at(edges[:-1]))
        mean = price.cumulative[-1] / close_h
        if settings.currency.upper() in _LARGE_CURRENCIES and mean > _DEAREST_PER_KWH and not doubted:
            doubted = True
            inputs.warnings.append(
                f"price_per_kwh: a mean of {mean:,.1f} {settings.currency} per kWh looks like a price "
                "per MWh or in cents. Check the values, unit and currency."
            )
        result[node] = Supply(with_fee, export or price, sun.scaled(keys["solar_kwp"]))
    return result
