"""Drivers who swap early to keep a reserve, and what that reserve costs. See docs/extending.md."""

import swapway


class Anxious:
    """Swaps wherever the next station, or the destination, would be reached with less than the reserve."""

    def __init__(self, extra):
        self.reserve_soc, self.refilled_soc = extra["reserve_soc"], extra["refilled_soc"]

    def choose(self, vehicle, offers, rng):
        stations, stops = vehicle.course.stations, []
        soc, filled_at_km = vehicle.soc, 0.0
        for here, ahead in zip(stations, (*stations[1:], vehicle.course.end), strict=False):
            if soc - (ahead.km - filled_at_km) * vehicle.soc_per_km < self.reserve_soc:
                stops.append(here.node)
                soc, filled_at_km = self.refilled_soc, here.km
        return stops


if __name__ == "__main__":
    scenario = swapway.load("motorway", {"demand.driver": Anxious, "extra.refilled_soc": 0.88})
    study = swapway.sweep(scenario, {"extra.reserve_soc": [0.1, 0.2, 0.3]}, ["asap"], runs=3, jobs=1)
    means = study.runs.groupby("extra.reserve_soc")[["swaps", "mean_wait_min", "system_cost"]].mean()
    print(means.round(1).to_string())
