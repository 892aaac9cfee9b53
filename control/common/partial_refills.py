"""Partial refills: a driver who would wait for a ready battery takes one that reaches the next stop.

Zeng et al. 2023 name them as future work. Here one is offered if the wait that it saves costs more than the
extra stops that it causes.
"""

from collections.abc import Iterator

from ...core.tolerances import SAME_TIME_H
from ...scenario.laws.stops import needed_soc, range_km
from ..plan import Charge, Plan, Stop
from ..snapshot import Snapshot, VehicleState
from ..stops import allowed
from .advice import SwapCosts
from .expected_swaps import Visit, visits
from .queues import wait_behind_h, waiting_cost_per_h
from .refill_chains import MOST_CHAINS, furthest_stop_km, refill_stops, safe_chains
from .site_load import present_load_kw
from .views import with_stops


class PartialRefills:
    """Offers partial refills to drivers who reach their next stop by the next plan."""

    def __init__(self, view: Snapshot, plan: Plan, swap_costs: SwapCosts) -> None:
        """`view` is that of one pack, and `plan` is its planner's."""
        self._view, self._plan, self._swap_costs = view, plan, swap_costs
        self._refills = {
            name: [(view.now_h, soc) for soc in own.queue] for name, own in view.stations.items()
        }
        """By station: the time and SOC of each vehicle that is to get a ready battery in this interval."""
        self._taken: set[int] = set()

    def for_plan(self) -> dict[int, tuple[Stop, ...]]:
        """The new stops of the plan's vehicles, by id. The first to arrive is the first to get an offer."""
        view, stops = self._view, self._plan.stops
        vehicles = [
            with_stops(one, stops.get(one.id, one.stops), view.rules.battery)
            for one in view.vehicles
            if one.at_h <= view.next_h
        ]
        arrivals = [(visits(one, one.stops, view)[0].arrive_h, one.id, one) for one in vehicles if one.stops]
        return {number: offered for _, number, one in sorted(arrivals) if (offered := self.offer(one))}

    def offer(self, vehicle: VehicleState) -> tuple[Stop, ...] | None:
        """Stops that begin with a partial refill, or None if the driver had better keep the present ones."""
        view, (visit, *later) = self._view, visits(vehicle, vehicle.stops, self._view)
        if visit.arrive_h > view.next_h + SAME_TIME_H:
            return None
        ahead = [soc for at_h, soc in sorted(self._refills[visit.station]) if at_h <= visit.arrive_h]
        may_change = vehicle.follows and not vehicle.owed_soc and vehicle.stops[0].kind == "refill"
        if may_change and (wait_h := wait_behind_h([*ahead, visit.soc], visit.arrive_h, visit.station, view)):
            stock = _stock_at(visit, self._plan, view)[len(ahead) :]
            socs = sorted((soc, battery) for soc, battery in stock if battery not in self._taken)
            least = waiting_cost_per_h(view.rules) * wait_h + _cost(vehicle, later, view, self._swap_costs)
            best = None
            for stops in _options(vehicle, visit, socs[-1][0] if socs else 0.0, view):
                if (cost := _cost(vehicle, visits(vehicle, stops, view)[1:], view, self._swap_costs)) < least:
                    least, best = cost, stops
            if best:
                self._taken.add(next(battery for soc, battery in socs if soc >= best[0].min_soc))
                return best
        self._refills[visit.station].append((visit.arrive_h, visit.soc))
        return None


def _stock_at(visit: Visit, plan: Plan, view: Snapshot) -> list[tuple[float, int]]:
    """Each battery's SOC by then and its id, if the fullest get their ordered power first."""
    name, pack, forecast = visit.station, view.rules.battery, view.forecast
    supply_kw = forecast.grid_kw[name][0] + forecast.solar_kw[name][0] - present_load_kw(view, name)
    left_kwh, stock = max(supply_kw, 0.0) * pack.efficiency * (visit.arrive_h - view.now_h), []
    for battery in view.stations[name].batteries:
        order = plan.batteries.get(battery.id, 0.0)
        kw, until_soc = order if isinstance(order, Charge) else Charge(order)
        if (hours := visit.arrive_h - battery.free_h) >= 0:
            room_kwh = max((until_soc or pack.soc_max) - battery.soc, 0.0) * pack.capacity_kwh
            left_kwh -= (kwh := min(kw * hours, room_kwh, left_kwh))
            stock.append((battery.soc + kwh / pack.capacity_kwh, battery.id))
    return stock


def _options(
    vehicle: VehicleState, visit: Visit, most_soc: float, view: Snapshot
) -> Iterator[tuple[Stop, ...]]:
    """The safe stops that begin with a partial refill at this visit, of at most this SOC."""
    pack, route, per_km = view.rules.battery, vehicle.course, vehicle.soc_per_km
    here = [index for index, point in enumerate(route.stations) if point.node == visit.station]
    if not here or (most_soc := min(most_soc, pack.soc_ready)) <= visit.soc:
        return
    km, rest = route.stations[here[0]].km, route._replace(stations=route.stations[here[0] + 1 :])
    reach_km, refilled_km = km + range_km(most_soc, per_km, pack), range_km(pack.soc_ready, per_km, pack)
    chains = (
        [()]
        if reach_km >= route.end.km
        else safe_chains(rest, furthest_stop_km(rest, reach_km), refilled_km, 0, MOST_CHAINS)
    )
    for chain in chains:
        soc = needed_soc((rest.stations[chain[0]] if chain else route.end).km - km, per_km, pack)
        stops = vehicle.stops[0]._replace(kind="partial", min_soc=soc), *refill_stops(rest, chain)
        if soc <= most_soc and soc < pack.soc_ready and allowed(vehicle, stops, pack):
            yield stops


def _cost(vehicle: VehicleState, later: list[Visit], view: Snapshot, swap_costs: SwapCosts) -> float:
    """The cost of the `later` refills, including the time of the swaps."""
    swapping_h = sum(view.stations[visit.station].spec.swap_h for visit in later)
    return sum(swap_costs(vehicle, later)) + waiting_cost_per_h(view.rules) * swapping_h
