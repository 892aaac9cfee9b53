"""Itineraries that begin with a release: a swap for an emptier battery (Zeng et al. 2023, eqs. 20-22)."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from ...network.routing.reach import last_in_reach
from ...network.routing.routes import Course
from ...scenario.laws.power import charging_h
from ...scenario.laws.stops import SOC_SLACK, needed_soc, range_km
from ..plan import Stop
from ..snapshot import BatteryState, Rules, Snapshot, VehicleState
from .expected_swaps import visits
from .itinerary import Itinerary, PlannedSwap
from .patience import gives_up, is_impatient
from .queues import wait_behind_h
from .refill_chains import Chain, RefillChains, refill_stops
from .road_wear import road_wear

LEAST_RELEASED_SOC = 0.05  # assumed: a release that moves less of a battery is not worth a look
REFILL_CHOICES = 3  # assumed: the next few stations, since a refill further on leaves less to give
REACH_SLACK_SOC = SOC_SLACK / 10  # tighter than the world's, so that it accepts whatever is offered


def acceptance(vehicle: VehicleState, saving: float, rules: Rules) -> float:
    """The probability that the driver accepts a release with this saving, given any offer turned down."""
    keys = rules.drivers.get(vehicle.flow)
    if keys is None or keys.least_reward is None or any(stop.kind == "release" for stop in vehicle.stops):
        return 1.0  # a release that was agreed on stands
    share_up_to = keys.least_reward.share_up_to
    ruled_out = 0.0 if vehicle.refused_reward is None else share_up_to(vehicle.refused_reward)
    willing = share_up_to(saving * rules.control.reward_share) - ruled_out
    return willing / (1 - ruled_out) if willing > 0 else 0.0


class ReleaseOffers:
    """The releases that can be made before the next plan, for batteries that are in the stations now."""

    def __init__(self, snapshot: Snapshot, chains: RefillChains) -> None:
        self.snapshot, self._chains = snapshot, chains

    def of(self, vehicle: VehicleState, offered: Mapping[int, int] | None = None) -> Iterator[Itinerary]:
        """The releases on offer to a vehicle. `offered` counts, by station, the drivers who have one."""
        next_h, rules = self.snapshot.next_h, self.snapshot.rules
        if not vehicle.may_release or vehicle.owed_soc or vehicle.at_h >= next_h:
            return
        # The last station of the route has none after it to refill at.
        for index, point in enumerate(vehicle.course.stations[:-1]):
            if (arrive_h := vehicle.at_h + point.hours) >= next_h:
                return
            if is_impatient(vehicle, rules) and gives_up(vehicle, self._queue_h(point.node, arrive_h), rules):
                continue
            others = offered.get(self._chains.number[point.node], 0) if offered else 0
            for battery, chain in self._batteries_and_chains(vehicle, index, others):
                yield self._itinerary(vehicle, index, battery, chain)

    def with_one_of(
        self, vehicle: VehicleState, offer: Itinerary, batteries: Sequence[BatteryState]
    ) -> Itinerary | None:
        """The same release with the first of `batteries` that fits, if its own went to another driver."""
        assert offer.takes is not None
        nodes = [point.node for point in vehicle.course.stations]
        index, *chain = (nodes.index(stop.station) for stop in offer.stops)
        release = offer.swaps[0]
        for battery in batteries:
            fits = offer.takes.soc <= battery.soc <= release.soc - LEAST_RELEASED_SOC
            if fits and battery.free_h <= vehicle.at_h + release.lag_h:
                return self._itinerary(vehicle, index, battery, tuple(chain))
        return None

    def _batteries_and_chains(
        self, vehicle: VehicleState, index: int, others: int
    ) -> Iterator[tuple[BatteryState, Chain]]:
        """For each station that could give the refill: a chain from there on, with up to two batteries.

        One is the emptiest that reaches that station, and one the emptiest left if the `others` take theirs.
        """
        route, soc_per_km, limits = vehicle.course, vehicle.soc_per_km, self.snapshot.rules.battery
        point = route.stations[index]
        most_soc = vehicle.soc - point.km * soc_per_km - LEAST_RELEASED_SOC
        arrive_h = vehicle.at_h + point.hours
        stock = self.snapshot.stations[point.node].batteries
        emptiest_first = [battery for battery in reversed(stock) if battery.free_h <= arrive_h]
        refilled_km = range_km(limits.soc_ready, soc_per_km, limits)
        for refill in range(index + 1, min(index + 1 + REFILL_CHOICES, len(route.stations))):
            refill_km = route.stations[refill].km
            rest = Course(route.stations[refill + 1 :], route.end)
            later, enough = last_in_reach(rest, refill_km + refilled_km, refilled_km)
            if not enough:
                continue
            least_soc = needed_soc(refill_km - point.km, soc_per_km, limits) - REACH_SLACK_SOC
            fitting = [battery for battery in emptiest_first if least_soc <= battery.soc <= most_soc]
            for battery in dict.fromkeys(fitting[:1] + fitting[others : others + 1]):
                yield battery, (refill, *map(route.stations.index, later))

    def _itinerary(self, vehicle: VehicleState, index: int, battery: BatteryState, chain: Chain) -> Itinerary:
        """A release at the station with this index for this battery, and then the chain's refills."""
        route, soc_per_km, number = vehicle.course, vehicle.soc_per_km, self._chains.number
        stations, rules = self.snapshot.stations, self.snapshot.rules
        point, refill = route.stations[index], route.stations[chain[0]]
        swap_h = stations[point.node].spec.swap_h
        given_soc = vehicle.soc - point.km * soc_per_km
        left_soc = battery.soc - (refill.km - point.km) * soc_per_km
        later, cost = self._chains.after_first(route, chain, soc_per_km)
        swaps = (
            PlannedSwap(number[point.node], point.hours, given_soc),
            PlannedSwap(number[refill.node], refill.hours + swap_h, left_soc),
            *(swap._replace(lag_h=swap.lag_h + swap_h) for swap in later),
        )
        # The refill must give back what was given up, and the driver waits for whatever is short of that.
        handout_soc, capacity_kwh = self._chains.handout_soc[refill.node], rules.battery.capacity_kwh
        top_up_h = 0.0
        if given_soc > handout_soc:
            top_up_h = float(charging_h(stations[refill.node].spec, handout_soc, given_soc, capacity_kwh))
        cost += (swap_h + top_up_h) * rules.time_value_per_h
        cost += self._queue_h(point.node, vehicle.at_h + point.hours) * rules.time_value_per_h
        cost += road_wear(route, None, vehicle.soc, soc_per_km, rules)[index]
        cost += road_wear(route, index, battery.soc, soc_per_km, rules)[chain[0]]
        stops = Stop(point.node, "release", min_soc=battery.soc), *refill_stops(route, chain)
        return Itinerary(stops, swaps, cost, battery)

    def _queue_h(self, station: str, at_h: float) -> float:
        """A releasing driver's wait. The driver needs no ready battery, but queues behind those who do."""
        before = [soc for arrive_h, soc in self._swaps[station] if arrive_h < at_h]
        return wait_behind_h(before, at_h, station, self.snapshot)

    @cached_property
    def _swaps(self) -> dict[str, list[tuple[float, float]]]:
        """By station, in order: the time and SOC of its queue and of the vehicles about to set out."""
        snapshot = self.snapshot
        swaps = {name: [(0.0, soc) for soc in state.queue] for name, state in snapshot.stations.items()}
        for vehicle in snapshot.vehicles:
            if vehicle.at_h < snapshot.next_h:
                for visit in visits(vehicle, vehicle.stops, snapshot):
                    swaps[visit.station].append((visit.arrive_h, visit.soc))
        return {name: sorted(found) for name, found in swaps.items()}
