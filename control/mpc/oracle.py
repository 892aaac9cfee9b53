"""`oracle`: the same planner as `mpc`, told every future vehicle and the true prices."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import SAME_TIME_H
from ..common.horizon import Horizon
from ..common.views import with_stops
from ..plan import Plan
from ..snapshot import Snapshot
from .controller import Mpc, MpcPlanner, horizon_of
from .duals import ShadowPrices, first_solve
from .rounding import Rounding

LEAST_HORIZON_H = 24.0  # a short `horizon_hours` handicaps the other controllers, and not their yardstick
OUTLINE_PERIODS = 30  # about as many as a day in hours has, so that an outline is not much slower than a plan
OUTLINE_GAP = 0.01  # an outline only gives the plans their start, so it need not be as exact


class Oracle(Mpc):
    """The same planner as `Mpc`, told every future vehicle and outage, and the true prices."""

    foresight = True

    def _new_planner(self) -> "OraclePlanner":
        return OraclePlanner()


class OraclePlanner(MpcPlanner):
    """It plans on two time scales, which is many times quicker than planning several days by the hour.

    Once per horizon it makes an *outline* of all that it is told, in longer periods and with every vehicle
    free to choose. That gives the far vehicles their stops and each station its peak. Each interval's plan
    then starts from those, and looks one horizon ahead.
    """

    _first_solve_slack = 1.0  # with few vehicles a rough choice can cost a percent, and this is the yardstick

    def __init__(self) -> None:
        super().__init__()
        self._outline: ShadowPrices | None = None
        self._peak_kw: Floats = np.zeros((0, 0))
        """The outline's peaks, by station and month."""

    def _plan(self, snapshot: Snapshot) -> Plan:
        horizon_h, stops = max(snapshot.rules.control.horizon_hours, LEAST_HORIZON_H), {}
        if (
            self._outline is None
            or snapshot.now_h >= self._outline.horizon.edges_h[0] + horizon_h - SAME_TIME_H
        ):
            snapshot = self._outlined(snapshot)
            stops = {vehicle.id: vehicle.stops for vehicle in snapshot.vehicles}
        nearer = _nearer(snapshot, horizon_h)
        plan = self._plan_from(self.program(nearer, self._with_outlined_peaks(horizon_of(nearer), snapshot)))
        return replace(plan, stops=stops | plan.stops)

    def _outlined(self, snapshot: Snapshot) -> Snapshot:
        """The snapshot with the vehicles' stops as the outline has them."""
        control = snapshot.rules.control
        control = control.model_copy(update={"release": False, "mpc_gap": max(control.mpc_gap, OUTLINE_GAP)})
        rough = replace(snapshot, rules=replace(snapshot.rules, control=control))
        period_h = math.ceil((snapshot.forecast.edges_h[-1] - snapshot.now_h) / OUTLINE_PERIODS)
        program = self.program(rough, Horizon.of(rough, period_h), most_swaps=math.inf)
        pricing = first_solve(program, self._outline)
        self._outline = self._last_prices = ShadowPrices.of(program, pricing)
        self._peak_kw = program.peaks_kw()
        chosen = Rounding(program, pricing, self._itineraries).choose()
        vehicles = [
            with_stops(each, chosen[each.id].itinerary.stops, rough.rules.battery)
            if each.id in chosen
            else each
            for each in snapshot.vehicles
        ]
        return replace(snapshot, vehicles=tuple(vehicles))

    def _with_outlined_peaks(self, horizon: Horizon, snapshot: Snapshot) -> Horizon:
        """The horizon with the outline's peaks counted as paid for, and higher ones priced as there."""
        assert self._outline is not None
        outlined, charge = self._outline.horizon, horizon.demand_charge
        then, now = snapshot.rules.billing.period_at([outlined.edges_h[0], snapshot.now_h])
        months = np.minimum(now - then + np.arange(len(charge.per_kw)), self._peak_kw.shape[1] - 1)
        per_kw = np.maximum(charge.per_kw, outlined.demand_charge.per_kw[months] * (charge.per_kw > 0))
        peak_kw = np.maximum(charge.peak_kw, self._peak_kw[:, months])
        return replace(horizon, demand_charge=charge._replace(per_kw=per_kw, peak_kw=peak_kw))


def _nearer(snapshot: Snapshot, horizon_h: float) -> Snapshot:
    """The snapshot without the forecast and the vehicles that lie more than `horizon_h` ahead."""
    forecast = snapshot.forecast
    count = max(int(np.searchsorted(forecast.edges_h[:-1], snapshot.now_h + horizon_h - SAME_TIME_H)), 1)
    series = {
        field: {name: values[:count] for name, values in getattr(forecast, field).items()}
        for field in ("price", "export_price", "solar_kw", "grid_kw")
    }
    return replace(
        snapshot,
        forecast=replace(forecast, edges_h=forecast.edges_h[: count + 1], **series),
        vehicles=tuple(vehicle for vehicle in snapshot.vehicles if vehicle.at_h < forecast.edges_h[count]),
    )
