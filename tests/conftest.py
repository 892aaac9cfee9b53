"""Fixtures for all tests: small scenarios whose figures can be worked out by hand, and the public data."""

from pathlib import Path

import pytest

import swapway

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Round numbers throughout. A link takes one hour and uses 0.2 of a battery, so a vehicle that enters at A
# with 0.2 must swap there, and one refill carries it to the end. Wear and losses are off.
SMALL = {
    "time": {"hours": 4, "tail_hours": 4},
    "network": {"corridor_km": {"A": 0, "B": 100, "C": 200, "end": 300}, "speed_kmh": 100},
    "battery": {"capacity_kwh": 100, "soc_min": 0.1, "soc_max": 0.9, "soc_ready": 0.9, "efficiency": 1},
    "wear": {"per_kwh": 0, "calendar_per_h": 0},
    "stations": {"at": ["A"], "batteries": 2, "bays": 1, "swap_min": 6, "slow_kw": 10, "fast_kw": 50},
    "grid": {"price_per_kwh": 0.1},
    "demand": {"kwh_per_km": 0.2, "time_value_per_h": 20},
}
TRIP_COLUMNS = "depart_h", "origin", "destination", "soc", "may_release", "vehicle_class"


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of public data files and their scenarios. The test skips without it."""
    if not SHARED.is_dir():
        pytest.skip(f"needs the public data files in {SHARED}")
    return SHARED


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """`small(overrides, trips)` loads SMALL with some dotted keys set anew.

    `trips` are tuples in the order of TRIP_COLUMNS, of which the first four are needed.
    """

    def load(overrides=None, trips=()):
        keys = dict(overrides or {})
        if len(trips):
            path = tmp_path_factory.mktemp("small") / "trips.csv"
            rows = [TRIP_COLUMNS[: len(trips[0])], *trips]
            path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
            keys["demand.trips"] = str(path)
        return swapway.load(SMALL, keys)

    return load
