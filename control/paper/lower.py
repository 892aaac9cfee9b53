"""The lower level: a swarm over the number of vehicles sent to each station (eqs. 4-8, 17)."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Floats, Ints
from ..planning.itineraries import Itinerary
from ..planning.queues import added_wait_h
from .setting import Routing, Setting
from .swarm import Point, minimise

PERIODS = 8  # crowding is counted this far ahead; vehicles that come later are sent again before then
NO_SEAT = 1e9


class Crowding:
    """What the drivers at a station pay in waiting, given how many come in each period (eq. 17).

    They wait for a bay, for a battery once each has been handed out in that period, and for energy once
    the stock is used up and the grid connection cannot keep pace.
    """

    def __init__(self, setting: Setting) -> None:
        horizon, rules, levels = setting.horizon, setting.snapshot.rules, setting.levels
        self.periods = periods = min(PERIODS, horizon.periods)
        hours = horizon.hours[:periods]
        edges = [horizon.edge_slot(edge) for edge in range(periods + 1)]
        expected = np.diff(setting.expected[:, edges])
        counts = np.arange(len(setting.vehicles) + 2)
        time_value = max(rules.time_value_per_h, 1.0)
        self._per_h = time_value * hours
        self._step = np.zeros((len(setting.stations), periods, len(counts)))
        self._spare = np.zeros((len(setting.stations), periods))
        for number, state in enumerate(setting.stations):
            spec = state.spec
            usual_kwh = setting.usual_soc[number] * rules.battery.capacity_kwh
            swap_kwh = max(levels.kwh[setting.targets[number]] - usual_kwh, 1e-3)
            turn_h = spec.swap_h + swap_kwh / spec.fast_kw
            come = expected[number, :, None] + counts + 0.5
            come[0] += len(state.queue)
            load = come * spec.swap_h / (spec.bays * hours[:, None])
            batteries = spec.batteries * np.maximum(hours // turn_h, np.minimum(hours / turn_h, 1.0))
            short_h = np.where(come > batteries[:, None], turn_h / 2 * come / batteries[:, None], 0.0)
            self._step[number] = time_value * (added_wait_h(load, spec, hours[:, None]) + short_h)
            supply_kwh = horizon.most_supply_kwh[number, :periods].cumsum()
            supply_kwh *= rules.battery.efficiency
            # The supply finishes the fullest batteries first, and then those that come in.
            socs = np.array([battery.soc for battery in state.batteries])
            to_go_kwh = levels.kwh[setting.targets[number]] - socs * rules.battery.capacity_kwh
            finished_kwh = np.maximum(to_go_kwh, 0.0).cumsum()
            supply = np.searchsorted(finished_kwh, supply_kwh + 1e-6)
            supply = supply + np.maximum(supply_kwh - finished_kwh[-1], 0.0) / swap_kwh
            # Batteries that share the connection are all part charged, and serve nobody yet.
            supply -= min(supply_kwh[0] / hours[0] / spec.fast_kw, spec.batteries / 3)
            self._spare[number] = supply - np.cumsum(expected[number]) - len(state.queue)
        self._total = (np.cumsum(self._step, axis=2) - self._step).reshape(-1, len(counts))

    def cost(self, counts: Ints) -> float:
        """`counts` goes by station and period."""
        for_energy = np.maximum(counts.cumsum(axis=1) - self._spare, 0.0) @ self._per_h
        return self.bays_cost(counts) + float(for_energy.sum())

    def bays_cost(self, counts: Ints) -> float:
        """Without the waiting for energy, which the middle level counts too."""
        return float(self._total[np.arange(counts.size), counts.ravel()].sum())

    def one_more(self, station: int, counts: Ints) -> Floats:
        """By period: what one more vehicle adds, given that station's counts."""
        short = np.minimum(np.maximum(counts.cumsum() + 1 - self._spare[station], 0.0), 1.0) * self._per_h
        return self._step[station, np.arange(self.periods), counts] + short[::-1].cumsum()[::-1]


