"""What a run says of its memory and its progress."""

import time

import pytest

import swapway
from swapway.sim import footprint, progress


def road(per_hour, links=4):
    """Ten hours on 100 km, driven in one hour, with a station of three batteries."""
    nodes = {f"n{number}": 100 * number / links for number in range(links + 1)}
    flows = [{"origin": "n0", "destination": f"n{links}", "per_hour": per_hour}]
    keys = {"time": {"hours": 10, "tail_hours": 2, "interval_min": 60}, "demand": {"flows": flows}}
    network = {"corridor_km": nodes, "speed_kmh": 100}
    return swapway.load(keys | {"network": network, "stations": {"at": ["n1"], "batteries": 3}})


class Begun(Exception):
    pass


@pytest.fixture
def never_run(monkeypatch):
    def begin(*_):
        raise Begun

    monkeypatch.setattr("swapway.sim.simulation.Expressway", begin)


def test_the_counts_that_take_memory():
    assert footprint.footprint(road(7)) == pytest.approx((70, 7, 70 * 4, 12 * 3, 12))


def test_gigabytes_are_announced_before_the_run_if_asked(never_run, capsys):
    for asked in False, True:
        with pytest.raises(Begun):
            swapway.simulate(road(500_000), "asap", progress=asked)
        assert ("GB of memory, for 5,000,000 vehicles" in capsys.readouterr().err) == asked
    with pytest.warns(UserWarning, match="One replication will need about"), pytest.raises(swapway.RunError):
        swapway.compare(road(500_000), ["asap"], 1, jobs=1)


def test_too_many_legs_are_refused_before_any_vehicle_is_made(never_run):
    with pytest.raises(swapway.InputError, match=r"Too many links driven .*: 1,000,000,000"):
        swapway.simulate(road(500_000, links=200), "asap")


@pytest.mark.parametrize("terminal", [False, True])
def test_only_a_long_run_shows_how_far_it_is(monkeypatch, capsys, terminal):
    monkeypatch.setattr(progress.Console, "is_terminal", terminal)
    monkeypatch.setenv("TERM", "xterm")
    for wait in "BAR_AFTER_S", "FIRST_LINE_AFTER_S":
        monkeypatch.setattr(progress, wait, 600)
    quick = swapway.simulate(road(1), "asap", progress=True)
    assert capsys.readouterr() == ("", "")

    class Slow:
        def plan(self, snapshot):
            deadline = time.monotonic() + 30
            while snapshot.now_h == 6 and "hour 6.0 of 12.0" not in capsys.readouterr().err:
                assert time.monotonic() < deadline
                time.sleep(0.02)
            return swapway.Plan()

    for wait in "BAR_AFTER_S", "FIRST_LINE_AFTER_S", "LINE_EVERY_S":
        monkeypatch.setattr(progress, wait, 0.01)
    assert swapway.simulate(road(1), Slow, progress=True).totals["trips"] == quick.totals["trips"]
