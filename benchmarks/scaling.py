"""Ten times the vehicles, the days and the stations, each beside the usual size, with every option on."""

from functools import partial
from typing import Any

import swapway

from .gauge import Row, cost_of, cpu_seconds

MOST, SIZES = 12, ("vehicles", "days", "stations")
PRICES = [0.08] * 6 + [0.14, 0.2, 0.22, 0.18] + [0.12] * 6 + [0.18, 0.26, 0.28, 0.22, 0.16, 0.12, 0.1, 0.08]


def road(vehicles: int = 1, days: int = 1, stations: int = 1) -> dict[str, Any]:
    """The usual size is a day of 480 km with three stations and 240 trips. All its figures are assumed.

    More vehicles get more bays and batteries, so that they are served and do not merely queue. More
    stations lengthen the road, and each further 480 km has the same traffic as the first.
    """
    ends = [(f"J{part}", f"J{part + 1}") for part in range(stations)]
    junctions = {f"J{part}": 480 * part for part in range(stations + 1)}
    sites = {f"S{place}": 80 + 160 * place for place in range(3 * stations)}
    flows = [
        {"origin": a, "destination": b, "per_hour": 5 * vehicles, "release_share": 0.3}
        for pair in ends
        for a, b in (pair, pair[::-1])
    ]
    return {
        "time": {"hours": 24 * days},
        "network": {"corridor_km": junctions | sites, "max_detour_min": 15},
        "battery": {"charge_curve": [[0.8, 60], [0.9, 37], [0.95, 11]]},
        "wear": {"model": "lfp"},
        "stations": {
            "at": list(sites),
            "batteries": 20 * vehicles,
            "bays": vehicles,
            "chargers": 10 * vehicles,
            "own_kw": 10,
            "swap_min": {"lognormal": [4, 1]},
            "grid_kw": 600 * vehicles,
        },
        "grid": {"price_per_kwh": PRICES, "demand_charge_per_kw": 8, "demand_window_min": 15},
        "demand": {
            "flows": flows,
            "least_reward": {"uniform": [0, 3]},
            "follow_share": 0.7,
            "patience_min": {"exponential": 20},
        },
        # Plans end at the close, so a horizon as long as the usual run would make that run unduly cheap.
        "control": {"horizon_hours": 12},
    }


def scaling(controller: str, repeats: int, traced: bool) -> list[Row]:
    def run(**sizes: int) -> None:
        swapway.simulate(swapway.load(road(**sizes)), controller)

    run()  # for the imports
    large_runs = (partial(run, **{what: 10}) for what in SIZES)
    usual_s, *large_s = cpu_seconds(run, *large_runs, repeats=repeats, calls=(10, 1, 1, 1))
    usual, rows = cost_of(road(), {}, controller, traced=traced), []
    for what, taken_s in zip(SIZES, large_s, strict=True):
        large = cost_of(road(**{what: 10}), {}, controller, traced=traced)
        pairs = {"time": (taken_s, usual_s, "s"), "process": (large.peak_mb, usual.peak_mb, "MB")}
        if traced:
            pairs["run's own"] = large.traced_mb, usual.traced_mb, "MB"
        measured = "; ".join(
            f"{name} {a / b:.1f} times ({a:.3g} {unit})" for name, (a, b, unit) in pairs.items()
        )
        met = all(a <= MOST * b for a, b, _ in pairs.values())
        rows.append((f"Ten times the {what} under {controller}", measured, f"at most {MOST} times", met))
    return rows


def measure() -> list[Row]:
    # The libraries dwarf a small run, so its own memory is traced too. That would miss the solver's.
    return [
        *scaling("offpeak", repeats=3, traced=True),
        *scaling("balanced", repeats=2, traced=True),
        *scaling("mpc", repeats=1, traced=False),
    ]
