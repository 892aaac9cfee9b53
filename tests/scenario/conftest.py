import pytest

import swapway

SCENARIO = """
[time]
start = 2024-05-13T00:00:00
hours = 10

[network]
corridor_km = { A = 0, B = 100, C = 200, D = 300 }

[battery]
capacity_kwh = 50
soc_min = 0.1
soc_ready = 0.9
soc_max = 0.9
efficiency = 1

[stations]
at = ["B", "C"]

[demand]
kwh_per_km = 0.2

[[demand.flows]]
name = "east"
origin = "A"
destination = "D"
soc = 0.6
per_hour = 6
"""


@pytest.fixture
def scenario_text():
    """Each vehicle starts with 125 km of range and gets 200 from a swap, so it swaps at B and only there."""
    return SCENARIO


@pytest.fixture
def load_small(tmp_path):
    """Load the small scenario with overrides. Each keyword is a CSV file to write beside it."""

    def load(overrides=None, graph=None, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        (tmp_path / "small.toml").write_text(SCENARIO)
        return swapway.load(tmp_path / "small.toml", overrides, graph=graph)

    return load