class Lower:
    def __init__(self, setting: Setting) -> None:
        self._setting, self.crowding = setting, Crowding(setting)
        self._shape = len(setting.stations), self.crowding.periods
        # Eq. 7: a driver pays the cost basis of the batteries that are next to be handed out.
        self._price = [
            float(np.mean([b.cost_per_kwh for b in state.batteries[: (len(state.batteries) + 1) // 2]]))
            for state in setting.stations
        ]
        self._known: dict[tuple[int, int], tuple[Itinerary, float, list[int]]] = {}

    def priced(self, vehicle: int, way: Itinerary) -> tuple[float, list[int]]:
        """The driver's cost (eq. 4) before any waiting, and its calls' flat places in the counts."""
        if (known := self._known.get((vehicle, id(way)))) is None:
            setting, periods = self._setting, self.crowding.periods
            kwh, capacity_kwh = setting.levels.kwh, setting.snapshot.rules.battery.capacity_kwh
            paid = sum(
                self._price[s] * (kwh[setting.targets[s]] - soc * capacity_kwh) for s, _, soc in way.calls
            )
            at_h = setting.vehicles[vehicle].at_h
            when = setting.horizon.period_at([at_h + call.lag_h for call in way.calls]).tolist()
            cells = [
                call.station * periods + t for call, t in zip(way.calls, when, strict=True) if t < periods
            ]
            known = self._known[vehicle, id(way)] = way, way.cost + float(paid), cells
        return known[1:]

    def counts(self, routing: Routing) -> Ints:
        return self._counted(
            [cell for vehicle, way in routing.items() for cell in self.priced(vehicle, way)[1]]
        )

    def _counted(self, cells: Sequence[int]) -> Ints:
        return np.bincount(np.array(cells, dtype=int), minlength=np.prod(self._shape)).reshape(self._shape)

    def cost(self, routing: Routing) -> float:
        """What all drivers pay, in money, wear and time."""
        own = sum(self.priced(vehicle, way)[0] for vehicle, way in routing.items())
        return own + self.crowding.cost(self.counts(routing))

    def dispatch(self, routing: Routing, free: Sequence[int]) -> Routing:
        """The routing with the `free` vehicles sent anew, for the least `cost`."""
        setting = self._setting
        choices = {v: ways for v in free if len(ways := setting.ways.of(setting.vehicles[v])) > 1}
        if not choices:
            return routing
        routing = self._one_by_one(routing, choices)
        return self._one_by_one(routing | self._swarm(routing, choices), choices, rounds=1)

    def _one_by_one(self, routing: Routing, choices: dict[int, list[Itinerary]], rounds: int = 3) -> Routing:
        """Each driver in turn takes the way that adds least. This is where the swarm starts."""
        routing, counts, periods = dict(routing), self.counts(routing), self.crowding.periods
        flat = counts.reshape(-1)
        added: dict[tuple[int, bytes], list[float]] = {}

        def cost(vehicle: int, way: Itinerary) -> float:
            total, cells = self.priced(vehicle, way)
            for cell in cells:
                station, period = divmod(cell, periods)
                if (key := (station, counts[station].tobytes())) not in added:
                    added[key] = self.crowding.one_more(station, counts[station]).tolist()
                total += added[key][period]
            return total

        for _ in range(rounds):
            moved = False
            for vehicle, ways in choices.items():
                before = routing[vehicle]
                for cell in self.priced(vehicle, before)[1]:
                    flat[cell] -= 1
                costs = [cost(vehicle, way) for way in ways]
                if min(costs) < cost(vehicle, before) - 1e-9:
                    routing[vehicle], moved = ways[costs.index(min(costs))], True
                for cell in self.priced(vehicle, routing[vehicle])[1]:
                    flat[cell] += 1
            if not moved:
                break
        return routing

    def _swarm(self, routing: Routing, choices: dict[int, list[Itinerary]]) -> Routing:
        """A particle is a number of seats at each station; the Hungarian method gives them to the drivers."""
        vehicles = list(choices)
        stations = sorted({way.calls[0].station for ways in choices.values() for way in ways})
        column = {station: place for place, station in enumerate(stations)}
        costs = np.full((len(vehicles), len(stations)), NO_SEAT)
        by_seat: dict[tuple[int, int], Itinerary] = {}
        for row, vehicle in enumerate(vehicles):
            # Of a driver's ways that begin at one station: the present one, or else the cheapest.
            for way in [
                routing[vehicle],
                *sorted(choices[vehicle], key=lambda w: self.priced(vehicle, w)[0]),
            ]:
                if by_seat.setdefault(seat := (row, column[way.calls[0].station]), way) is way:
                    costs[seat] = self.priced(vehicle, way)[0]
        present = np.array([column[routing[vehicle].calls[0].station] for vehicle in vehicles])
        others = self.counts({vehicle: way for vehicle, way in routing.items() if vehicle not in choices})
        cells = {seat: self.priced(vehicles[seat[0]], way)[1] for seat, way in by_seat.items()}
        start = tuple(np.bincount(present, minlength=len(stations)).tolist())

        def seated(numbers: Point) -> Ints:
            places = present.copy()
            if numbers != start:
                seats = np.repeat(np.arange(len(stations)), numbers)
                rows, taken = linear_sum_assignment(costs[:, seats])
                reachable = costs[rows, seats[taken]] < NO_SEAT
                places[rows[reachable]] = seats[taken][reachable]
            return places

        def cost(numbers: Point) -> float:
            places = seated(numbers)
            counts = self._counted([cell for seat in enumerate(places.tolist()) for cell in cells[seat]])
            return float(costs[np.arange(len(places)), places].sum()) + self.crowding.cost(others + counts)

        most = (costs < NO_SEAT).sum(axis=0).tolist()
        best = minimise(cost, [0] * len(stations), most, start, self._setting.snapshot)
        return {vehicles[row]: by_seat[row, place] for row, place in enumerate(seated(best).tolist())}
