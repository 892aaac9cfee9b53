"""The lower level: which stations each vehicle is sent to (Zeng et al. 2023, eqs. 4-8, 17)."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Ints
from ...core.tolerances import SAME_TIME_H
from ..common.itineraries import Itinerary
from ..snapshot import StationState
from .inputs import PlanInputs, Routing
from .swarm import SAME_COST, Point, minimise
from .waiting import WaitingCost

OUT_OF_REACH = 1e9  # more than any driver's cost, but finite, as the Hungarian method must fill every place
ROUNDS = 3  # assumed: rounds of best responses before the swarm; later ones would move few drivers

Options = dict[int, list[Itinerary]]
"""By vehicle id: the itineraries that it can choose from."""


class Priced(NamedTuple):
    """An itinerary, with what it costs one driver and when it loads each station."""

    cost: float
    """The driver's cost before any waiting."""
    cells: list[int]
    """For each stop: its place in the flattened table of counts, `station * periods + period`."""
    itinerary: Itinerary


class LowerLevel:
    """Chooses an itinerary for each vehicle, to minimise the drivers' costs (eq. 4) plus the waiting cost.

    Only safe itineraries are on offer, so eqs. 6 and 8 always hold.
    """

    def __init__(self, inputs: PlanInputs) -> None:
        self._inputs, self.waiting = inputs, WaitingCost(inputs)
        self._shape = len(inputs.stations), self.waiting.periods
        self._period_ends_h = (inputs.horizon.edges_h[1:] - SAME_TIME_H).tolist()
        self._swap_price = [swap_price_per_kwh(state) for state in inputs.stations]
        # Keyed by `id`, which is quicker than hashing. The entry holds the itinerary, so no id is used again.
        self._priced: dict[tuple[int, int], Priced] = {}
        self._one_more: dict[tuple[int, bytes], list[float]] = {}

    def dispatch(self, routing: Routing, movable: Sequence[int]) -> Routing:
        """Choose new itineraries for the `movable` vehicles, so that the routing has the least `cost`."""
        inputs = self._inputs
        every = {vehicle: inputs.options(inputs.vehicles[vehicle]) for vehicle in movable}
        options = {vehicle: itineraries for vehicle, itineraries in every.items() if len(itineraries) > 1}
        if not options:
            return routing
        routing = self._best_responses(routing, options, ROUNDS)
        routing = routing | self._swarm(routing, options)
        # The swarm chooses only first stops, so the later ones are looked at once more.
        return self._best_responses(routing, options, rounds=1)

    def cost(self, routing: Routing) -> float:
        """The objective: what all drivers pay, in money, wear and time."""
        drivers = sum(self.priced(vehicle, itinerary).cost for vehicle, itinerary in routing.items())
        return drivers + float(self.waiting.cost(self.counts(routing)))

    def priced(self, vehicle: int, itinerary: Itinerary) -> Priced:
        """The `price` of an itinerary for a vehicle of this plan, cached because the search asks often."""
        key = vehicle, id(itinerary)
        if (priced := self._priced.get(key)) is None:
            priced = self._priced[key] = self.price(self._inputs.vehicles[vehicle].at_h, itinerary)
        return priced

    def price(self, at_h: float, itinerary: Itinerary) -> Priced:
        """The driver's cost (eq. 4): swap price * energy received + road wear (eq. 5) + swap time."""
        inputs, periods, swaps = self._inputs, self.waiting.periods, itinerary.swaps
        capacity_kwh = inputs.rules.battery.capacity_kwh
        paid = sum(
            self._swap_price[station] * (inputs.target_kwh[station] - soc * capacity_kwh)
            for station, _, soc in swaps
        )
        when = [bisect_right(self._period_ends_h, at_h + swap.lag_h) for swap in swaps]
        cells = [stop.station * periods + at for stop, at in zip(swaps, when, strict=True) if at < periods]
        return Priced(itinerary.cost + float(paid), cells, itinerary)

    def counts(self, routing: Routing) -> Ints:
        """By station, period: how many of these vehicles come."""
        priced = (self.priced(vehicle, itinerary) for vehicle, itinerary in routing.items())
        return self._counted([cell for one in priced for cell in one.cells])

    def _counted(self, cells: Sequence[int]) -> Ints:
        """By station, period: how many of these stops fall there."""
        stations, periods = self._shape
        return np.bincount(np.array(cells, dtype=int), minlength=stations * periods).reshape(self._shape)

    def best_response(
        self, vehicle: int, present: Itinerary, options: Sequence[Itinerary], others: Ints
    ) -> Itinerary:
        """The itinerary that adds least to `cost` if no other driver moves. `present` wins a tie."""
        costs = [self._added_cost(vehicle, option, others) for option in options]
        if min(costs) < self._added_cost(vehicle, present, others) - SAME_COST:
            return options[costs.index(min(costs))]
        return present

    def _added_cost(self, vehicle: int, itinerary: Itinerary, others: Ints) -> float:
        """The driver's own cost, and the waiting that their stops add."""
        total, cells, _ = self.priced(vehicle, itinerary)
        for cell in cells:
            station, period = divmod(cell, self.waiting.periods)
            key = station, others[station].tobytes()
            if key not in self._one_more:
                self._one_more[key] = self.waiting.one_more(station, others[station]).tolist()
            total += self._one_more[key][period]
        return total

    def _best_responses(self, routing: Routing, options: Options, rounds: int) -> Routing:
        """Each driver in turn takes its best response, until none moves or the rounds are over."""
        routing, counts = dict(routing), self.counts(routing)
        by_cell = counts.reshape(-1)  # a view: it changes `counts`
        for _ in range(rounds):
            moved = False
            for vehicle, itineraries in options.items():
                present = routing[vehicle]
                for cell in self.priced(vehicle, present).cells:
                    by_cell[cell] -= 1
                best = routing[vehicle] = self.best_response(vehicle, present, itineraries, counts)
                for cell in self.priced(vehicle, best).cells:
                    by_cell[cell] += 1
                moved = moved or best is not present
            if not moved:
                break
        return routing

    def _by_first_stop(self, vehicle: int, present: Itinerary, options: list[Itinerary]) -> dict[int, Priced]:
        """For each possible first stop: the present itinerary if it begins there, or else the cheapest."""
        priced = [self.priced(vehicle, option) for option in options]
        found: dict[int, Priced] = {}
        for one in (self.priced(vehicle, present), *sorted(priced, key=lambda one: one.cost)):
            found.setdefault(one.itinerary.swaps[0].station, one)
        return found

    def _swarm(self, routing: Routing, options: Options) -> Routing:
        """Move several drivers at once, where no one of them would gain by moving alone.

        A particle such as (3, 0, 5) offers three places at the first station and five at the third. The
        Hungarian method gives those places to the drivers, as their first stops.
        """
        vehicles = list(options)
        stations = sorted({option.swaps[0].station for found in options.values() for option in found})
        column_of = {station: column for column, station in enumerate(stations)}
        # By vehicle (row) and station of its first stop (column):
        costs = np.full((len(vehicles), len(stations)), OUT_OF_REACH)
        choices: dict[tuple[int, int], Priced] = {}
        for row, vehicle in enumerate(vehicles):
            for station, priced in self._by_first_stop(vehicle, routing[vehicle], options[vehicle]).items():
                choices[row, column_of[station]] = priced
                costs[row, column_of[station]] = priced.cost
        present = np.array([column_of[routing[vehicle].swaps[0].station] for vehicle in vehicles])
        start = tuple(np.bincount(present, minlength=len(stations)).tolist())
        others = self.counts({vehicle: kept for vehicle, kept in routing.items() if vehicle not in options})
        # With one entry for each stop of each choice:
        stops = [(*choice, cell) for choice, priced in choices.items() for cell in priced.cells]
        stop_row, stop_column, stop_cell = np.array(stops, dtype=int).reshape(-1, 3).T
        every_row, every_column = np.arange(len(vehicles)), np.arange(len(stations))

        def assigned(particles: list[Point]) -> Ints:
            """By particle: each vehicle's column. One that gets no place within its reach stays as it is."""
            columns = np.tile(present, (len(particles), 1))
            for number, particle in enumerate(particles):
                if particle != start:
                    places = every_column.repeat(particle)
                    rows, taken = linear_sum_assignment(costs.take(places, axis=1))
                    columns[number, rows] = places[taken]
            return np.where(costs[every_row, columns] < OUT_OF_REACH, columns, present)

        def costs_of(particles: list[Point]) -> list[float]:
            """Each particle's objective, less the own costs of the drivers who have no choice."""
            columns = assigned(particles)
            particle, stop = np.nonzero(columns[:, stop_row] == stop_column)
            counts = np.bincount(
                particle * others.size + stop_cell[stop], minlength=len(particles) * others.size
            )
            waiting = self.waiting.cost(others + counts.reshape(-1, *others.shape))
            return (costs[every_row, columns].sum(axis=1) + waiting).tolist()

        most_places = tuple((costs < OUT_OF_REACH).sum(axis=0).tolist())
        particle, _ = minimise(costs_of, (0,) * len(stations), most_places, start, self._inputs.snapshot)
        (best,) = assigned([particle])
        return {vehicles[row]: choices[row, column].itinerary for row, column in enumerate(best.tolist())}


def swap_price_per_kwh(state: StationState) -> float:
    """Eq. 7: the mean cost basis of the batteries next to be handed out, assumed to be the fuller half."""
    fuller_half = state.batteries[: (len(state.batteries) + 1) // 2]
    return float(np.mean([battery.cost_per_kwh for battery in fuller_half]))
