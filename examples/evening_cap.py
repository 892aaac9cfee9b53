"""The paper's M3, with a cap on each station's load in the evening. See docs/extending.md."""

from dataclasses import replace

import numpy as np

import swapway


class CappedM3(swapway.controllers.M3):
    def __init__(self, extra):
        super().__init__()
        self.cap_kw, (self.from_h, self.until_h) = extra["cap_kw"], extra["capped_hours"]

    def plan(self, snapshot):
        forecast = snapshot.forecast
        hour = forecast.edges_h[:-1] % 24  # of the day, as the scenario starts at midnight
        caps_kw = np.where((self.from_h <= hour) & (hour < self.until_h), self.cap_kw, np.inf)
        # M3 is told of the cap as if it were the grid's limit, so that it charges ahead of the evening.
        limits_kw = {name: np.minimum(kw, caps_kw) for name, kw in forecast.grid_kw.items()}
        plan = super().plan(replace(snapshot, forecast=replace(forecast, grid_kw=limits_kw)))
        # The stations then keep to it between plans too. Only charging for drivers who are already waiting
        # may exceed it, so leave room for a few fast chargers: 250 kW is four of them.
        for name, kw in limits_kw.items():
            plan.import_kw[name] = min(plan.import_kw.get(name, np.inf), kw[0])
        return plan


if __name__ == "__main__":
    scenario = swapway.load("motorway", {"extra": {"cap_kw": 250, "capped_hours": [17, 20]}})
    for controller in "m3", CappedM3:
        run = swapway.simulate(scenario, controller)
        evening = run.grid.query("17 <= start_h < 20")
        peak_kw = (evening["import_kwh"] / (evening["end_h"] - evening["start_h"])).max()
        wait_min, cost = run.totals["mean_wait_min"], run.totals["system_cost"]
        print(f"{run.controller}: evening peak {peak_kw:.0f} kW, wait {wait_min:.1f} min, cost {cost:,.0f}")
