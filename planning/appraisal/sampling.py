"""A year under a changed assumption, estimated from a few of its weeks.

The same weeks are simulated with and without the change, with the same random numbers. Their difference is
then added to the year that was simulated in full, so the sampling noise of the weeks' traffic largely
cancels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...sim.accounts import Window
from ...sim.streams import RandomStreams
from ..year import MONTHS, Part, Year
from .cash_flows import SOLD, Sums
from .money import WEEK_DAYS, monthly_sums
from .service import Weakest, trips_by_month, waits_table, weakest_of
from .simulated import SimulatedYear, first_replication, served_share

# Both are for one value, over all stages. On a quiet network chance is large, and a whole year is cheap.
WHOLE_YEAR_VISITS = 100_000  # up to so many, nothing is sampled
MOST_VISITS = 50_000  # in the samples, which get shorter as a network gets busier
SAMPLES, EXTRA_DAYS = 3, 2  # the samples in each year, and each sample's days of warm-up and tail


class YearSample(NamedTuple):
    parts: list[Part]
    stand_ins: Ints
    """By month: the month in which the days lie that stand for it."""


def yearly_visits(years: Sequence[SimulatedYear]) -> float:
    return sum(float(own["swaps"].sum() + own["sessions"].sum()) for own in map(monthly_sums, years))


def is_worth_sampling(years: Sequence[SimulatedYear]) -> bool:
    return yearly_visits(years) > WHOLE_YEAR_VISITS


def sampled_weeks(years: Sequence[SimulatedYear]) -> int:
    """How many weeks a sample has. From four on, it is its whole month, which need not be run again."""
    daily = yearly_visits(years) / len(years[0].days)
    return max(int((MOST_VISITS / daily / SAMPLES - EXTRA_DAYS) // WEEK_DAYS), 1)


def sample_of(usual: SimulatedYear, weeks: int) -> YearSample:
    """Choose the weeks to sample. The busiest day, where service fails first, represents its own month.

    The other months are split in two by their bills, and the middle one of each half stands for that half.
    """
    year, sums = usual.year, monthly_sums(usual)
    kwh = {
        day: sum(own["sold_kwh"] + own["plug_kwh"] for own in record["counted"].values())
        for day, record in usual.days.items()
    }
    busiest = max(kwh, key=kwh.__getitem__)
    stand_ins = np.full(MONTHS, month := int(year.calendar.months[busiest]))
    ranked = np.argsort((sums["energy"] + sums["demand_charge"]).sum(axis=1), kind="stable")
    for half in np.array_split(ranked[ranked != month], SAMPLES - 1):
        stand_ins[half] = half[len(half) // 2]
    parts = []
    for month in np.unique(stand_ins).tolist():
        days = [day for day in usual.days if year.calendar.months[day] == month]
        length = len(days) if weeks >= 4 else weeks * WEEK_DAYS
        middle = busiest if busiest in days else days[len(days) // 2]
        first = min(max(middle - length // 2, days[0]), days[-1] + 1 - length)
        spans = (range(max(own.days.start, first), min(own.days.stop, first + length)) for own in year.parts)
        parts += [Part(span, month) for span in spans if span]
    return YearSample(parts, stand_ins)


def estimated_year(
    usual: SimulatedYear, stand_ins: Ints, before: SimulatedYear, after: SimulatedYear, seed: int
) -> tuple[Sums, Weakest]:
    """The sums and the service of the `usual` year with the change that lies between two runs of a sample."""
    whole, old, new = map(monthly_sums, (usual, before, after))
    kwh = [(own["sold_kwh"] + own["plug_kwh"]).sum(axis=1) for own in (whole, old)]
    days = [
        np.bincount(own.year.calendar.months[list(own.days)], minlength=MONTHS) for own in (usual, before)
    ]
    longer = days[0] / days[1][stand_ins]
    weights = _ratio(kwh[0], kwh[1][stand_ins], longer)[:, None]
    change = {name: (new[name] - old[name])[stand_ins] * weights for name in whole}
    # A month has one peak however long it is, and its own rate for that.
    change["demand_charge"] = change["peak_kw"] / longer[:, None] * usual.year.demand_charges_per_kw[:, None]
    # What the energy costs more or less goes by the month's own price, and not by its stand-in's.
    for sign, run, bought_kwh, in_sample_kwh in (
        (1, after, whole["import_kwh"] + change["import_kwh"], new["import_kwh"]),
        (-1, before, whole["import_kwh"], old["import_kwh"]),
    ):
        in_sample = (_prices(run.year, run.parts) * in_sample_kwh)[stand_ins] * weights
        change["energy"] += sign * (_prices(run.year, run.year.parts) * bought_kwh - in_sample)
    # How many more vehicles a month draws is known without simulating it.
    more = [
        _ratio(_vehicles(after.year, own.parts, seed), _vehicles(usual.year, own.parts, seed), 1.0)
        for own in (usual, before)
    ]
    luck = _ratio(more[0], more[1][stand_ins], 1.0)[:, None]
    by_traffic = *SOLD, "energy", "wear", "rewards", "delay_cost"
    sums = {
        name: ((whole[name] + change[name]) * (luck if name in by_traffic else 1)).sum(0) for name in whole
    }

    trips = trips_by_month(usual) + (trips_by_month(after) - trips_by_month(before))[stand_ins] * weights
    needing, unserved = trips.sum(axis=0).clip(0).tolist()
    waits, old_waits, year_waits = (
        waits_table(own).set_index(["days", "station"]) for own in (after, before, usual)
    )
    # The sample has the busiest day, so its waits are moved by as much as they lay above the year's.
    above = (old_waits["p95_wait_min"] - year_waits["p95_wait_min"]).reindex(waits.index).fillna(0.0)
    waits["p95_wait_min"] = (waits["p95_wait_min"] - above).clip(lower=0)
    return sums, weakest_of(
        waits.reset_index(), served_share(needing, min(unserved, needing)), after.overloaded
    )


def _ratio(above: Floats, below: Floats, otherwise: Floats | float) -> Floats:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)


def _prices(year: Year, parts: Sequence[Part]) -> Floats:
    """By month and station: the mean price on the days of these parts, or 0 where there are none."""
    sums, days = np.zeros((MONTHS, len(year.scenario.stations))), np.zeros((MONTHS, 1))
    for part in parts:
        sums[part.month] += year.daily_prices[part.days].sum(axis=0)
        days[part.month] += len(part.days)
    return sums / days.clip(1)


def _vehicles(year: Year, parts: Sequence[Part], seed: int) -> Floats:
    """By month: how many vehicles the runs of these parts draw."""
    counts = np.zeros(MONTHS)
    for part in parts:
        run = year.run_of(part)
        trips = RandomStreams(run, seed, first_replication(part)).trips()
        counts[part.month] += Window(*run.counted_h).has(trips["depart_h"]).sum()
    return counts
