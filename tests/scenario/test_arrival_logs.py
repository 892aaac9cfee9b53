"""A log with a row for each arrival is counted by the hour, or replayed as it came."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import swapway
from swapway import InputError
from swapway.cli.file_description import describe_file

MINUTES = [7, 52, 131, 131, 173, 319, 444, 461, 583]
TIMES = [datetime(2024, 5, 13) + timedelta(minutes=minute) for minute in MINUTES]


def log(header, form):
    rows = [
        form.format(t=t, end=t + timedelta(minutes=70), id=591 + 3 * n, kwh=20.5 + n)
        for n, t in enumerate(TIMES)
    ]
    return "\n".join([header, *rows]).strip()


LOGS = {
    "times alone": log("", "{t}"),
    "sessions": log("Session,Arrival,Departure,Energy (kWh)", "{id},{t},{end},{kwh}"),
    "the end first": log("End;Start;Bay", "{end:%d.%m.%Y %H:%M};{t:%d.%m.%Y %H:%M};B"),
    "a date beside a time": log("date,time,vehicle id", "{t:%Y-%m-%d},{t:%H:%M:%S},{id}"),
}
REPLAY = {"demand.flows.east.per_hour": {"file": "log.csv"}, "demand.flows.east.replay": True}


def departures(scenario, seed=1):
    return swapway.simulate(scenario, "asap", seed=seed).trips["depart_h"].to_numpy() * 60


@pytest.mark.parametrize("text", LOGS.values(), ids=LOGS)
def test_a_log_is_counted_by_the_hour(load_small, tmp_path, text):
    (flow,) = load_small({"demand.flows.east.per_hour": {"file": "log.csv"}}, log=text).flows
    assert flow.per_hour.at(np.arange(10) + 0.5).tolist() == [2, 0, 3, 0, 0, 1, 0, 2, 0, 1]
    read = describe_file(tmp_path / "log.csv", "traffic", {})
    assert (read["arrivals"], read["mean"]) == (9, 9 / 24)


def test_the_number_of_a_session_is_never_a_count(tmp_path):
    (tmp_path / "log.csv").write_text(LOGS["sessions"])
    read = describe_file(tmp_path / "log.csv", "traffic", {"column": "Session"})
    assert read["arrivals"] == 9 and "not taken for a count" in read["warnings"][0]


def test_a_replay_has_the_logs_times_under_every_seed(load_small):
    scenario = load_small(REPLAY, log=LOGS["sessions"])
    for seed in (1, 2):
        assert departures(scenario, seed) == pytest.approx(MINUTES)


def test_from_replays_another_stretch(load_small):
    per_hour = {"file": "log.csv", "from": datetime(2024, 5, 13, 5)}
    keys = {**REPLAY, "demand.flows.east.per_hour": per_hour, "time.start": datetime(2030, 1, 1)}
    assert departures(load_small(keys, log=LOGS["sessions"])) == pytest.approx([19, 144, 161, 283])


@pytest.mark.parametrize(
    ("keys", "text", "cause"),
    [
        ({"time.start": datetime(2030, 1, 1)}, LOGS["sessions"], "Set from"),
        ({"demand.scale": 2}, LOGS["sessions"], "no scale"),
        ({}, "time,vehicles\n" + "".join(f"2024-05-13 {h:02}:00,5\n" for h in range(24)), "table of counts"),
    ],
    ids=["another day", "a scale", "counts"],
)
def test_what_cannot_be_replayed_is_refused(load_small, keys, text, cause):
    with pytest.raises(InputError, match=cause):
        load_small({**REPLAY, **keys}, log=text)
