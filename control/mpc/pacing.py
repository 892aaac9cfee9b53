"""The program limits an interval's energy, but the world limits power and chargers at each instant."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...scenario.laws.power import charging_h, greatest_kw, together_kw
from ..common.charge_curve import offered_kw
from ..common.horizon import TINY_H
from ..plan import Charge
from ..snapshot import Snapshot
from .deadlines import Task
from .sets import Sets

STEPS = 12  # in which an interval is played through; a battery's power changes only a few times in one
SPEED_UPS = np.array([1.0, 1.1, 1.2, 1.35, 1.5, 2.0, 3.0, 5.0, 10.0])
"""The factors that are tried on charging power. The least that will do is taken, to spare wear."""
ENOUGH_SHARE = 0.995  # assumed: the last of the energy is not worth a further speed-up
LEAST_KW = 1e-6  # less is a rounding error
WITHIN_CONNECTION = 1 - 1e-6  # a cap just below the connection says that the batteries are meant to share it


class Move(NamedTuple):
    """What some batteries do in the first period. Their number may be a fraction."""

    soc: float
    until_soc: float
    start_h: float
    done_h: float
    batteries: float


class Spells(NamedTuple):
    """The same by battery, with its mean power."""

    soc: Floats
    until_soc: Floats
    start_h: Floats
    done_h: Floats
    batteries: Floats
    kw: Floats


class Pacing:
    """Finds the powers at which one station's batteries get and give what the program has planned."""

    def __init__(self, sets: Sets, station: int, peak_kw: float) -> None:
        """`peak_kw` is this month's, as planned."""
        horizon, rules, spec = sets.horizon, sets.snapshot.rules, sets.specs[station]
        self._spec, self._ready_soc = spec, sets.ready_soc(station)
        self._capacity_kwh, self._efficiency = rules.battery.capacity_kwh, rules.battery.efficiency
        self._now_h, self._next_h, interval_h = sets.snapshot.now_h, sets.snapshot.next_h, horizon.hours[0]
        # A shorter window does not even out the interval's import, so the peak must hold at each instant.
        holds_peak = horizon.demand_charge.per_kw[0] > 0 and (rules.billing.window_h < interval_h - TINY_H)
        self.cap_kw = min(peak_kw if holds_peak else np.inf, spec.grid_kw * WITHIN_CONNECTION)
        """The most to import."""
        self._sun_kw = (horizon.solar_kwh[station, 0] - horizon.own_kwh[station, 0]) / interval_h
        """Less the station's own use."""
        self._speed_up = 1.0
        self._steps_h = np.linspace(self._now_h, self._next_h, STEPS + 1)
        most_kw = min(self.cap_kw, together_kw(spec, spec.batteries) / self._efficiency + spec.own_kw)
        self._grid_kw = most_kw * _connected_shares(sets.snapshot, spec.name, self._steps_h)
        """By step."""

    def orders(self, tasks: Sequence[Task], pooled: Sequence[Move]) -> tuple[list[Charge], Charge]:
        """An order for each task, and one for the `pooled` batteries: their mean power."""
        known, incoming_kw = len(tasks), self._mean_kw(pooled)
        moves = [(task.soc, task.until_soc, task.start_h, task.done_h, 1.0) for task in tasks]
        for soc, _, start_h, _, batteries in pooled if incoming_kw else ():
            hours = min(self._next_h - start_h, (self._ready_soc - soc) * self._capacity_kwh / incoming_kw)
            if hours > TINY_H:
                until_soc = soc + incoming_kw * hours / self._capacity_kwh
                moves.append((soc, until_soc, start_h, start_h + hours, batteries))
        soc, until_soc, start_h, done_h, batteries = np.array(moves).reshape(-1, 5).T
        kw = (until_soc - soc) * self._capacity_kwh / np.maximum(done_h - start_h, TINY_H)
        spells = Spells(soc, until_soc, start_h, done_h, batteries, np.minimum(kw, greatest_kw(self._spec)))

        spells, self._speed_up = self._hastened(spells)
        kw, until_soc = self._into_load(spells, known)
        if self._spec.charge_curve:
            hours = (until_soc - soc) * self._capacity_kwh / np.maximum(kw, LEAST_KW)
            kw = np.where(kw > 0, offered_kw(self._spec, soc, until_soc, hours, self._capacity_kwh), kw)
        return list(map(Charge, kw[:known].tolist(), until_soc[:known].tolist())), self.shared_order(pooled)

    def shared_order(self, moves: Sequence[Move]) -> Charge:
        """One order for batteries that make these moves: their mean power, sped up as the others' are."""
        return Charge(min(self._mean_kw(moves) * self._speed_up, greatest_kw(self._spec)), self._ready_soc)

    def _mean_kw(self, moves: Sequence[Move]) -> float:
        """Over the time that these moves take, and at least zero."""
        gain_soc = sum([(move.until_soc - move.soc) * move.batteries for move in moves])
        hours = sum([(move.done_h - move.start_h) * move.batteries for move in moves])
        return max(gain_soc * self._capacity_kwh / max(hours, TINY_H), 0.0)

    def _hastened(self, spells: Spells) -> tuple[Spells, float]:
        """Sped up until the batteries get their energy although they take turns; and the factor for that.

        The interval is played through as the rack would: chargers and power go to the fullest first.
        """
        spec, interval_h = self._spec, self._next_h - self._now_h
        given_kwh = np.maximum(spells.soc - spells.until_soc, 0.0).sum() * self._capacity_kwh
        supply_kw = self._grid_kw + self._sun_kw + given_kwh * self._efficiency / interval_h
        supply_kw = np.maximum(supply_kw, 0.0) * self._efficiency
        charging = np.flatnonzero(spells.kw > LEAST_KW)
        if not charging.size or _all_fit(spells, supply_kw.min(), spec.chargers):
            return spells, 1.0
        charging = charging[np.argsort(-spells.soc[charging], kind="stable")]
        soc, until_soc, start_h, _, batteries, kw = (each[charging] for each in spells)
        wanted_kwh = (until_soc - soc) * self._capacity_kwh
        most_kw = wanted_kwh / np.maximum(charging_h(spec, soc, until_soc, self._capacity_kwh), TINY_H)

        # By speed-up and battery:
        kw = np.minimum(SPEED_UPS[:, None] * kw, most_kw)
        left_kwh, step_h = np.tile(wanted_kwh * batteries, (len(kw), 1)), interval_h / STEPS
        done_h = np.zeros(kw.shape)
        for end_h, step_kw in zip(self._steps_h[1:].tolist(), supply_kw.tolist(), strict=True):
            done_h[left_kwh > LEAST_KW * step_h] = end_h
            busy_h = np.minimum(left_kwh / kw, np.clip(end_h - start_h, 0.0, step_h) * batteries)
            left_kwh -= _first_come(_first_come(busy_h, spec.chargers * step_h) * kw, step_kw * step_h)
        charged_kwh = wanted_kwh @ batteries - left_kwh.sum(axis=1)
        least = int(np.argmax(charged_kwh >= ENOUGH_SHARE * charged_kwh.max()))
        hastened = spells._replace(kw=spells.kw.copy(), done_h=spells.done_h.copy())
        hastened.kw[charging], hastened.done_h[charging] = kw[least], done_h[least]
        return hastened, float(SPEED_UPS[least])

    def _into_load(self, spells: Spells, known: int) -> tuple[Floats, Floats]:
        """Powers and final SOCs, with each discharge within the load that is there for as long as it lasts.

        Only the first `known` batteries are counted on as load. All can take a charger away.
        """
        spec, efficiency, capacity_kwh = self._spec, self._efficiency, self._capacity_kwh
        kw, until_soc = spells.kw.copy(), spells.until_soc.copy()
        if not (discharging := np.flatnonzero(kw < 0)).size:
            return kw, until_soc
        charging_kw = np.maximum(kw, 0.0)
        soonest_h = spells.start_h + (until_soc - spells.soc) * capacity_kwh / np.maximum(kw, LEAST_KW)
        times_h = [*spells.start_h, *soonest_h[kw > 0], *spells.done_h[kw > 0], self._next_h]
        edges_h = np.unique(np.minimum(times_h, self._next_h))

        # By span between those edges:
        middles_h = (edges_h[:-1, None] + edges_h[1:, None]) / 2
        begun = spells.start_h < middles_h
        load_kw = (begun & (middles_h < soonest_h))[:, :known] @ charging_kw[:known] / efficiency
        room_kw = np.maximum(load_kw + spec.export_kw - self._sun_kw, 0.0) / efficiency
        free_chargers = spec.chargers - (begun & (middles_h < spells.done_h) & (kw > 0)) @ spells.batteries
        if spec.chargers >= spec.batteries:
            free_chargers[:] = np.inf

        wanted_kwh = (spells.soc - until_soc) * capacity_kwh
        for battery in discharging[np.argsort(-wanted_kwh[discharging], kind="stable")].tolist():
            first = int(np.searchsorted(edges_h, spells.start_h[battery]))
            # By span in which it could end:
            hours = edges_h[first + 1 :] - edges_h[first]
            most_kw = np.minimum.accumulate(room_kw[first:] * (free_chargers[first:] >= 1))
            kwh = np.minimum(np.clip(most_kw, 0.0, spec.discharge_kw) * hours, wanted_kwh[battery])
            last = len(kwh) - 1 - int(kwh[::-1].argmax())  # of equals the slowest, which wears least
            kw[battery] = -kwh[last] / hours[last]
            until_soc[battery] = spells.soc[battery] - kwh[last] / capacity_kwh
            room_kw[first : first + last + 1] += kw[battery]
            free_chargers[first : first + last + 1] -= kwh[last] > 0
        return np.where(np.abs(kw) > LEAST_KW, kw, 0.0), until_soc


