"""What the grid and the sun offer each station: prices, fees and solar power over the run."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.steps import Steps
from .inputs import Inputs
from .schema.series import Series
from .schema.settings import Settings
from .series import clock_warnings, series_steps
from .usual_prices import EXPORT_PRICE, FEE, PRICE, Usual, demand_charge_warnings, price_warnings


@dataclass(frozen=True)
class Supply:
    """What the grid and the sun offer a station over the run. The price includes the fee."""

    price: Steps
    export_price: Steps
    solar_kw: Steps
    grid_kw: Steps
    """The highest net import. It is infinite where there is no limit."""
    keys: dict[str, Any]
    """The station's keys, from which a whole year's supply is read."""


def supplies(
    settings: Settings, stations: dict[str, dict[str, Any]], inputs: Inputs, close_h: float
) -> dict[str, Supply]:
    grid, currency = settings.grid, settings.currency

    def prices(key: str, series: Series, usual: Usual | None) -> Steps:
        stated = currency if "currency" in settings.model_fields_set else None
        steps = series_steps(inputs, key, series, "prices", close_h, currency=stated)
        inputs.warnings += price_warnings(key, steps, usual, currency) if usual else []
        return steps

    is_used = any(keys["price_per_kwh"] is None for keys in stations.values())
    common = prices("grid.price_per_kwh", grid.price_per_kwh, PRICE if is_used else None)
    fee = prices("grid.fee_per_kwh", grid.fee_per_kwh, FEE)
    paid = grid.export_price_per_kwh
    export = None if paid is None else prices("grid.export_price_per_kwh", paid, EXPORT_PRICE)
    inputs.warnings += demand_charge_warnings(grid.demand_charge_per_kw, currency)
    interval_min = settings.time.interval_min
    if grid.demand_charge_per_kw and grid.demand_window_min is None and interval_min > 60:
        inputs.warnings.append(
            f"The demand charge is on the mean import over time.interval_min, {interval_min:g} minutes, "
            "which understates the peaks. Set grid.demand_window_min to the meter's window, such as 15."
        )
    inputs.warnings += clock_warnings(settings.time, inputs.start, close_h)
    if grid.solar_per_kwp is None and any(keys["solar_kwp"] for keys in stations.values()):
        raise InputError("stations.solar_kwp: a solar plant needs its output, grid.solar_per_kwp.")
    sun = series_steps(inputs, "grid.solar_per_kwp", grid.solar_per_kwp or 0.0, "solar", close_h)
    result, warnings = {}, []
    for node, keys in stations.items():
        price = common
        if (station_price := keys["price_per_kwh"]) is not None:
            price = prices(key := f"price_per_kwh of station {node!r}", station_price, None)
            warnings += price_warnings(key, price, PRICE, currency)
        edges = np.union1d(price.edges_h, fee.edges_h)
        with_fee = Steps(edges, price.at(edges[:-1]) + fee.at(edges[:-1]))
        limit = math.inf if keys["grid_kw"] is None else keys["grid_kw"]
        key = "stations.grid_kw" if limit is settings.stations.grid_kw else f"grid_kw of station {node!r}"
        grid_kw = series_steps(inputs, key, limit, "power", close_h)
        result[node] = Supply(with_fee, export or price, sun.scaled(keys["solar_kwp"]), grid_kw, keys)
    if warnings:
        others = f" The prices of {len(warnings) - 1} more are unusual too." if warnings[1:] else ""
        inputs.warnings.append(warnings[0] + others)
    return result
