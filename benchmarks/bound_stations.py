"""The stations' side of the bound: a linear program in which each is a few tanks of energy.

Time goes in slots. The range of SOC is cut into bands, and a tank holds what all of a station's batteries
hold within one band. Arrays are by station, then by band if they have one, then by slot.
"""

from collections.abc import Sequence

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

import swapway
from swapway.core.arrays import Floats, Ints

TANGENTS = 8  # under the wear of power, which is a parabola


def in_bands(socs: ArrayLike, bands: Floats) -> Floats:
    """How much of each SOC lies in each band, along a new last axis."""
    return np.clip(np.asarray(socs)[..., None] - bands[:-1], 0.0, np.diff(bands))


class Program:
    """A linear program that is written in arrays of columns and rows."""

    def __init__(self) -> None:
        self.highs, self.offset = highspy.Highs(), 0.0
        self.highs.setOptionValue("output_flag", False)

    def columns(self, shape: tuple[int, ...], cost: ArrayLike = 0.0, most: ArrayLike = np.inf) -> Ints:
        first, count = self.highs.getNumCol(), int(np.prod(shape))
        cost, most = (np.broadcast_to(values, shape).ravel().astype(float) for values in (cost, most))
        self.highs.addCols(count, cost, np.zeros(count), most, 0, [], [], [])
        return np.arange(first, first + count).reshape(shape)

    def rows(self, low: ArrayLike, high: ArrayLike, *terms: tuple[ArrayLike, Ints]) -> Ints:
        """low <= the sum of factor * column over the terms <= high, for each place in the arrays."""
        shape = np.broadcast_shapes(
            np.shape(low), np.shape(high), *(np.shape(x) for term in terms for x in term)
        )
        first, count = self.highs.getNumRow(), int(np.prod(shape))
        low, high, *flat = (
            np.broadcast_to(x, shape).ravel() for x in (low, high, *(x for t in terms for x in t))
        )
        matrix = sparse.csr_array((count, self.highs.getNumCol()))
        if terms:
            places = np.tile(np.arange(count), len(terms)), np.concatenate(flat[1::2])
            matrix = sparse.csr_array((np.concatenate(flat[::2]).astype(float), places), matrix.shape)
        self.highs.addRows(count, low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        return np.arange(first, first + count).reshape(shape)


class Stations:
    """Adds the stations to a program, and keeps the rows in which swaps have a part."""

    def __init__(
        self,
        program: Program,
        scenario: swapway.Scenario,
        stock: Sequence[Floats],
        bands: Floats,
        edges_h: Floats,
    ) -> None:
        self._program = program
        self._scenario = scenario
        self._edges_h = edges_h
        self._hours = np.diff(edges_h)
        battery, wear = scenario.settings.battery, scenario.settings.wear
        self.fast_kw, count = self._each("fast_kw"), self._each("batteries")
        widths_kwh = np.diff(bands) * battery.capacity_kwh
        shape = len(count), len(widths_kwh), len(self._hours)

        # In a slot, a tank holds at least what it has at the slot's end less what is charged in it.
        # The swaps pay for the rest of that argument: see `bound._Pricing`.
        self.per_kwh_h = wear.calendar_per_h / battery.capacity_kwh
        holding = self.per_kwh_h * self._hours
        program.offset += wear.calendar_per_h * bands[0] * count.sum() * edges_h[-1]
        # Charging is credited at a vehicle's stock value, but what stays in a station has that station's.
        revalued = scenario.stock_value - np.array(list(scenario.stock_values.values()))[:, None, None]
        at_end = revalued * (np.arange(shape[2]) == shape[2] - 1)
        held = program.columns(shape, holding + at_end, count[..., None] * widths_kwh[:, None])
        charged = program.columns(shape, wear.per_kwh - scenario.stock_value - holding)
        discharged = program.columns(shape, wear.per_kwh + scenario.stock_value)

        at_first = np.array([in_bands(socs, bands).sum(axis=0) for socs in stock]) * battery.capacity_kwh
        program.offset -= float(np.sum(revalued[..., 0] * at_first))
        is_first = np.arange(shape[2]) == 0
        start_kwh = at_first[..., None] * is_first
        before = -1.0 * ~is_first, np.roll(held, 1, axis=2)
        self.balance = program.rows(start_kwh, start_kwh, (1, held), before, (-1, charged), (1, discharged))
        """held - held before - charged + discharged + what swaps take away = 0"""
        # A battery's lower bands are full before a higher one holds anything.
        program.rows(
            0, np.inf, (1 / widths_kwh[:-1, None], held[:, :-1]), (-1 / widths_kwh[1:, None], held[:, 1:])
        )
        self.floor = program.rows(0, np.inf, *((1, band) for band in held.swapaxes(0, 1)))
        """held >= what the next swaps will take, less what can be charged until then"""
        self.ceiling = program.rows(
            -count * widths_kwh.sum(), np.inf, *((-1, band) for band in held.swapaxes(0, 1))
        )
        """room >= what the last swaps took, less what can have been charged since"""
        self._add_power(charged, discharged)

    def _each(self, key: str) -> Floats:
        return np.array([[float(getattr(spec, key))] for spec in self._scenario.stations.values()])

    def _add_power(self, charged: Ints, discharged: Ints) -> None:
        """The chargers' limit, and the wear of power, which is least if all share it evenly."""
        program, battery, wear = self._program, self._scenario.settings.battery, self._scenario.settings.wear
        chargers, shape = np.minimum(self._each("chargers"), self._each("batteries")), charged[:, 0].shape
        most_kw = np.maximum(self.fast_kw, self._each("discharge_kw"))
        into, out_of = (
            program.columns(shape, most=chargers * kw * self._hours) for kw in (self.fast_kw, most_kw)
        )
        for total, by_band in ((into, charged), (out_of, discharged)):
            program.rows(0, 0, (-1, total), *((1, band) for band in by_band.swapaxes(0, 1)))
        surcharge = program.columns(shape, wear.per_kwh * wear.c_rate_factor / battery.capacity_kwh)
        kw = most_kw * (np.arange(1, TANGENTS + 1)[:, None, None] / TANGENTS) ** 1.5
        program.rows(
            -chargers * kw**2 * self._hours, np.inf, (1, surcharge), (-2 * kw, into), (-2 * kw, out_of)
        )
        self._add_meter(into, out_of)

    def _add_meter(self, into: Ints, out_of: Ints) -> None:
        """import + sun - export = the batteries' draw + the station's own, and import <= the month's peak."""
        program, scenario, hours, edges_h = self._program, self._scenario, self._hours, self._edges_h
        price, export_price, solar_kw = (
            np.array([getattr(supply, name).means(edges_h) for supply in scenario.supplies.values()])
            for name in ("price", "export_price", "solar_kw")
        )
        bought = program.columns(into.shape, price, self._each("grid_kw") * hours)
        sold = program.columns(into.shape, -export_price, self._each("export_kw") * hours)
        own_kwh, efficiency = self._each("own_kw") * hours, scenario.settings.battery.efficiency
        terms = (1, bought), (-1, sold), (-1 / efficiency, into), (efficiency, out_of)
        program.rows(own_kwh - solar_kw * hours, own_kwh, *terms)
        billing = scenario.billing
        peak = program.columns((len(price), len(billing.per_kw)), billing.per_kw)
        windows = billing.window_at(edges_h[:-1])
        for window in np.unique(windows) if billing.per_kw.any() else ():
            month = billing.period_at(billing.window_edges_h[window])
            slots = ((-1, slot) for slot in bought[:, windows == window].T)
            program.rows(0, np.inf, (billing.window_h, peak[:, month]), *slots)
