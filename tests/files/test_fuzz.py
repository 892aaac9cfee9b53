"""Any bytes give a result or an InputError. SWAPWAY_FUZZ=10000 tries more of them."""

import contextlib
import io
import json
import os
import random
import re

import openpyxl
import pytest

import swapway
from swapway import InputError
from swapway.cli.file_description import describe_file
from swapway.scenario.overview.summary import overview

ROUNDS = int(os.environ.get("SWAPWAY_FUZZ", "40"))
pytestmark = pytest.mark.filterwarnings("error")


def lines(header, row, count=8):
    return "\n".join([header, *(row.format(at, at + 1, at * 7 % 5) for at in range(count))]).encode()


def workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for line in lines("time,price EUR/MWh", "2024-05-13 {}:00,{}").decode().split("\n"):
        book.active.append(line.split(","))
    book.save(stream)
    return stream.getvalue()


GRAPHML = b"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="k" for="edge" attr.name="length_km" attr.type="double"/>
<key id="x" for="node" attr.name="x" attr.type="string"/><graph edgedefault="directed">
<node id="1"><data key="x">3</data></node><node id="2"/>
<edge source="1" target="2"><data key="k">5</data></edge></graph></graphml>"""
FILES = {
    "stamps": ("prices", lines("time,price EUR/MWh", "2024-10-27T0{}:00+01:00,{}.5")),
    "ranges": ("prices", lines("MTU (CET);ct/kWh", "31.03.2024 0{0}:00 - 31.03.2024 0{1}:00;{2},5")),
    "periods": ("traffic", lines("date,hour ending,interval,count", "10/27/2024,{1},1,{2}", 25)),
    "clocks": ("traffic", lines("date,from,to,time zone,count", "01/02/2024,0{}:00,0{}:00,CET,{}")),
    "parts": ("solar", lines("Size (kWp): 2\nTime Zone,-7\nmonth,day,hour,minute,P (W)", "3,31,{},30,{}")),
    "a day": ("prices", lines("hour,price per kWh", "{},{}", 24)),
    "months": ("prices", lines("month,price per kWh", "2024-0{1},{0}")),
    "wide": ("traffic", lines("day," + ",".join(map(str, range(24))), "2024-05-1{}" + ",5" * 24, 2)),
    "workbook": ("prices", workbook()),
    "links": ("network", lines("from,to,km,speed,oneway,lon1,lat1,lon2,lat2", "{},{},5,90,no,1,2,1°3'E,2")),
    "TNTP links": ("network", lines("<NUMBER OF LINKS> 8\n~ length (km)", "{} {} 9 5 3 1 4 0 ;")),
    "GraphML": ("network", GRAPHML),
    "matrix": ("od", lines(",0,1,2", "{},{},{},4", 3)),
    "long": ("od", lines("origin,destination,trips", "{},{},{}")),
    "TNTP trips": ("od", lines("<NUMBER OF ZONES> 8\n<TOTAL OD FLOW> 9", "Origin {}\n{} : {};")),
}
SCENARIO = {
    "s.toml": b"""
time = { start = 2024-10-27T00:00:00, timezone = "Europe/Berlin", hours = 2, interval_min = 30 }
network = { file = "links.csv", nodes = "nodes.csv", speed_kmh = 100 }
battery = { capacity_kwh = 20, efficiency = 0.9 }
stations = { file = "stations.csv", initial_soc = { normal = [0.5, 0.1] }, swap_min = 5, fast_kw = 50 }
grid.price_per_kwh = { file = "prices.csv", factor = 2, from = 2024-01-01 }
demand = { trips = "trips.csv", kwh_per_km = 0.2 }
outages = [{ per_day = 1, hours = 2 }]""",
    "links.csv": lines("from,to,km", "{},{},30", 3),
    "nodes.csv": lines("node,lon,lat,name", "{0},{0}°30'E,{2},N{1}", 4),
    "stations.csv": lines("node,batteries,bays,grid_kw,initial_soc", "{},{},1,90,50%", 3),
    "trips.csv": lines("depart_h,origin,destination,soc", "1,{},3,0.5", 3),
    "prices.csv": lines("time,price per kWh", "{}:00-{}:00,{}", 24),
}
PIECES = [*"\"',;\t\n\r :-+./%#()[]<>\0", "", "nan", "inf", "1e999", "1e-320", "9" * 30, "0", "-1", "²", "٣"]
PIECES += ["24:00", "9999-12-31", "1900-01-01", "2024-02-30", "+14:00", "Total", "\ufeff", "1.234", "true"]
PIECES += ["Aa/" * 500]


def damaged(data, rng):
    if rng.random() < 0.03:
        return rng.randbytes(rng.randrange(200))
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = re.split(rng.choice([rb"(\W)", rb"([,;=\n])", rb"(\n)"]), data)
        at, other = rng.randrange(len(parts)), rng.randrange(len(parts))
        piece = rng.choice(PIECES).encode()
        match rng.randrange(7):
            case 0 | 1:
                parts[at] = piece
            case 2:
                parts = [piece if part == parts[at] else part for part in parts]
            case 3:
                parts[at] = parts[other]
            case 4:
                del parts[min(at, other) : max(at, other)]
            case 5:
                del parts[at:]
            case _:
                parts[at] += rng.randbytes(2)
        data = b"".join(parts)
    return data


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(tmp_path, name):
    kind, sound = FILES[name]
    settings = {"day_first": True} if name == "clocks" else {}
    rng, read = random.Random(name), []
    for number in range(ROUNDS):
        (file := tmp_path / str(number)).write_bytes(damaged(sound, rng) if number else sound)
        with contextlib.suppress(InputError):
            json.dumps(describe_file(file, kind, settings), allow_nan=False)
            read.append(number)
    assert read[0] == 0


@pytest.mark.parametrize("name", SCENARIO)
def test_damaged_scenarios(tmp_path, name):
    for other, content in SCENARIO.items():
        (tmp_path / other).write_bytes(content)
    assert overview(swapway.load(tmp_path / "s.toml"))["demand"]["trips"] == 3
    rng = random.Random(name)
    for _ in range(ROUNDS):
        (tmp_path / name).write_bytes(damaged(SCENARIO[name], rng))
        with contextlib.suppress(InputError):
            json.dumps(overview(swapway.load(tmp_path / "s.toml")), allow_nan=False)
