"""`mpc` plans stops, battery power and releases as one program each interval. `oracle` knows the future."""

import math
from dataclasses import replace

import numpy as np

from ..habits import Habits
from ..horizon import TINY_H, Horizon
from ..levels import Levels
from ..plan import Plan
from ..rules import Offpeak
from ..snapshot import Snapshot
from ..ways import Way, Ways
from . import releases
from .choices import Choices
from .demand import MOST_GROUPS, Demand
from .duals import Prices, first_duals, marginal_costs
from .frame import Frame
from .master import SolveFailed
from .orders import Orders
from .program import Program, Quote
from .reserve import surprises, K
from .rounding import Rounding


class Mpc:
    def __init__(self) -> None:
        self._habits, self._fallback = Habits(), Offpeak()
        self._kept: tuple[Levels, Ways] | None = None
        self._prices: Prices | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        try:
            return self._plan(snapshot)
        except SolveFailed:
            return replace(self._fallback.plan(snapshot), failed_solves=1)

    def _plan(self, snapshot: Snapshot) -> Plan:
        return self._solved(self.program(snapshot, Horizon.of(snapshot)))

    def program(self, snapshot: Snapshot, horizon: Horizon, most_groups: float = K.get("g", MOST_GROUPS)) -> Program:
        levels, ways = self._kept = self._kept or (Levels(snapshot, snapshot.rules.control.b2b), Ways(snapshot))
        ways.update(snapshot)
        patterns = self._habits.patterns(snapshot)
        groups = Demand(snapshot, horizon, ways, most_groups).groups(patterns)
        choices = Choices(snapshot, horizon, levels, levels.at_least(list(ways.handout_soc.values())), groups)
        return Program(choices, Frame(choices, surprises(snapshot, horizon, patterns)))

    def _solved(self, program: Program) -> Plan:
        assert self._kept
        snapshot, ways = program.choices.snapshot, self._kept[1]
        quote = program.quote(first_duals(program, self._prices))
        program.offer(quote, always=True)
        quote, savings = releases.admit(program, program.solve(quote))
        self._prices = Prices.of(program, quote)
        chosen = Rounding(program, quote, ways).chosen()
        releases.share_out(program, ways, chosen, savings)
        _settle(program, quote, chosen)
        if snapshot.forecast.traffic:
            self._habits.note(snapshot, {vehicle: way for vehicle, (_, way) in chosen.items()})
        plan = Orders(program, chosen).plan()
        return replace(plan, marginal_cost=marginal_costs(program, quote), failed_solves=int(program.cut_short))


def _settle(program: Program, quote: Quote, chosen: dict[int, tuple[int, Way]]) -> None:
    """Solve again, with the vehicles that set out before the next plan held to their chosen ways."""
    choices = program.choices
    groups = [
        number
        for number, group in enumerate(choices.groups)
        if group.vehicles and len(group.ways) > 1 and min(group.at_h) < choices.snapshot.next_h
    ]
    if groups:
        counts = np.bincount([way for way, _ in chosen.values()], minlength=len(program.allowed))
        program.solve(program.settle(np.array(groups), counts.astype(float), quote))


class Oracle(Mpc):
    """Once per horizon it plans all that it is told, with every vehicle free to choose.

    That settles the far vehicles' stops and each station's peak. The plans in between keep to those and
    look only one horizon ahead, which is several times quicker.
    """

    foresight = True

    def __init__(self) -> None:
        super().__init__()
        self._whole: Prices | None = None
        self._peak_kw: list[float] = []

    def _plan(self, snapshot: Snapshot) -> Plan:
        horizon_h, whole = snapshot.rules.control.horizon_hours, self._whole
        if whole is None or snapshot.now_h >= whole.horizon.edges_h[0] + horizon_h - TINY_H:
            self._prices = whole
            program = self.program(snapshot, Horizon.of(snapshot), math.inf)
            plan = self._solved(program)
            raised, states = program.frame.raised[:, 0], snapshot.stations.values()
            raised_kw = np.where(raised >= 0, program.master.frame_values[raised], 0.0)
            self._peak_kw = [state.peak_kw + kw for state, kw in zip(states, raised_kw.tolist(), strict=True)]
            self._whole = self._prices
            return plan
        nearer = self._nearer(snapshot, horizon_h)
        horizon = replace(Horizon.of(nearer), charge_per_kw=whole.horizon.charge_per_kw)
        return self._solved(self.program(nearer, horizon))

    def _nearer(self, snapshot: Snapshot, horizon_h: float) -> Snapshot:
        forecast = snapshot.forecast
        count = int(np.searchsorted(forecast.edges_h[:-1], snapshot.now_h + horizon_h - TINY_H))
        series = {
            field: {name: values[:count] for name, values in getattr(forecast, field).items()}
            for field in ("price", "export_price", "solar_kw")
        }
        return replace(
            snapshot,
            forecast=replace(forecast, edges_h=forecast.edges_h[: count + 1], **series),
            vehicles=tuple(vehicle for vehicle in snapshot.vehicles if vehicle.at_h < forecast.edges_h[count]),
            stations={
                name: state._replace(peak_kw=max(state.peak_kw, kw))
                for (name, state), kw in zip(snapshot.stations.items(), self._peak_kw, strict=True)
            },
        )
