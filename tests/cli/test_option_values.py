"""The values of --set and --vary."""

import math
from datetime import datetime

import pytest

from swapway import InputError
from swapway.cli.values import as_toml, settings, sweeps


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.5", 1.5),
        (".5", 0.5),
        ("false", False),
        ("inf", math.inf),
        ("Europe/Berlin", "Europe/Berlin"),
        ("a=b", "a=b"),
        ('"7"', "7"),
        (r"C:\data\prices.csv", r"C:\data\prices.csv"),
        ("1\nother = 2", "1\nother = 2"),
        ("2024-05-11T06:00:00", datetime(2024, 5, 11, 6)),
        ('{ "a.b" = { uniform = [0.2, 1] } }', {"a.b": {"uniform": [0.2, 1]}}),
    ],
)
def test_a_value_is_toml_or_else_text_and_can_be_written_back(text, value):
    assert settings([f"key={text}"]) == {"key": value} == settings([f"key={as_toml(value)}"])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.5,1,1.5", [0.5, 1, 1.5]),
        ("[0.5, 1]", [0.5, 1]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("10:30:10", [10, 20, 30]),
        ("10:25:10", [10, 20]),
        ("3:1:-1", [3, 2, 1]),
        ("1:3,10", [1, 2, 3, 10]),
        ("zeng, throughput", ["zeng", "throughput"]),
        ('["A"],["A","B"]', [["A"], ["A", "B"]]),
        ("{uniform=[0,1]},0.5", [{"uniform": [0, 1]}, 0.5]),
    ],
)
def test_values_come_as_a_list_or_a_range_with_both_ends(text, values):
    assert repr(sweeps([f"key={text}"])) == repr({"key": values})


@pytest.mark.parametrize("pairs", [["k=1:2:0"], ["k=0:1e99:1e-99"], ["k=a,,b"], ["k=1", "k=2"], ["=1"]])
def test_a_sweep_that_makes_no_sense_is_refused(pairs):
    with pytest.raises(InputError):
        sweeps(pairs)
