"""From records of any length to values at chosen times, or in chosen bins."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints, ranges

_GOLDEN_SECTION = 0.618034


def column(table: pd.DataFrame, name: str) -> Floats:
    return table[name].to_numpy(dtype=float)


def under_way(table: pd.DataFrame, times_h: Floats) -> tuple[Ints, Ints, Floats]:
    """Which rows are in progress at which of the times, going by their `start_h` and `end_h`.

    For each such pair it gives the row's index, the time's index, and the share of the row that is done.
    """
    start_h, end_h = column(table, "start_h"), column(table, "end_h")
    ticks, rows = ranges(np.searchsorted(times_h, start_h), np.searchsorted(times_h, end_h))
    return rows, ticks, (times_h[ticks] - start_h[rows]) / (end_h - start_h)[rows]


def soc_of(table: pd.DataFrame, rows: Ints, done: Floats) -> Floats:
    return column(table, "soc_start")[rows] * (1 - done) + column(table, "soc_end")[rows] * done


def tally(groups: Ints, ticks: Ints, shape: tuple[int, int], amounts: Floats | None = None) -> Floats:
    """A table of groups by times, with how often each pair occurs, or with the sum of its `amounts`."""
    cells = np.bincount(groups * shape[1] + ticks, amounts, minlength=shape[0] * shape[1])
    return cells.reshape(shape).astype(float)


def spread(table: pd.DataFrame, amounts: Floats, groups: Ints, count: int, edges_h: Floats) -> Floats:
    """By group and bin: the rows' amounts, each spread evenly over its own time."""
    start_h, end_h = column(table, "start_h"), column(table, "end_h")
    first = np.searchsorted(edges_h[1:], start_h, side="right")
    bins, rows = ranges(first, np.where(end_h > start_h, np.searchsorted(edges_h[:-1], end_h), 0))
    overlap_h = np.minimum(end_h[rows], edges_h[bins + 1]) - np.maximum(start_h[rows], edges_h[bins])
    shares = overlap_h / (end_h - start_h)[rows]
    return tally(groups[rows], bins, (count, len(edges_h) - 1), amounts[rows] * shares)


def most_at_once(table: pd.DataFrame, edges_h: Floats) -> Floats:
    """By bin: the largest number of rows that are under way together."""
    starts_h, ends_h = np.sort(column(table, "start_h")), np.sort(column(table, "end_h"))
    times_h = np.append(edges_h[:-1], starts_h[(starts_h >= edges_h[0]) & (starts_h < edges_h[-1])])
    begun = np.searchsorted(starts_h, times_h, side="right")
    at_once = begun - np.searchsorted(ends_h, times_h, side="right")
    most = np.zeros(len(edges_h) - 1)
    np.maximum.at(most, np.searchsorted(edges_h, times_h, side="right") - 1, at_once)
    return most


def busiest_moment(table: pd.DataFrame, from_h: float) -> tuple[int, float]:
    """The most rows that are under way together from an hour on, and when that first happens."""
    starts_h, ends_h = np.sort(column(table, "start_h")), np.sort(column(table, "end_h"))
    times_h = np.append(from_h, starts_h[starts_h > from_h])
    at_once = np.searchsorted(starts_h, times_h, "right") - np.searchsorted(ends_h, times_h, "right")
    return int(at_once.max()), float(times_h[at_once.argmax()])


def hours_with(table: pd.DataFrame, least: float, start_h: float, end_h: float) -> float:
    """For how long, between two times, at least so many rows are under way together."""
    times_h = np.clip(np.append(column(table, "start_h"), column(table, "end_h")), start_h, end_h)
    order = np.argsort(times_h)
    at_once = np.cumsum(np.repeat([1, -1], len(table))[order])
    return float(np.diff(times_h[order])[at_once[:-1] >= least].sum())


def scattered(numbers: Ints) -> Floats:
    """A fixed place from 0 to 1 for each number. Consecutive numbers land far apart."""
    return numbers * _GOLDEN_SECTION % 1


def drawn_first(vehicles: Ints, favoured: Ints, most_favoured: int) -> Ints:
    """The vehicles in a fixed random order, led by some favoured ones. The first n are a sample."""
    shuffled = np.random.default_rng(0).permutation(vehicles)
    leads = np.isin(shuffled, favoured)
    leads &= np.cumsum(leads) <= most_favoured
    return np.append(shuffled[leads], shuffled[~leads])
