"""The sets that the program runs over, as flat arrays.

A *group* of vehicles has *itineraries*. Each swap of an itinerary leaves a battery at a station, and that
battery's charging is a *job*. Each battery that is in stock now is a job too.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...scenario.laws.stops import SOC_SLACK
from ..common.charge_levels import Levels
from ..common.expected_swaps import Pattern
from ..common.horizon import Horizon
from ..common.queues import waiting_cost_per_h
from ..snapshot import BatteryState, Snapshot
from .groups import Group
from .sparse import ABSENT, spans

LEAST_SHORTAGE_COST = 0.1
"""Tolerances are scaled by the shortage cost, so it must stay above zero when all else is free."""
WAIT_FACTOR = 2
"""An hour of waiting costs this many hours of a driver's time, on top of the shortage cost. It is an assumed
margin. A station gives priority charging to a waiting driver's battery, so a plan must not gain by a wait."""
CLOSING_MARGIN_H = 0.25  # assumed: how much later than planned a vehicle may well get its bay


class Sets:
    """Groups, itineraries and jobs are each numbered from zero, those of the vehicles first.

    The batteries now in stock follow as groups of their own, with one itinerary of one job. So the first
    `swaps` jobs belong to swaps, and an array "by swap" is indexed by the job's number.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        horizon: Horizon,
        levels: Levels,
        ready_level: Ints,
        groups: Sequence[Group],
        patterns: Mapping[str, Pattern],
    ) -> None:
        self.snapshot, self.horizon, self.levels = snapshot, horizon, levels
        self.specs = [state.spec for state in snapshot.stations.values()]
        self.station_swap_h: Floats = np.array([spec.swap_h for spec in self.specs])
        self.ready_level = ready_level
        """By station: the level from which a battery is handed out."""
        late = [levels.lateness(station, level, horizon)[0] for station, level in enumerate(ready_level)]
        self.shortage_cost = max(float(np.mean(late)), LEAST_SHORTAGE_COST)
        """What it costs to charge an empty battery while a driver waits: the scale of the program's duals."""
        self.wait_cost_per_h = WAIT_FACTOR * waiting_cost_per_h(snapshot.rules) + self.shortage_cost
        """The cost of an hour for a driver whom a station cannot serve yet."""

        to_ready_h = levels.least_h[np.arange(len(self.specs)), ready_level]
        self.prepared_until_h: list[float] = (snapshot.next_h + to_ready_h).tolist()
        """By station: until when this plan prepares for refills. For later ones, the next plan has time."""

        self.patterns = patterns
        """By flow: where the expected vehicles stop that get no choice."""
        self.vehicle_groups = groups
        stock = self._stock_by_kind()
        self.stock_groups = list(stock.values())
        sizes = [group.size for group in groups] + [len(alike) for alike in self.stock_groups]
        self.group_size: Floats = np.array(sizes, dtype=float)

        self.itineraries = [itinerary for group in groups for itinerary in group.itineraries]
        """The vehicles' itineraries, without the stock's."""
        one_each = [1] * len(stock)
        self.first_itinerary: Ints = np.cumsum([0, *(len(group.itineraries) for group in groups), *one_each])
        """The number of each group's first itinerary, and one more entry for the end."""
        self.first_job: Ints = np.cumsum([0, *(len(each.swaps) for each in self.itineraries), *one_each])
        """The number of each itinerary's first job, and one more entry for the end."""
        self.itinerary_group = np.repeat(np.arange(len(sizes)), np.diff(self.first_itinerary))
        self.job_itinerary = np.repeat(np.arange(len(self.itinerary_group)), np.diff(self.first_job))
        self.itinerary_cost: Floats = np.array([each.cost for each in self.itineraries] + [0.0] * len(stock))

        swaps = [swap for itinerary in self.itineraries for swap in itinerary.swaps]
        swap_station, lag_h, soc = np.array(swaps).reshape(-1, 3).T
        self.swaps = len(swaps)
        self.swap_station: Ints = swap_station.astype(int)
        self.swap_itinerary: Ints = self.job_itinerary[: self.swaps]
        self.swap_group: Ints = self.itinerary_group[self.swap_itinerary]
        self.announced = np.array([bool(group.vehicles) for group in groups], dtype=bool)[self.swap_group]
        """By swap: whether its vehicles are known, not just expected."""
        self.arrive_h, self.due_slot, self.closure_cost = self._swap_times(lag_h)
        """By swap. A `due_slot` of 2.25 takes three quarters of a battery at slot 2, and the rest at 3."""
        self.refills = self.arrive_h < horizon.edges_h[-1]
        """By swap: whether it takes a ready battery within the horizon."""
        self.longest_wait_h = self._longest_waits_h(lag_h)
        """By swap: the wait after which its driver would drive on."""
        self.itinerary_cost += np.bincount(self.swap_itinerary, self.closure_cost, len(self.itinerary_cost))

        stock_station, stock_level, free_h = np.array(list(stock)).reshape(-1, 3).T
        self.job_station: Ints = np.append(swap_station, stock_station).astype(int)
        self.job_level: Ints = np.append(self.level_of(self.swap_station, soc), stock_level).astype(int)
        self.job_start_h: Floats = np.append(self.arrive_h + self.station_swap_h[self.swap_station], free_h)
        """By job: from when its battery can take power, if the driver does not wait."""

        self.takes_from = np.full(len(self.itinerary_group), ABSENT)
        """By itinerary: the stock group of the battery that its release takes."""
        self._note_releases()
        self.is_release = self.takes_from != ABSENT
        """By itinerary: whether its first swap is a release."""

    def ready_soc(self, station: int) -> float:
        return float(self.levels.soc[self.ready_level[station]])

    def busiest_period_swaps(self) -> Floats:
        """By station: the most swaps in a period, were each group spread evenly over its itineraries."""
        vehicles = (self.group_size / np.diff(self.first_itinerary))[self.swap_group] * self.refills
        swaps = np.zeros((len(self.specs), self.horizon.periods + 1))
        np.add.at(swaps, (self.swap_station, self.horizon.period_at(self.arrive_h)), vehicles)
        return swaps.max(axis=1)

    def level_of(self, station: Ints | int, soc: Floats) -> Ints:
        """The level nearest to each SOC, except that an unready battery is never rounded up to ready."""
        nearest, ready = self.levels.nearest(soc), self.ready_level[station]
        unready = soc < self.levels.soc[ready] - SOC_SLACK
        return np.where(unready, np.minimum(nearest, ready - 1), nearest).clip(0)

    def _stock_by_kind(self) -> dict[tuple[int, int, float], list[BatteryState]]:
        """The batteries by station, level and the time from which they can take power."""
        alike: dict[tuple[int, int, float], list[BatteryState]] = defaultdict(list)
        for station, state in enumerate(self.snapshot.stations.values()):
            levels = self.level_of(station, np.array([battery.soc for battery in state.batteries]))
            for battery, level in zip(state.batteries, levels.tolist(), strict=True):
                alike[station, level, battery.free_h].append(battery)
        return alike

    def _swap_times(self, lag_h: Floats) -> tuple[Floats, Floats, Floats]:
        """Each swap's time, place among the slots and `closure_cost`, as means over its group's members."""
        horizon, groups = self.horizon, self.vehicle_groups
        first_member = np.cumsum([0, *(len(group.at_h) for group in groups)])
        member, swap = spans(first_member, self.swap_group)
        arrive_h = np.array([at_h for group in groups for at_h in group.at_h])[member] + lag_h[swap]
        slot = slot_of(horizon, arrive_h)
        members, closed = np.bincount(swap), np.zeros(len(swap))
        if horizon.closures:
            closed[:] = list(map(self.cost_of_closure, self.swap_station[swap].tolist(), arrive_h.tolist()))
        mean_h, mean_slot, mean_cost = (np.bincount(swap, x) / members for x in (arrive_h, slot, closed))
        return mean_h, mean_slot, mean_cost

    def cost_of_closure(self, station: int, arrive_h: float) -> float:
        """The cost of a lost trip if the station is closed then or closes just after, and otherwise 0."""
        for number, start_h, end_h in self.horizon.closures:
            if number == station and start_h - CLOSING_MARGIN_H <= arrive_h < end_h:
                return self.snapshot.rules.lost_trip_cost
        return 0.0

    def _longest_waits_h(self, lag_h: Floats) -> Floats:
        """By swap: the longest wait. Patience limits a first stop's, if the group could stop further on."""
        longest_h = np.full(self.swaps, np.inf)
        for number, group in enumerate(self.vehicle_groups):
            if group.patience_h < np.inf:
                first = self.first_job[self.first_itinerary[number] : self.first_itinerary[number + 1]]
                first = first[[bool(each.swaps) and not each.takes for each in group.itineraries]]
                longest_h[first[lag_h[first] < lag_h[first].max(initial=0.0)]] = group.patience_h
        return longest_h

    def _note_releases(self) -> None:
        """A release takes a battery of the stock, not a ready one, and pays for its rest till then."""
        numbered = enumerate(self.stock_groups, len(self.vehicle_groups))
        group_of = {battery.id: group for group, alike in numbered for battery in alike}
        idle_per_h: dict[int, Floats] = {}
        for number, itinerary in enumerate(self.itineraries):
            if itinerary.takes:
                release, group = self.first_job[number], group_of[itinerary.takes.id]
                self.takes_from[number], self.refills[release] = group, False
                if (station := itinerary.swaps[0].station) not in idle_per_h:
                    idle_per_h[station] = self.levels.idle_per_h(station)
                taken = self.first_job[self.first_itinerary[group]]
                rest_h = max(self.arrive_h[release] - self.job_start_h[taken], 0.0)
                self.itinerary_cost[number] += idle_per_h[station][self.job_level[taken]] * rest_h


def slot_of(horizon: Horizon, hours: Floats) -> Floats:
    """The places of these times among the slots: 2.25 is a quarter of the way from slot 2 to slot 3."""
    return np.interp(hours, horizon.slots_h, np.arange(len(horizon.slots_h)))
