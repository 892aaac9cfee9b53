"""How full a station's batteries are handed out: above `soc_ready`, if that spares drivers a stop."""

from collections import defaultdict

from ...scenario.laws.stops import needed_soc
from ..snapshot import Snapshot, VehicleState


class HandoutChoice:
    """Counts the drivers, expected and announced, who would gain by a fuller battery at each station."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._battery = snapshot.rules.battery
        self._swaps: dict[str, float] = defaultdict(float)
        """By station: how many drivers swap there."""
        self._spared: dict[str, dict[float, float]] = {name: defaultdict(float) for name in snapshot.stations}
        """By station and SOC: how many could drop their last stop, if handed exactly that SOC there."""
        self._last_id = -1
        for traffic in snapshot.forecast.traffic:
            expected = float(traffic.entered(snapshot.forecast.edges_h[-1:])[0])
            for vehicle, weight in zip(traffic.typical, (traffic.shares * expected).tolist(), strict=True):
                self._count(vehicle, weight)

    def learn(self, snapshot: Snapshot) -> None:
        """Count the vehicles that have been announced since the last snapshot."""
        new = [vehicle for vehicle in snapshot.vehicles if vehicle.id > self._last_id]
        for vehicle in new:
            self._count(vehicle, 1.0)
            self._last_id = max(self._last_id, vehicle.id)

    def _count(self, vehicle: VehicleState, weight: float) -> None:
        """Count a vehicle that stands for `weight` drivers."""
        for stop in vehicle.stops:
            self._swaps[stop.station] += weight
        if len(vehicle.stops) > 1:
            last_but_one, route = vehicle.stops[-2].station, vehicle.course
            km = next(point.km for point in route.stations if point.node == last_but_one)
            soc = needed_soc(route.end.km - km, vehicle.soc_per_km, self._battery)
            if soc <= self._battery.soc_max:
                self._spared[last_but_one][soc] += weight

    def best_soc(self, station: str, snapshot: Snapshot) -> float:
        """The hand-out SOC with the best net gain: the stops saved, less charging every battery further."""
        battery, rules, ready = self._battery, snapshot.rules, self._battery.soc_ready
        if not self._spared[station]:
            return ready
        spec = snapshot.stations[station].spec
        wear_per_h = float(rules.wear.rate(spec.slow_kw, ready, ready, battery.capacity_kwh, spec.slow_kw))
        losses_per_kwh = abs(snapshot.forecast.mean_price) * (1 / battery.efficiency - 1)
        cost_per_soc = (wear_per_h / spec.slow_kw + losses_per_kwh) * battery.capacity_kwh
        # Assumed: the swap that is spared would have refilled half of a battery's range.
        cost_per_stop = rules.time_value_per_h * spec.swap_h + cost_per_soc * (ready - battery.soc_min) / 2
        best_soc, best_gain, spared = ready, 0.0, 0.0
        for soc, drivers in sorted(self._spared[station].items()):
            spared += drivers
            gain = spared * cost_per_stop - self._swaps[station] * cost_per_soc * (soc - ready)
            if gain > best_gain:
                best_soc, best_gain = max(soc, ready), gain
        return best_soc
