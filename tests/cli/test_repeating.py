"""The command at the foot of a page repeats its result from the folder's own scenario."""

import html
import json
import re
import shlex
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from swapway.cli.commands import app

SCENARIO = """
time = { hours = 3, interval_min = 180, start = 2024-06-03T00:00:00 }
network.corridor_km = { West = 0, Mid = 150, East = 300 }
stations = { at = ["Mid"], batteries = 3 }
grid.price_per_kwh = { file = "prices.csv", unit = "per_kwh" }
demand.flows = [{ origin = "West", destination = "East", per_hour = 2, soc = 0.6 }]
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("inputs").mkdir()
    Path("inputs/my road.toml").write_text(SCENARIO)
    for name, price in ("prices", 0.1), ("dear", 0.4):
        rows = "".join(f"2024-06-03 {hour:02}:00,{price + hour / 100}\n" for hour in range(24))
        Path(f"inputs/{name}.csv").write_text(f"time,price\n{rows}")


def swapway(line):
    result = CliRunner().invoke(app, shlex.split(line.removeprefix("swapway ")), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def on_page(folder, name):
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    found = re.search(f'<code id="{name}">(.*?)</code>', page)
    return found and html.unescape(found[1])


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("run", "--controller asap --seed 3 --replication 1"),
        ("sweep", "--vary grid.price_per_kwh.file=prices.csv,dear.csv --controllers asap --runs 1"),
        ("site", "--stations 1"),
    ],
)
def test_the_page_s_command_gives_the_same_result_when_the_first_scenario_is_gone(command, options):
    asked = f"{command} 'inputs/my road.toml' {options} --set demand.scale=1.5"
    one_core = " --jobs 1" * (command == "sweep")
    swapway(f"{asked} --out results/first --no-report{one_core}")
    Path("inputs/my road.toml").unlink()
    swapway("report results/first")
    assert on_page("results/first", "command") == f"swapway {asked}"
    assert on_page("results/first", "changes") == "demand.scale=1.5"
    swapway(f"{on_page('results/first', 'repeat')} --no-report{one_core}")
    first, again = (Path(f"results/{name}/summary.json").read_text() for name in ("first", "first-again"))
    # The swept files are the same, though they are now named from the folder of the result.
    assert json.loads(again.replace("../../inputs/", "")) == json.loads(first)


def test_a_file_of_the_user_s_with_the_same_name_is_kept():
    Path("out").mkdir()
    Path("out/as-run.toml").write_text("mine")
    swapway("run 'inputs/my road.toml' --controller asap --out out --no-report")
    assert Path("out/as-run.toml").read_text() == "mine"
    assert json.loads(Path("out/scenario.json").read_text())["made_by"]["repeat"] == ""
