"""The commands as a user meets them: output, files and exit statuses."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from swapway.cli.commands import app

TINY = Path(__file__).parents[1] / "experiments" / "stored" / "tiny.toml"
QUICK = "--jobs 1 --no-report"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(TINY, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def swapway(line, status=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def answer(line, status=0):
    return json.loads(swapway(f"{line} --json", status).stdout)


def controller(body):
    Path("mine.py").write_text(
        f"import swapway, sys\nclass Mine:\n    def plan(self, snapshot):\n        {body}\n"
    )
    return "mine.py:Mine"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "swapway", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "pandas", "pydantic", "rich", "mesa", "plotly"}
    assert "compare" in done.stdout


def test_a_run_writes_its_tables_and_a_page_and_opens_it(monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    result = swapway("run tiny.toml --controller asap --seed 3 --out out --csv --open")
    assert "system cost" in result.stdout
    assert opened == [Path("out/report.html").resolve().as_uri()]
    summary = answer("report out --no-report")
    assert (summary["seed"], summary["totals"]["swaps"]) == (3, len(pd.read_csv("out/swaps.csv")))
    Path("out/report.html").unlink()
    swapway("report out")
    assert Path("out/report.html").exists()


@pytest.mark.parametrize("command", ["compare", "sweep --vary 'stations.bays = 1,2'"])
def test_the_longer_run_that_a_verdict_asks_for_runs_as_it_is_printed(command):
    Path("ample stock.toml").write_text(
        "time.interval_min = 720\nnetwork.corridor_km = { West = 0, Mid = 150, East = 300 }\n"
        'stations = { at = ["Mid"], batteries = 9 }\n'
        'demand.flows = [{ origin = "West", destination = "East", per_hour = 0.2, soc = 0.6 }]\n'
    )
    line = f"{command} 'ample stock.toml' --controllers asap,{controller('return swapway.Plan()')} --runs 1"
    shown = swapway(f"{line} --seed 2 --set grid.demand_charge_per_kw=30 --set time.hours=24 {QUICK}").stdout
    (longer,) = re.findall(r"^  swapway (.*)$", shown, re.MULTILINE)
    summary = answer(f"{longer} --out longer {QUICK}")
    settings = json.loads(Path("longer/scenario.json").read_text())["settings"]
    assert (settings["time"]["hours"], settings["grid"]["demand_charge_per_kw"]) == (288, 30)
    assert (summary["seed"], len(summary["points"])) == (2, 1 + ("sweep" in command))


def test_json_is_all_there_is_on_standard_output_even_if_a_controller_prints():
    name = controller("print('thinking'); return swapway.Plan()")
    for command in (
        f"run tiny.toml --controller {name} --no-report",
        f"compare tiny.toml --controllers {name} --runs 2 {QUICK}",
    ):
        out = command.split()[0]
        assert answer(f"{command} --out {out}") == json.loads(Path(out, "summary.json").read_text())
        assert not Path(out, "report.html").exists()


def test_a_result_is_replaced_only_when_asked():
    run = "run tiny.toml --controller asap --no-report"
    swapway(run)
    assert "tiny-asap-2" in swapway(run).stderr
    assert "--overwrite" in swapway(f"{run} --seed 1 --out results/tiny-asap", 2).stderr
    assert answer("report results/tiny-asap --no-report")["seed"] == 0
    swapway(f"{run} --seed 1 --out results/tiny-asap --overwrite")
    assert answer("report results/tiny-asap --no-report")["seed"] == 1


def test_the_same_command_finds_its_folder_again_and_another_does_not():
    compare = f"compare tiny.toml --controllers asap,offpeak {QUICK}"
    assert "System cost" in swapway(f"{compare} --runs 2").stdout
    assert "2 to run, 4 already done" in swapway(f"{compare} --runs 3").stderr
    assert "already done" not in swapway(f"{compare} --runs 1 --set demand.scale=2 --json").stderr
    assert len(list(Path("results").iterdir())) == 2


def test_a_sweep_finds_where_a_bay_saturates():
    # One bay serves 10 vehicles an hour: at 3 an hour few wait long, and at 15 the queue only grows.
    sets = "--set stations.swap_min=6 --set stations.batteries=40 --set time.hours=6 --max-p95-wait-min 20"
    summary = answer(f"sweep tiny.toml --controllers asap --runs 2 --vary demand.scale=1:9:4 {sets} {QUICK}")
    assert [point["values"] for point in summary["points"]] == [
        {"demand.scale": scale} for scale in (1, 5, 9)
    ]
    (found,) = summary["saturation"]
    assert (found["last_met"], found["first_missed"]) == (1, 5)


def test_size_prints_the_batteries_and_fails_where_none_will_do():
    Path("trips.csv").write_text("depart_h,origin,destination,soc\n" + "0,A,end,0.2\n" * 3)
    size = "size tiny.toml --set demand.flows=[] --set demand.trips=trips.csv --controller asap"
    size += f" --runs 1 {QUICK}"
    assert "3 batteries meet a P95 wait of 1 min" in swapway(f"{size} --max-p95-wait-min 1").stdout
    summary = answer(f"{size} --max-p95-wait-min 1 --max-batteries 2", 1)
    assert not summary["met"] and "--max-batteries" in summary["reason"]


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        (
            "return swapway.Plan() if snapshot.now_h < 2 else 1 / 0",
            "interval 2 (hour 2): ZeroDivisionError: division by zero (mine.py, line 4)",
        ),
        ("return 'cheap'", "interval 0 (hour 0): it returned str, not a swapway.Plan"),
        ("return swapway.Plan({0: float('nan')})", "interval 0 (hour 0): batteries[0] has nan"),
        ("sys.exit(0)", "interval 0 (hour 0): SystemExit"),
    ],
)
def test_a_controllers_fault_is_named_without_a_traceback(body, fault):
    name = controller(body)
    for command in (
        f"run tiny.toml --controller {name}",
        f"compare tiny.toml --controllers {name} --runs 2 {QUICK}",
    ):
        result = swapway(command, 1)
        assert fault in result.stderr and "Traceback" not in result.stderr and not result.stdout


def test_a_failed_replication_gives_status_1_and_a_command_that_fails_the_same_way():
    name = controller(
        "assert snapshot.now_h or snapshot.rng.random() < 0.5, snapshot.rng.random(); return swapway.Plan()"
    )
    vary = "--vary 'demand.flows.0.soc={uniform=[0.2, 0.3]}' --set 'name=two words'"
    result = swapway(f"sweep tiny.toml --controllers asap,{name} --runs 5 --seed 2 {vary} {QUICK} --json", 1)
    failure = json.loads(result.stdout)["failures"][0]
    assert failure["command"] in result.stderr and "missing from the means" in result.stderr
    assert swapway(failure["command"].removeprefix("swapway "), 1).stderr == f"Error: {failure['error']}\n"


def test_an_example_is_copied_checked_and_inspected():
    assert {"paper", "motorway", "network"} <= answer("init").keys()
    swapway("init network mine")
    assert "already exists" in swapway("init network mine", 2).stderr
    assert "is a valid scenario" in swapway("check mine/network.toml").stdout
    assert answer("check mine/network.toml --set time.hours=3")["time"]["hours"] == 3
    assert answer("inspect mine/network-links.csv --kind network")["nodes"] == 14
    assert "pairs" in swapway("inspect mine/network-od.csv --kind od").stdout


def test_a_file_in_the_working_folder_can_be_set_in_a_bundled_example():
    rows = "".join(f"2023-01-{day:02} 00:00,0.25\n" for day in range(1, 6))
    Path("prices.csv").write_text(f"time,price (USD/kWh)\n{rows}")
    price = answer("check paper --set grid.price_per_kwh.file=prices.csv")["price_per_kwh"]
    assert price["mean"] == pytest.approx(0.25)

    Path("od.csv").write_text("origin,destination,trips\nBSS1,BSS3,1\n")
    flows = """--set 'demand.flows=[{od="od.csv", per_hour=2}]' --set time.hours=3"""
    assert answer(f"check paper {flows}")["demand"]["trips"] == pytest.approx(6)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run papr", "Did you mean 'paper'"),
        ("run tiny.toml --set demand.scal=2", "Did you mean 'scale'"),
        ("run tiny.toml --set demand.scale", "KEY=VALUE"),
        ("run tiny.toml --controller m4", "no controller"),
        ("run tiny.toml --controller absent.py:Mine", "absent.py"),
        ("run tiny.toml --seed -1", "seed should be"),
        ("run tiny.toml --out tiny.toml/out", "a file is in the way"),
        ("run tiny.toml --open --no-report", "Drop one"),
        ("run tiny.toml --sed 1", "--seed"),
        ("compare tiny.toml --runs 0", "runs should be"),
        ("compare tiny.toml --precision tight", "such as 1%"),
        ("sweep tiny.toml --vary demand.scale=2:1:0.5", "leads nowhere"),
        ("sweep tiny.toml --vary demand.scale=1,-1", "demand.scale"),
        ("size tiny.toml --max-p95-wait-min -1", "number of minutes"),
        ("report .", "no summary.json"),
        ("inspect absent.csv --kind prices", "absent.csv"),
        ("inspect tiny.toml --kind price", "Did you mean 'prices'"),
        ("inspect tiny.toml --kind prices --set factor=true", "not a number"),
        ("init motorwy", "Did you mean 'motorway'"),
    ],
)
def test_bad_input_gets_status_2_and_its_cause_and_writes_nothing(line, cause):
    result = swapway(f"{line} --json", 2)
    assert cause in result.stderr and not result.stdout
    assert [path.name for path in Path().iterdir()] == ["tiny.toml"]


@pytest.mark.parametrize("command", ["run --controller asap", "compare --controllers asap --runs 1 --jobs 1"])
def test_a_warning_is_said_once_stored_and_said_again_by_report(command):
    Path("roads.csv").write_text("from,to,length_km\nstart,A,50\nA,end,50\n")  # one way or two?
    Path("s.toml").write_text(
        'time.hours = 2\nnetwork.file = "roads.csv"\nstations.at = ["A"]\n'
        'demand.flows = [{origin = "start", destination = "end", per_hour = 2}]\n'
    )
    said = swapway(f"{command} s.toml --out out --no-report").stderr
    (warning,) = json.loads(Path("out/scenario.json").read_text())["warnings"]
    assert "two-way" in warning and said.count(f"Warning: {warning}") == 1
    assert swapway("report out --no-report --json").stderr.count(f"Warning: {warning}") == 1


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("run tiny.toml --controller {} --out .", "report.html"),
        ("run tiny.toml --controller {} --csv", "results/tiny-Mine/trips.csv"),
        ("compare tiny.toml --controllers {} --jobs 1 --out .", "report.html"),
        ("init network", "network-od.csv"),
    ],
)
def test_a_file_of_the_users_is_refused_before_the_work_even_with_overwrite(command, name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("mine")
    line = command.format(controller("raise SystemExit('the work has begun')"))
    assert f"{Path(name)} is not recorded" in swapway(f"{line} --overwrite", 2).stderr
    assert Path(name).read_text() == "mine"


def checked(line):
    return " ".join(swapway(f"check {line}").stdout.split())


def test_each_example_is_listed_by_a_whole_sentence():
    about = answer("init")
    assert about["paper"].endswith("Zeng et al. 2023.") and about["trucks"].endswith("on a working day.")
    assert all(sentence.endswith(".") for sentence in about.values())


def test_check_says_how_many_more_trips_a_detour_would_serve():
    # The way through the station at the service area is 12 km longer: 7.2 minutes at 100 km/h.
    Path("roads.csv").write_text("from,to,length_km\nW,E,300\nW,area,156\narea,E,156\n")
    Path("area.toml").write_text(
        'time.hours = 2\nnetwork = { file = "roads.csv", speed_kmh = 100 }\nstations.at = ["area"]\n'
        'demand.flows = [{ origin = "W", destination = "E", soc = 0.6, per_hour = 3 }]\n'
    )
    (first, *_) = [
        more for more in answer("check area.toml")["demand"]["served_with_detour"] if more["trips"]
    ]
    assert first["trips"] == pytest.approx(6) and first["max_detour_min"] > 7.2
    assert "would serve 6 more (100.0% of all trips)" in checked("area.toml")
    allowed = checked("area.toml --set network.max_detour_min=8")
    assert "Unserved none" in allowed and "up to 8 min, which 100.0% of the trips need" in allowed


def test_check_counts_with_scarce_chargers_and_the_curve():
    def can_do(keys):
        return re.search(r" A 6 420 3\.0 (\S+) (\w+)", checked(f"tiny.toml {keys}")).groups()

    # A battery takes 70 kWh: one hour at 70 kW, or 60 kWh at 60 kW and then 10 kWh at 10 kW.
    curve = "--set 'battery.charge_curve=[[0.8, 60], [0.9, 10]]'"
    assert can_do("--set stations.chargers=2") == ("2.0", "chargers")
    assert can_do(f"--set stations.chargers=2 {curve}") == ("1.0", "chargers")
    said = checked(
        f"tiny.toml --set stations.chargers=2 {curve} --set 'demand.patience_min={{exponential=9}}'"
    )
    assert "2 a station, for 4 batteries" in said and "at most 60 kW up to 80%, 10 kW up to 90%" in said
    assert "patience in minutes is {exponential = 9.0}" in said
