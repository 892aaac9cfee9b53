"""Trucks are served before cars: what they gain, and what the cars lose. See docs/extending.md."""

import swapway


class TrucksFirst:
    def priority(self, visit):
        return 0 if visit.vehicle_class == "truck" else 1  # the lowest is served first


BUSY_STATION = {
    "time": {"hours": 48},
    "network": {"corridor_km": {"West": 0, "Midway": 100, "East": 200}},
    "stations": {"at": ["Midway"], "batteries": 40, "bays": 1, "swap_min": 5},
    "demand": {
        "classes": {"car": {"kwh_per_km": 0.2, "share": 0.75}, "truck": {"kwh_per_km": 0.3, "share": 0.25}},
        "flows": [{"origin": "West", "destination": "East", "per_hour": 10, "soc": 0.55}],
    },
}

if __name__ == "__main__":
    for title, keys in ("In order of arrival", {}), ("Trucks first", {"stations.queue": TrucksFirst}):
        run = swapway.simulate(swapway.load(BUSY_STATION, keys), "asap")
        waits = run.trips.query("swaps > 0").groupby("vehicle_class")["wait_min"].mean()
        print(f"{title}: cars wait {waits['car']:.1f} min, trucks {waits['truck']:.1f} min")
