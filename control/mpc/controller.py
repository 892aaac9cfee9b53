"""`mpc` plans stops, battery power and releases as one program each interval."""

from dataclasses import replace

import numpy as np

from ..plan import Plan
from ..planning.charge_levels import Levels
from ..planning.horizon import Horizon
from ..planning.itineraries import Itineraries, Itinerary
from ..planning.stop_history import StopHistory
from ..rules.offpeak import Offpeak
from ..snapshot import Snapshot
from . import releases
from .choices import Choices
from .demand import MOST_CALLS, Demand
from .duals import Prices, marginal_costs, start
from .frame import Frame
from .master import SolveFailed
from .orders import Orders
from .program import Program, Quote
from .reserve import surprises
from .rounding import Rounding

HOURLY_STATIONS = 4  # with more, the program is large enough to gain by longer periods far ahead
HOURLY_H = 6.0
FAR_PERIOD_H = 3.0


def horizon_of(snapshot: Snapshot) -> Horizon:
    return Horizon.of(snapshot, 1.0 if len(snapshot.stations) <= HOURLY_STATIONS else FAR_PERIOD_H, HOURLY_H)


class Mpc:
    def __init__(self) -> None:
        self._history, self._fallback = StopHistory(), Offpeak()
        self._prices: Prices | None = None

    def plan(self, snapshot: Snapshot) -> Plan:
        try:
            return self._plan(snapshot)
        except SolveFailed:
            return replace(self._fallback.plan(snapshot), failed_solves=1)

    def _plan(self, snapshot: Snapshot) -> Plan:
        return self._solved(self.program(snapshot, horizon_of(snapshot)))

    def program(self, snapshot: Snapshot, horizon: Horizon, most_calls: float = MOST_CALLS) -> Program:
        if not hasattr(self, "_ways"):
            self._levels, self._ways = Levels(snapshot, snapshot.rules.control.b2b), Itineraries(snapshot)
        levels, ways = self._levels, self._ways
        ways.update(snapshot)
        patterns = self._history.patterns(snapshot)
        groups = Demand(snapshot, horizon, ways, most_calls).groups(patterns)
        choices = Choices(snapshot, horizon, levels, levels.at_least(list(ways.handout_soc.values())), groups)
        return Program(choices, Frame(choices, surprises(snapshot, horizon, patterns)))

    def _solved(self, program: Program) -> Plan:
        snapshot, ways = program.choices.snapshot, self._ways
        quote, savings = releases.admit(program, start(program, self._prices))
        self._prices = Prices.of(program, quote)
        chosen = Rounding(program, quote, ways).chosen()
        releases.share_out(program, ways, chosen, savings)
        _settle(program, quote, chosen)
        if snapshot.forecast.traffic:
            self._history.note(snapshot, {vehicle: way for vehicle, (_, way) in chosen.items()})
        plan = Orders(program, chosen).plan()
        return replace(
            plan, marginal_cost=marginal_costs(program, quote), failed_solves=int(program.cut_short)
        )


def _settle(program: Program, quote: Quote, chosen: dict[int, tuple[int, Itinerary]]) -> None:
    """Solve again, with the announced vehicles held to their chosen ways."""
    choices = program.choices
    groups = [number for number, group in enumerate(choices.groups) if group.vehicles and len(group.ways) > 1]
    if groups:
        counts = np.bincount([way for way, _ in chosen.values()], minlength=len(program.allowed))
        program.solve(program.settle(np.array(groups), counts.astype(float), quote))
