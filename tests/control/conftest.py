import pytest

import swapway


@pytest.fixture(scope="session")
def watched():
    """`watched(scenario, controller class)` runs it, and returns the run with each snapshot and its plan."""

    def run(scenario, kind, seed=0):
        seen = []

        class Watched(kind):
            def plan(self, snapshot):
                seen.append((snapshot, super().plan(snapshot)))
                return seen[-1][1]

        return swapway.simulate(scenario, Watched, seed), seen

    return run


@pytest.fixture(scope="session")
def weak_first_station(small):
    """A has a half-empty battery, next to no power, and a driver coming who must swap there. B has plenty.

    A driver who passes A well charged, just before, can carry the missing energy there.
    """
    keys = {
        "time": {"hours": 1, "tail_hours": 9},
        "stations.at": ["A", "B"],
        "stations.batteries": 1,
        "stations.override.A": {"grid_kw": 5, "initial_soc": 0.5},
        "stations.override.B": {"initial_soc": 0.9},
    }
    return lambda more=None, opted=1: small(
        keys | (more or {}), [(0.2, "A", "end", 0.9, opted), (0.5, "A", "end", 0.2, 0)]
    )