def _connected_shares(snapshot: Snapshot, station: str, steps_h: Floats) -> Floats:
    """By step: how much of it no outage of the grid takes, as far as is known."""
    outages = [(snapshot.now_h, snapshot.stations[station].grid_off_until_h)]
    outages += [outage[2:] for outage in snapshot.forecast.outages if outage[:2] == (station, "grid")]
    shares = np.ones(STEPS)
    for start_h, end_h in outages:
        if end_h > start_h:
            shares -= np.diff(steps_h.clip(start_h, end_h)) / np.diff(steps_h)
    return np.maximum(shares, 0.0)


def _all_fit(spells: Spells, supply_kw: float, chargers: int) -> bool:
    """Whether no battery has to wait. The load is highest just as one of them begins."""
    begins_h = spells.start_h[:, None] + TINY_H
    busy = (spells.start_h < begins_h) & (begins_h < spells.done_h) & (spells.kw > 0)
    load_kw = busy @ (spells.kw * spells.batteries)
    return load_kw.max() <= supply_kw + LEAST_KW and (busy @ spells.batteries).max() <= chargers


def _first_come(wanted: Floats, limit: float) -> Floats:
    """What each gets, if those in front are served first."""
    return np.minimum(np.maximum(limit - (wanted.cumsum(axis=-1) - wanted), 0.0), wanted)
