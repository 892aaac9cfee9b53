"""The code in a message about a format that is not read runs as it is printed."""

import json
import shlex
import sys
import tomllib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from swapway import InputError
from swapway.cli.file_description import describe_file
from swapway.network.formats.read_od import read_od


@pytest.fixture
def advice(tmp_path, monkeypatch):
    """The lines of the refusal of a file, in a working folder of its own."""
    monkeypatch.chdir(tmp_path)

    def advice(name, content, kind):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError) as refusal:
            describe_file(tmp_path / name, kind, {})
        return str(refusal.value).splitlines()

    return advice


class Matrices(dict):
    """What the advice uses of an open file of openmatrix, which is not among our dependencies."""

    def __init__(self, mappings, **matrices):
        super().__init__(matrices)
        self.list_matrices, self.list_mappings = lambda: [*matrices], lambda: [*mappings]
        self.map_entries, self.close = mappings.__getitem__, lambda: None


@pytest.mark.parametrize(
    ("mappings", "zones"),
    [({}, "123"), ({"district": [1, 1, 2], "taz": [5, 7, 9]}, "579"), ({"name": [b"A", b"B", b"C"]}, "ABC")],
)
def test_a_matrix_is_exported_from_omx(advice, monkeypatch, tmp_path, mappings, zones):
    files = {str(tmp_path / "it's.omx"): Matrices(mappings, cars=np.array([[0, 4, 0], [0, 0, 0], [6, 0, 0]]))}
    monkeypatch.setitem(sys.modules, "openmatrix", SimpleNamespace(open_file=files.__getitem__))
    exec(advice("it's.omx", b"\x89HDF\r\n\x1a\n", "od")[-1], {})
    table = read_od(tmp_path / "od.csv", None)
    first, second, third = zones
    assert (table.origins, table.destinations) == ([first, third], [second, first])
    assert table.trips.tolist() == [4, 6]


@pytest.mark.parametrize("is_indexed", [False, True])
def test_a_series_is_exported_from_parquet(advice, tmp_path, is_indexed):
    prices = pd.DataFrame({"time": pd.date_range("2024-05-13", periods=3, freq="h"), "EUR/kWh": [1, 2, 6]})
    exec(
        advice("a.parquet", (prices.set_index("time") if is_indexed else prices).to_parquet(), "prices")[-1],
        {},
    )
    assert describe_file(tmp_path / "table.csv", "prices", {})["mean"] == 3


def test_a_command_has_the_file_as_one_argument(advice, tmp_path):
    command = shlex.split(advice("my map.xml", b'<?xml version="1.0"?><osm version="0.6">', "od")[-1])
    assert command[2] == str(tmp_path / "my map.xml")
    assert command[-1] == "highway IN ('motorway', 'motorway_link')"


@pytest.mark.parametrize("key", ["energyratestructure", "energyRateStrux"])
def test_a_tariff_of_the_utility_rate_database_is_shown_as_windows(advice, small, key):
    tariff = {key: [[{"rate": 0.1}], [{"rate": 0.2}]], "energyweekdayschedule": [[0] * 20 + [1] * 4] * 12}
    text, example = advice("rate.json", json.dumps({"items": [tariff]}).encode(), "prices")
    assert "US Utility Rate Database" in text
    monday_in_june = {
        "time": {"start": "2024-06-03T00:00:00", "hours": 24},
        "demand.flows": [{"origin": "A", "destination": "B", "per_hour": 1}],
    }
    scenario = small(tomllib.loads(example) | monday_in_june)
    prices = scenario.supplies["A"].price.at(np.array([15.5, 16.5, 20.5, 21.5]))
    assert prices.tolist() == [0.11, 0.25, 0.25, 0.11]
