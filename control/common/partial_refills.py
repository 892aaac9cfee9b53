"""Partial refills: a driver who would wait for a ready battery takes one that reaches the next stop.

Zeng et al. 2023 name them as future work. Here one is offered if the wait that it saves costs more than the
extra stops that it causes.
"""

from collections.abc import Iterator

from ...scenario.laws.stops import needed_soc, range_km
from ..plan import Charge, Plan, Stop
from ..snapshot import BatteryState, Snapshot, VehicleState
from ..stops import allowed
from .advice import SwapCosts
from .expected_swaps import Visit, visits
from .queues import wait_behind_h, waiting_cost_per_h
from .refill_chains import MOST_CHAINS, furthest_stop_km, refill_stops, safe_chains


def partial_refills(view: Snapshot, plan: Plan, swap_costs: SwapCosts) -> dict[int, tuple[Stop, ...]]:
    """New stops, by vehicle id, for drivers who reach their next stop before the next plan.

    `view` is that of one pack, and `plan` is its planner's.
    """
    coming = []
    for vehicle in view.vehicles:
        stops = plan.stops.get(vehicle.id, vehicle.stops)
        if (
            vehicle.at_h < view.next_h
            and stops
            and (planned := visits(vehicle, stops, view))[0].arrive_h < view.next_h
        ):
            coming.append((planned, vehicle._replace(stops=stops)))
    ahead = {name: list(state.queue) for name, state in view.stations.items()}
    """By station: the SOCs of the vehicles that are to get a ready battery first."""
    found, taken = {}, set()
    for (visit, *later), vehicle in sorted(coming, key=lambda pair: pair[0][0].arrive_h):
        name, queue = visit.station, ahead[visit.station]
        may_change = vehicle.follows and not vehicle.owed_soc and vehicle.stops[0].kind == "refill"
        if may_change and (wait_h := wait_behind_h([*queue, visit.soc], visit.arrive_h, name, view)) > 0:
            spare = [each for each in view.stations[name].batteries[len(queue) :] if each.id not in taken]
            socs = sorted((_soc_at(visit.arrive_h, each, plan, view), each.id) for each in spare)
            least = waiting_cost_per_h(view.rules) * wait_h + _cost(vehicle, later, view, swap_costs)
            best = None
            for stops in _options(vehicle, visit, socs[-1][0] if socs else 0.0, view):
                cost = _cost(vehicle, visits(vehicle, stops, view)[1:], view, swap_costs)
                if cost < least:
                    least, best = cost, stops
            if best:
                taken.add(next(battery for soc, battery in socs if soc >= best[0].min_soc))
                found[vehicle.id] = best
                continue
        queue.append(visit.soc)
    return found


def _soc_at(at_h: float, battery: BatteryState, plan: Plan, view: Snapshot) -> float:
    """A battery's SOC at `at_h` if it follows its order, or 0 if it is not yet in the rack by then."""
    order = plan.batteries.get(battery.id, 0.0)
    kw, until_soc = order if isinstance(order, Charge) else Charge(order)
    soc = battery.soc + kw * (at_h - battery.free_h) / view.rules.battery.capacity_kwh
    return min(soc, max(until_soc or 1.0, battery.soc)) if at_h >= battery.free_h else 0.0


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
        if soc <= most_soc and allowed(vehicle, stops, pack):
            yield stops


def _cost(vehicle: VehicleState, later: list[Visit], view: Snapshot, swap_costs: SwapCosts) -> float:
    """The cost of the `later` refills, including the time of the swaps."""
    swapping_h = sum(view.stations[visit.station].spec.swap_h for visit in later)
    return sum(swap_costs(vehicle, later)) + waiting_cost_per_h(view.rules) * swapping_h
