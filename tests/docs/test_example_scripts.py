"""The scripts in examples/ do what the guide says, and the guide shows their code as it is."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
GUIDE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")


@pytest.fixture
def printed(capsys):
    """`printed(name)` runs a script, and gives the numbers in each line that it printed."""

    def run(name):
        script = ROOT / "examples" / f"{name}.py"
        text = script.read_text(encoding="utf-8")
        assert text.count("\n") < 60 and not re.search(r"from swapway|import swapway\.", text)
        assert re.search(r"(?s)class .*?\n(?=\n\n)", text)[0] in GUIDE
        runpy.run_path(str(script), run_name="__main__")
        lines = capsys.readouterr().out.replace(",", "").splitlines()
        return [[float(number) for number in re.findall(r"\b\d[\d.]*", line)] for line in lines]

    return run


def test_a_larger_reserve_takes_more_swaps(printed):
    reserves, swaps, *_ = zip(*filter(None, printed("anxious_drivers")), strict=True)
    assert reserves == (0.1, 0.2, 0.3)
    assert swaps[0] < swaps[1] < swaps[2] == pytest.approx(1.6 * swaps[0], rel=0.05)


def test_trucks_gain_what_cars_lose(printed):
    (cars, trucks), (cars_after, trucks_after) = printed("trucks_first")
    assert trucks_after < trucks / 4 and cars_after > cars
    # The order of service leaves the mean over all vehicles as it was, and about a quarter are trucks.
    assert 3 * cars_after + trucks_after == pytest.approx(3 * cars + trucks, rel=0.05)


def test_the_evening_cap_holds(printed):
    (peak_kw, _, cost), (capped_kw, _, capped_cost) = printed("evening_cap")
    assert capped_kw <= 250 < 400 < peak_kw
    assert capped_cost < 1.01 * cost
