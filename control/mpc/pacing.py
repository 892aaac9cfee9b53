"""From planned energies to powers. The program limits an interval's energy, the world each instant."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import SAME_TIME_H
from ...scenario.laws.power import charging_h, greatest_kw, together_kw
from ..common.charge_curve import offered_kw
from ..common.horizon import connected_hours
from ..common.pacing import granted
from ..common.site_load import is_steady, present_load_kw
from ..plan import Charge
from .deadlines import Task
from .sets import Sets

STEPS = 12  # the steps in which an interval is simulated; a battery's power changes only a few times in one
SPEED_UPS = np.array([1.0, 1.1, 1.2, 1.35, 1.5, 2.0, 3.0, 5.0, 10.0])
"""The factors that are tried on charging power. The least that will do is taken, to spare wear."""
ENOUGH_SHARE = 0.995  # assumed: the last of the energy is not worth a further speed-up
LEAST_KW = 1e-6  # less is a rounding error
WITHIN_CONNECTION = 1 - 1e-6  # under a plan's own limit, a battery that is slowed is no override of the plan


class Segments(NamedTuple):
    """An interval's charging segments: the fields of its tasks as arrays, with each one's mean power."""

    soc: Floats
    until_soc: Floats
    start_h: Floats
    done_h: Floats
    batteries: Floats
    kw: Floats


class Pacing:
    """Finds the powers at which one station's batteries get and give what the program has planned."""

    def __init__(self, sets: Sets, station: int, peak_kw: float) -> None:
        """`peak_kw` is this month's planned peak."""
        horizon, rules, spec = sets.horizon, sets.snapshot.rules, sets.specs[station]
        self._spec, self._ready_soc = spec, sets.ready_soc(station)
        self._capacity_kwh, self._efficiency = rules.battery.capacity_kwh, rules.battery.efficiency
        self._now_h, self._next_h, interval_h = sets.snapshot.now_h, sets.snapshot.next_h, horizon.hours[0]
        # The peak must hold at each instant if a window is too short to even out the interval's import, or if
        # the rest of the site may draw more than was expected.
        is_short = rules.billing.window_h < interval_h - SAME_TIME_H
        holds_peak = horizon.demand_charge.per_kw[0] > 0 and (is_short or not is_steady(sets.snapshot))
        self.cap_kw = min(peak_kw if holds_peak else np.inf, spec.grid_kw * WITHIN_CONNECTION)
        """The most to import."""
        self._sun_kw = (horizon.solar_kwh[station, 0] - horizon.own_kwh[station, 0]) / interval_h
        """Solar power, less what the rest of the site draws."""
        self._speed_up = 1.0
        self._steps_h = np.linspace(self._now_h, self._next_h, STEPS + 1)
        load_kw = present_load_kw(sets.snapshot, spec.name)
        most_kw = together_kw(spec, spec.batteries) / self._efficiency + load_kw
        most_kw = min(self.cap_kw, most_kw, sets.snapshot.forecast.grid_kw[spec.name][0])
        connected_h = connected_hours(sets.snapshot, self._steps_h, [spec.name])[0]
        self._grid_kw = most_kw * connected_h / np.diff(self._steps_h)
        """By step: the most that the station can import."""

    def orders(self, tasks: Sequence[Task], pooled: Sequence[Task]) -> tuple[list[Charge], Charge]:
        """An order for each task, and one for the `pooled` batteries: their mean power."""
        known, incoming_kw = len(tasks), self._mean_kw(pooled)
        moves = [(task.soc, task.until_soc, task.start_h, task.done_h, 1.0) for task in tasks]
        for move in pooled if incoming_kw else ():
            soc, start_h = move.soc, move.start_h
            hours = min(self._next_h - start_h, (self._ready_soc - soc) * self._capacity_kwh / incoming_kw)
            if hours > SAME_TIME_H:
                until_soc = soc + incoming_kw * hours / self._capacity_kwh
                moves.append((soc, until_soc, start_h, start_h + hours, move.batteries))
        soc, until_soc, start_h, done_h, batteries = np.array(moves).reshape(-1, 5).T
        kw = (until_soc - soc) * self._capacity_kwh / np.maximum(done_h - start_h, SAME_TIME_H)
        segments = Segments(
            soc, until_soc, start_h, done_h, batteries, np.minimum(kw, greatest_kw(self._spec))
        )

        segments, self._speed_up = self._sped_up(segments)
        kw, until_soc = self._into_load(segments, known)
        if self._spec.charge_curve:
            hours = (until_soc - soc) * self._capacity_kwh / np.maximum(kw, LEAST_KW)
            kw = np.where(kw > 0, offered_kw(self._spec, soc, until_soc, hours, self._capacity_kwh), kw)
        return list(map(Charge, kw[:known].tolist(), until_soc[:known].tolist())), self.shared_order(pooled)

    def shared_order(self, moves: Sequence[Task]) -> Charge:
        """One order for batteries that make these moves: their mean power, sped up as the others' are."""
        return Charge(min(self._mean_kw(moves) * self._speed_up, greatest_kw(self._spec)), self._ready_soc)

    def _mean_kw(self, moves: Sequence[Task]) -> float:
        """The batteries' mean power while they make these moves, and at least zero."""
        gain_soc = sum([(move.until_soc - move.soc) * move.batteries for move in moves])
        hours = sum([(move.done_h - move.start_h) * move.batteries for move in moves])
        return max(gain_soc * self._capacity_kwh / max(hours, SAME_TIME_H), 0.0)

    def _sped_up(self, segments: Segments) -> tuple[Segments, float]:
        """The segments with enough power to get their energy although they take turns, and the factor.

        The interval is simulated in steps as the rack would run it: chargers and power go to the fullest
        first.
        """
        spec, interval_h = self._spec, self._next_h - self._now_h
        given_kwh = np.maximum(segments.soc - segments.until_soc, 0.0).sum() * self._capacity_kwh
        supply_kw = self._grid_kw + self._sun_kw + given_kwh * self._efficiency / interval_h
        supply_kw = np.maximum(supply_kw, 0.0) * self._efficiency
        charging = np.flatnonzero(segments.kw > LEAST_KW)
        if not charging.size or _all_fit(segments, supply_kw.min(), spec.chargers):
            return segments, 1.0
        charging = charging[np.argsort(-segments.soc[charging], kind="stable")]
        soc, until_soc, start_h, _, batteries, kw = (each[charging] for each in segments)
        wanted_kwh = (until_soc - soc) * self._capacity_kwh
        most_kw = wanted_kwh / np.maximum(charging_h(spec, soc, until_soc, self._capacity_kwh), SAME_TIME_H)

        # By speed-up and battery:
        kw = np.minimum(SPEED_UPS[:, None] * kw, most_kw)
        left_kwh, step_h = np.tile(wanted_kwh * batteries, (len(kw), 1)), interval_h / STEPS
        done_h = np.zeros(kw.shape)
        for end_h, step_kw in zip(self._steps_h[1:].tolist(), supply_kw.tolist(), strict=True):
            done_h[left_kwh > LEAST_KW * step_h] = end_h
            busy_h = np.minimum(left_kwh / kw, np.clip(end_h - start_h, 0.0, step_h) * batteries)
            left_kwh -= granted(granted(busy_h, spec.chargers * step_h) * kw, step_kw * step_h)
        charged_kwh = wanted_kwh @ batteries - left_kwh.sum(axis=1)
        least = int(np.argmax(charged_kwh >= ENOUGH_SHARE * charged_kwh.max()))
        faster = segments._replace(kw=segments.kw.copy(), done_h=segments.done_h.copy())
        faster.kw[charging], faster.done_h[charging] = kw[least], done_h[least]
        return faster, float(SPEED_UPS[least])

    def _into_load(self, segments: Segments, known: int) -> tuple[Floats, Floats]:
        """Powers and final SOCs, with each discharge within the load that is there for as long as it lasts.

        Only the first `known` batteries are counted on as load. All can take a charger away.
        """
        spec, efficiency, capacity_kwh = self._spec, self._efficiency, self._capacity_kwh
        kw, until_soc = segments.kw.copy(), segments.until_soc.copy()
        if not (discharging := np.flatnonzero(kw < 0)).size:
            return kw, until_soc
        charging_kw = np.maximum(kw, 0.0)
        soonest_h = segments.start_h + (until_soc - segments.soc) * capacity_kwh / np.maximum(kw, LEAST_KW)
        times_h = [*segments.start_h, *soonest_h[kw > 0], *segments.done_h[kw > 0], self._next_h]
        edges_h = np.unique(np.minimum(times_h, self._next_h))

        # By span between those edges:
        middles_h = (edges_h[:-1, None] + edges_h[1:, None]) / 2
        begun = segments.start_h < middles_h
        load_kw = (begun & (middles_h < soonest_h))[:, :known] @ charging_kw[:known] / efficiency
        room_kw = np.maximum(load_kw + spec.export_kw - self._sun_kw, 0.0) / efficiency
        free_chargers = (
            spec.chargers - (begun & (middles_h < segments.done_h) & (kw > 0)) @ segments.batteries
        )
        if spec.chargers >= spec.batteries:
            free_chargers[:] = np.inf

        wanted_kwh = (segments.soc - until_soc) * capacity_kwh
        for battery in discharging[np.argsort(-wanted_kwh[discharging], kind="stable")].tolist():
            first = int(np.searchsorted(edges_h, segments.start_h[battery]))
            # By span in which it could end:
            hours = edges_h[first + 1 :] - edges_h[first]
            most_kw = np.minimum.accumulate(room_kw[first:] * (free_chargers[first:] >= 1))
            kwh = np.minimum(np.clip(most_kw, 0.0, spec.discharge_kw) * hours, wanted_kwh[battery])
            last = len(kwh) - 1 - int(kwh[::-1].argmax())  # of equals the slowest, which wears least
            kw[battery] = -kwh[last] / hours[last]
            until_soc[battery] = segments.soc[battery] - kwh[last] / capacity_kwh
            room_kw[first : first + last + 1] += kw[battery]
            free_chargers[first : first + last + 1] -= kwh[last] > 0
        return np.where(np.abs(kw) > LEAST_KW, kw, 0.0), until_soc


def _all_fit(segments: Segments, supply_kw: float, chargers: int) -> bool:
    """Whether no battery has to wait. The load is highest just as one of them begins."""
    begins_h = segments.start_h[:, None] + SAME_TIME_H
    busy = (segments.start_h < begins_h) & (begins_h < segments.done_h) & (segments.kw > 0)
    load_kw = busy @ (segments.kw * segments.batteries)
    return load_kw.max() <= supply_kw + LEAST_KW and (busy @ segments.batteries).max() <= chargers
