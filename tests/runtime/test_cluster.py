"""A real Dask scheduler and two workers, all on loopback."""

import importlib
import os
import shutil
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from pandas.testing import assert_frame_equal

import swapway
from swapway.core import own_code
from swapway.runtime import cluster, pools

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

LOOPBACK = "127.0.0.1"
PARTS = "import rates\nclass Flat:\n def rate(self, soc, power_kw): return soc * rates.PER_H"


@pytest.fixture
def scheduler(tmp_path):
    keys = {"host": LOOPBACK, "protocol": "tcp", "dashboard_address": f"{LOOPBACK}:0"}
    with distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **keys) as local:
        yield local.scheduler_address


@pytest.fixture
def worker(scheduler, python, tmp_path):
    places = (
        "--host",
        LOOPBACK,
        "--dashboard-address",
        f"{LOOPBACK}:0",
        "--local-directory",
        tmp_path / "dask",
    )
    plain = "--no-dashboard", "--no-nanny", "--nthreads", 1
    return lambda: python("-m", "distributed.cli.dask_worker", scheduler, *places, *plain)


def test_a_study_outlives_a_worker_and_needs_no_shared_disk(
    tiny, gate, scheduler, worker, tmp_path, monkeypatch
):
    class LastFirst:
        def priority(self, visit):
            return -visit.arrive_h

    monkeypatch.setattr(sys, "path", list(sys.path))
    home = tmp_path / "home"
    home.mkdir()
    shutil.copy(gate.folder / "gated.py", home)
    (home / "prices.csv").write_text(
        "time,price (USD/kWh)\n" + "".join(f"2024-01-01 {hour:02}:00,0.{hour + 1}\n" for hour in range(8))
    )
    monkeypatch.chdir(home)
    monkeypatch.setattr(cluster, "CONNECT_S", 120)
    (home / "parts.py").write_text(PARTS)
    (home / "rates.py").write_text("PER_H = 0.3")
    keys = {"wear.model": f"{home / 'parts.py'}:Flat", "stations.queue": LastFirst}
    scenario = tiny.changed(keys | {"grid.price_per_kwh": {"file": str(home / "prices.csv")}})
    controllers = ["gated.py:Gated", "offpeak"]
    here = swapway.compare(scenario, controllers, 6, jobs=1)
    (home / "prices.csv").unlink()
    (home / "parts.py").unlink()
    gate.starts()
    gate.shut()

    workers = [worker(), worker()]
    client = distributed.Client(scheduler, set_as_default=False, timeout=120)
    with client, ThreadPoolExecutor(1) as thread:
        client.wait_for_workers(2, timeout=120)
        sockets = [one for each in workers for one in psutil.Process(each.pid).net_connections()]
        assert {one.laddr.ip for one in sockets} == {LOOPBACK}

        study = thread.submit(
            swapway.compare, scenario, controllers, 6, cluster=scheduler, out=tmp_path / "out"
        )
        try:
            held = gate.held(1)
            next(each for each in workers if each.pid in held).kill()
        finally:
            gate.open()
        there = study.result(120)
        assert gate.starts() > 6  # what the dead worker had was run again
        assert_frame_equal(there.runs, here.runs, check_exact=True)
        assert_frame_equal(there.examples["gated.py:Gated"].swaps, here.examples["gated.py:Gated"].swaps)

        more = swapway.compare(scenario, controllers, 7, cluster=client, out=tmp_path / "out")
        assert (gate.starts(), len(more.runs), client.status) == (1, 14, "running")


def test_a_crash_fails_alone_and_a_live_worker_runs_the_code_of_each_study(
    tiny, tmp_path, monkeypatch, request
):
    class Crash:
        def plan(self, snapshot):
            os._exit(1)

    def at_kw(kw):
        (tmp_path / "power.py").write_text(f"KW = {kw}")
        importlib.invalidate_caches()
        return swapway.simulate(tiny, Steady(kw)).totals["import_kwh"]

    class Steady:
        def __init__(self, kw=None):
            self.kw = kw

        def plan(self, snapshot):
            kw = self.kw or importlib.import_module("power").KW
            return swapway.Plan({one.id: kw for own in snapshot.stations.values() for one in own.batteries})

    monkeypatch.setattr(pools, "TRIES", 2)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    keys = {"host": LOOPBACK, "protocol": "tcp", "dashboard_address": f"{LOOPBACK}:0"}
    # So set, Dask gives up on all that is queued at the first death, as it otherwise does at the fourth.
    strict = {"dashboard": False, "allowed_failures": 0}
    local = distributed.LocalCluster(n_workers=1, threads_per_worker=1, scheduler_kwargs=strict, **keys)
    with local, distributed.Client(local, set_as_default=False) as client:
        with pytest.warns(UserWarning):
            study = swapway.compare(tiny, [Crash, "asap", "offpeak", "m1"], 1, cluster=client)
        assert study.failures["controller"].tolist() == ["Crash"]

        def charged():
            return swapway.compare(tiny, [Steady], 1, cluster=client).runs["import_kwh"].item()

        expected = [at_kw(5)]
        client.run(lambda: importlib.import_module("power").KW)  # the worker keeps this version
        expected.append(at_kw(9))
        assert charged() == expected[1] != expected[0]
        importlib.import_module("power").KW = 5
        request.addfinalizer(lambda: sys.modules.pop("power"))
        with pytest.warns(UserWarning, match=r"another power\.KW"):
            assert charged() == expected[0]

        monkeypatch.setitem(own_code._AT_IMPORT, "swapway.sim.new", (tmp_path / "new.py", "digest"))
        with pytest.raises(swapway.RunError, match="A worker has another version of Swapway's code"):
            swapway.compare(tiny, ["asap"], 1, cluster=client)


def test_a_worker_without_swapway_is_named_and_survives(tiny, scheduler, worker, tmp_path):
    # In the worker's working folder, this hides the installed package.
    (tmp_path / "swapway.py").write_text("raise ImportError('not installed')")
    process = worker()
    with distributed.Client(scheduler, set_as_default=False, timeout=120) as client:
        client.wait_for_workers(1, timeout=120)  # a study would wait for ever for one that failed to start
        with pytest.raises(swapway.RunError, match="cannot import Swapway: not installed"):
            swapway.compare(tiny, ["asap"], 1, cluster=client)
    assert process.poll() is None


def test_an_address_without_a_scheduler_is_bad_input(tiny, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        with pytest.raises(swapway.InputError, match="No Dask scheduler answers"):
            swapway.compare(tiny, ["asap"], 1, cluster=f"tcp://{LOOPBACK}:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("nonsense", ["", 8786])
def test_what_is_neither_address_nor_client_starts_no_cluster(tiny, nonsense):
    with pytest.raises(swapway.InputError, match="address or a Dask client"):
        swapway.compare(tiny, ["asap"], 1, cluster=nonsense)
