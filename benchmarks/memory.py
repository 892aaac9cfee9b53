"""The memory that a run is said to need, against its process's peak.

The first five runs each make one count large. They gave the constants in `sim/footprint.py`, and the
examples check them.
"""

from typing import Any

import swapway
from swapway.sim.footprint import BYTES_AT_START, footprint

from .gauge import Row, peak_mb_of


def _road(vehicles: int, hours: int, links: int = 2, stations: int = 1, batteries: int = 2) -> dict[str, Any]:
    nodes = {f"n{number}": 200 * number / links for number in range(links + 1)}
    flow = {"origin": "n0", "destination": f"n{links}", "per_hour": vehicles / hours, "soc": 0.95}
    return {
        "time": {"hours": hours},
        "network": {"corridor_km": nodes},
        "stations": {"at": list(nodes)[:stations], "batteries": batteries},
        "demand": {"flows": [flow]},
    }


RUNS: dict[str, tuple[Any, dict[str, Any]]] = {
    "Many vehicles": (_road(60_000, 200), {}),
    "All on the road at once": (_road(60_000, 1), {}),
    "Many links": (_road(10_000, 50, links=60), {}),
    "Many batteries": (_road(0, 600, batteries=500), {}),
    "Many stations": (_road(0, 2000, links=50, stations=50, batteries=1), {}),
    "60 days of motorway": ("motorway", {"time.hours": 60 * 24}),
    "20 days of network": ("network", {"time.hours": 20 * 24}),
}


def measure() -> list[Row]:
    idle_mb, rows = peak_mb_of(_road(0, 1), {}, "asap"), []
    for name, (source, overrides) in RUNS.items():
        said_mb = (footprint(swapway.load(source, overrides)).bytes - BYTES_AT_START) / 2**20
        grown_mb = peak_mb_of(source, overrides, "asap") - idle_mb
        ratio = said_mb / grown_mb
        measured = f"{said_mb:.0f} / {grown_mb:.0f} MB = {ratio:.2f}"
        rows.append((f"{name}: growth expected over measured", measured, "0.67 to 1.5", 0.67 < ratio < 1.5))
    return rows
