"""The program's choices as flat arrays: groups have ways, ways have calls, each call leaves a battery."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...scenario.laws.stops import SOC_SLACK
from ..planning.charge_levels import Levels
from ..planning.horizon import Horizon
from ..snapshot import BatteryState, Snapshot
from .demand import Group


def spans(first: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The items from `first[i]` up to `first[i + 1]` for each chosen i, and each item's place in `chosen`."""
    sizes = first[chosen + 1] - first[chosen]
    owner = np.repeat(np.arange(len(chosen)), sizes)
    return first[chosen][owner] + np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner], owner


class Choices:
    """The batteries now in stock follow the vehicles as groups of their own, with one way and one call."""

    def __init__(
        self, snapshot: Snapshot, horizon: Horizon, levels: Levels, targets: Ints, groups: Sequence[Group]
    ) -> None:
        self.snapshot, self.horizon, self.levels, self.groups = snapshot, horizon, levels, groups
        self.targets = targets
        """By station: the level from which a battery is handed out."""
        self.specs = [state.spec for state in snapshot.stations.values()]
        self.stock, keys = self._stock()
        self.count: Floats = np.array([g.size for g in groups] + [len(s) for s in self.stock], dtype=float)

        self.ways = ways = [way for group in groups for way in group.ways]
        ones = [1] * len(self.stock)
        self.first_way: Ints = np.cumsum([0, *(len(group.ways) for group in groups), *ones])
        self.first_call: Ints = np.cumsum([0, *(len(way.calls) for way in ways), *ones])
        self.way_group = np.repeat(np.arange(len(self.count)), np.diff(self.first_way))
        self.call_way = np.repeat(np.arange(len(self.way_group)), np.diff(self.first_call))
        self.way_cost: Floats = np.array([way.cost for way in ways] + [0.0] * len(ones))

        # The vehicles' calls, which are swaps, come before those of the stock.
        station, lag_h, soc = np.array([call for way in ways for call in way.calls]).reshape(-1, 3).T
        self.swaps = len(station)
        self.station: Ints = np.append(station, keys[:, 0]).astype(int)
        station = self.station[: self.swaps]
        self.arrive_h, self.position = self._timing(lag_h)
        self.refills = self.arrive_h < horizon.edges_h[-1]
        """By swap: whether it takes a ready battery within the horizon."""
        swap_h = np.array([spec.swap_h for spec in self.specs])[station]
        self.start_h: Floats = np.append(self.arrive_h + swap_h, keys[:, 2])
        self.level: Ints = np.append(self.snapped(station, soc), keys[:, 1]).astype(int)
        self.takes = np.full(len(self.way_group), -1)
        """By way: the group of the battery that its release takes."""
        self._note_releases()

    def snapped(self, station: Ints | int, soc: Floats) -> Ints:
        """The nearest level, but never one at which a battery would pass for ready that is not."""
        level, target = self.levels.nearest(soc), self.targets[station]
        return np.where(soc < self.levels.soc[target] - SOC_SLACK, np.minimum(level, target - 1), level).clip(
            0
        )

    def _stock(self) -> tuple[list[list[BatteryState]], Floats]:
        """The batteries by station, level and the time from which they can take power; and those three."""
        alike: dict[tuple[int, int, float], list[BatteryState]] = defaultdict(list)
        for station, state in enumerate(self.snapshot.stations.values()):
            snapped = self.snapped(station, np.array([battery.soc for battery in state.batteries]))
            for battery, level in zip(state.batteries, snapped.tolist(), strict=True):
                alike[station, level, battery.free_h].append(battery)
        return list(alike.values()), np.array(list(alike)).reshape(-1, 3)

    def _timing(self, lag_h: Floats) -> tuple[Floats, Floats]:
        """Each swap's mean time, and its mean place among the slots.

        A vehicle that is announced for the near periods needs its battery by the slot before it comes.
        Any other draws on the slots on both sides, as batteries will be finished in between.
        """
        horizon, groups = self.horizon, self.groups
        group = self.way_group[self.call_way[: self.swaps]]
        member, call = spans(np.cumsum([0, *(len(g.at_h) for g in groups)]), group)
        at_h = np.array([at_h for g in groups for at_h in g.at_h])[member] + lag_h[call]
        announced = np.array([bool(g.vehicles) for g in groups], dtype=bool)[group[call]]
        between = np.interp(at_h, horizon.slots_h, np.arange(len(horizon.slots_h)))
        place = np.where(announced & (at_h < horizon.edges_h[horizon.near]), horizon.slot_at(at_h), between)
        members = np.bincount(call)
        return np.bincount(call, at_h) / members, np.bincount(call, place) / members

    def _note_releases(self) -> None:
        group_of = {b.id: len(self.groups) + place for place, alike in enumerate(self.stock) for b in alike}
        idle_per_h: dict[int, Floats] = {}
        for number, way in enumerate(self.ways):
            if way.takes:
                call, group = self.first_call[number], group_of[way.takes.id]
                self.takes[number], self.refills[call] = group, False
                if (station := way.calls[0].station) not in idle_per_h:
                    idle_per_h[station] = self.levels.idle_per_h(station)
                taken = self.first_call[self.first_way[group]]
                rest_h = max(self.arrive_h[call] - self.start_h[taken], 0.0)
                self.way_cost[number] += idle_per_h[station][self.level[taken]] * rest_h
