"""Ten times the vehicles, the days and the stations of the example `mixed`, each beside its usual size.

The benchmark `speed` has these rows for `balanced` and `m3`.
"""

import tomllib
from importlib.resources import files
from statistics import fmean
from typing import Any

from .gauge import Row
from .side_by_side import Work, at_once

MOST, SIZES = 12, ("vehicles", "days", "stations")
USUAL_RUNS = 3


def mixed(vehicles: int = 1, days: int = 1, stations: int = 1) -> dict[str, Any]:
    """The example, enlarged by these factors.

    More vehicles get more of all equipment, so that they are served and do not merely queue. More stations
    come as further copies of the road, joined end to end, each with traffic of its own.
    """
    keys = tomllib.loads((files("swapway.scenario") / "examples" / "mixed.toml").read_text(encoding="utf-8"))
    keys.pop("design", None)  # it names the places, and a run does not read it
    places, site, flows = keys["network"]["corridor_km"], keys["stations"], keys["demand"]["flows"]
    first, *_, last = places

    def named(place: str, copy: int) -> str:
        return named(first, copy + 1) if place == last else f"{place} {copy}"

    copies = range(stations)
    keys["network"]["corridor_km"] = {
        named(place, copy): km + copy * places[last] for copy in copies for place, km in places.items()
    }
    site["at"] = [named(place, copy) for copy in copies for place in site["at"]]
    keys["demand"]["flows"] = [
        flow | {key: named(flow[key], copy) for key in ("name", "origin", "destination")}
        for copy in copies
        for flow in flows
    ]
    keys["demand"]["scale"] = vehicles
    site["batteries"] = {pack: count * vehicles for pack, count in site["batteries"].items()}
    site |= {key: site[key] * vehicles for key in ("bays", "plugs", "grid_kw")}
    keys["time"] |= {"start": keys["time"]["start"].isoformat(), "hours": 24 * days}
    # Plans end with the run, so a horizon as long as the usual run would make that run unduly cheap.
    return keys | {"control": {"horizon_hours": 12}}


def rows(controller: str) -> list[Row]:
    larger = (Work(mixed(**{size: 10}), controller) for size in SIZES)
    usual, *results = at_once(Work(mixed(), controller, USUAL_RUNS), *larger)
    found = []
    for size, large in zip(SIZES, results, strict=True):
        time, memory = large.seconds[0] / fmean(usual.seconds), large.own_mb / usual.own_mb
        measured = f"time {time:.1f} ({large.seconds[0]:.3g} s), memory {memory:.1f} ({large.own_mb:.0f} MB)"
        what = f"Ten times the {size} of mixed under {controller}"
        found.append((what, measured, f"at most {MOST}", max(time, memory) <= MOST))
    return found


def measure() -> list[Row]:
    return [*rows("offpeak"), *rows("mpc")]
