"""`oracle`: the same planner as `mpc`, told every future vehicle and the true prices."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ..common.horizon import TINY_H, Horizon
from ..plan import Plan, Stop
from ..snapshot import Snapshot, VehicleState
from ..stops import course_for
from .controller import Mpc, horizon_of
from .duals import ShadowPrices, first_solve
from .rounding import Rounding
from .sparse import values_at

LEAST_HORIZON_H = 24.0  # a short `horizon_hours` handicaps the other controllers, and not their yardstick
SURVEY_PERIODS = 30  # about as many as a day in hours has, so that a survey is not much slower than a plan
SURVEY_GAP = 0.01  # a survey only gives the plans their start, so it need not be as exact


def _with_control(snapshot: Snapshot, **keys: object) -> Snapshot:
    rules = snapshot.rules
    return replace(snapshot, rules=replace(rules, control=rules.control.model_copy(update=keys)))


class Oracle(Mpc):
    """Once per horizon it surveys all that it is told, in longer periods, with every vehicle free to choose.

    That gives the far vehicles their stops and each station its peak. Each plan then starts from those and
    looks one horizon ahead, which is many times quicker than planning days in hours.
    """

    foresight = True
    _first_solve_slack = 1.0  # with few vehicles a rough choice can cost a percent, and this is the yardstick

    def __init__(self) -> None:
        super().__init__()
        self._survey: ShadowPrices | None = None
        self._peak_kw: Floats = np.zeros((0, 0))
        """By station and the survey's month."""

    def _plan(self, snapshot: Snapshot) -> Plan:
        horizon_h, stops = max(snapshot.rules.control.horizon_hours, LEAST_HORIZON_H), {}
        if self._survey is None or snapshot.now_h >= self._survey.horizon.edges_h[0] + horizon_h - TINY_H:
            snapshot = self._surveyed(snapshot)
            stops = {vehicle.id: vehicle.stops for vehicle in snapshot.vehicles}
        nearer = _nearer(snapshot, horizon_h)
        plan = self._plan_from(self.program(nearer, self._with_surveyed_peaks(horizon_of(nearer), snapshot)))
        return replace(plan, stops=stops | plan.stops)

    def _surveyed(self, snapshot: Snapshot) -> Snapshot:
        """The snapshot with the vehicles' stops as the survey has them."""
        rough = _with_control(
            snapshot, release=False, mpc_gap=max(snapshot.rules.control.mpc_gap, SURVEY_GAP)
        )
        period_h = math.ceil((snapshot.forecast.edges_h[-1] - snapshot.now_h) / SURVEY_PERIODS)
        program = self.program(rough, Horizon.of(rough, period_h), most_calls=math.inf)
        pricing = first_solve(program, self._survey)
        self._survey = self._last_prices = ShadowPrices.of(program, pricing)
        rise_kw = values_at(program.master.station_values, program.station_columns.peak_rise)
        self._peak_kw = program.sets.horizon.demand_charge.peak_kw + rise_kw
        chosen = Rounding(program, pricing, self._itineraries).choose()
        vehicles = (
            _set_on(vehicle, chosen[vehicle.id].itinerary.stops, snapshot)
            if vehicle.id in chosen
            else vehicle
            for vehicle in snapshot.vehicles
        )
        return replace(snapshot, vehicles=tuple(vehicles))

    def _with_surveyed_peaks(self, horizon: Horizon, snapshot: Snapshot) -> Horizon:
        """The surveyed peaks count as paid for, and a higher one costs what it did in the survey."""
        assert self._survey is not None
        surveyed, charge = self._survey.horizon, horizon.demand_charge
        then, now = snapshot.rules.billing.period_at([surveyed.edges_h[0], snapshot.now_h])
        months = np.minimum(now - then + np.arange(len(charge.per_kw)), self._peak_kw.shape[1] - 1)
        per_kw = np.maximum(charge.per_kw, surveyed.demand_charge.per_kw[months] * (charge.per_kw > 0))
        peak_kw = np.maximum(charge.peak_kw, self._peak_kw[:, months])
        return replace(horizon, demand_charge=charge._replace(per_kw=per_kw, peak_kw=peak_kw))


def _set_on(vehicle: VehicleState, stops: tuple[Stop, ...], snapshot: Snapshot) -> VehicleState:
    """The vehicle as it will report once it has these stops, which may be on another route."""
    course = course_for(vehicle, stops, snapshot.rules.battery) or vehicle.course
    others = tuple(other for other in (vehicle.course, *vehicle.alternatives) if other is not course)
    return vehicle._replace(stops=stops, course=course, alternatives=others)


def _nearer(snapshot: Snapshot, horizon_h: float) -> Snapshot:
    """One horizon of the snapshot."""
    forecast = snapshot.forecast
    count = max(int(np.searchsorted(forecast.edges_h[:-1], snapshot.now_h + horizon_h - TINY_H)), 1)
    series = {
        field: {name: values[:count] for name, values in getattr(forecast, field).items()}
        for field in ("price", "export_price", "solar_kw")
    }
    return replace(
        snapshot,
        forecast=replace(forecast, edges_h=forecast.edges_h[: count + 1], **series),
        vehicles=tuple(vehicle for vehicle in snapshot.vehicles if vehicle.at_h < forecast.edges_h[count]),
    )
