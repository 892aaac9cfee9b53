"""Runs, studies and pages in folders that hold the user's files too."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import swapway
from swapway import InputError
from swapway.report.page.html import write_report

STORED = Path(__file__).parents[2] / "experiments" / "stored"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def compare(scenario, out, controllers="asap", runs=1, **options):
    return swapway.compare(scenario, controllers, runs, jobs=1, out=out, **options)


def test_a_table_that_was_a_result_and_is_now_an_input_is_kept(tiny, tmp_path):
    swapway.simulate(tiny, "asap").save(out := tmp_path / "out", csv=True)
    links = (out / "links.csv").read_bytes()
    run = swapway.simulate(tiny.changed({"network": {"file": str(out / "links.csv")}}), "asap")
    for result in run, swapway.open_results(run.save(tmp_path / "stored")):
        with pytest.raises(InputError, match=r"links\.csv is one of the scenario's inputs"):
            result.save(out, csv=True, overwrite=True)
    run.save(out, overwrite=True)
    assert {path.name: path.read_bytes() for path in out.glob("*.csv")} == {"links.csv": links}


@pytest.mark.parametrize(
    "name",
    [
        "study.json",
        "replications.jsonl",
        "summary.json",
        "runs.parquet",
        "paired.csv",
        "example-runs",
        "sizing.json",
        "scenario.toml",
    ],
)
def test_a_study_is_refused_before_it_runs_and_leaves_nothing(tiny, gate, tmp_path, name):
    (out := tmp_path / "out").mkdir()
    (out / name).write_text('{"title": "mine"}')
    for overwrite in False, True:
        with pytest.raises(InputError, match=name):
            swapway.size(tiny, 5, gate.controller, 1, jobs=1, out=out, csv=True, overwrite=overwrite)
    assert contents(out) == {out / name: b'{"title": "mine"}'}
    assert gate.starts() == 0


def test_going_on_and_starting_anew_leave_the_users_files(tiny, tmp_path):
    compare(tiny, out := tmp_path / "out", "asap,offpeak", csv=True)
    names = "summary.csv", "report.html", ".lock", "example-runs/notes", "example-runs/asap/trips.parquet"
    mine = {out / name: b"mine" for name in names}
    for path in mine:
        path.write_text("mine")
    compare(tiny, out, "asap,offpeak", runs=2)
    assert len(pd.read_csv(out / "runs.csv")) == 4
    assert list(swapway.open_results(out).examples) == ["asap", "offpeak"]
    study = compare(tiny, out, seed=1, overwrite=True)
    assert swapway.open_results(out).examples["asap"].seed == 1
    assert not (out / "runs.csv").exists() and not (out / "example-runs/offpeak").exists()
    study.save(out, overwrite=True)
    assert mine.items() <= contents(out).items()


def test_a_link_among_the_examples_is_not_followed(tiny, tmp_path):
    compare(tiny, out := tmp_path / "out")
    kept = (out / "example-runs/asap").rename(tmp_path / "kept")
    (out / "example-runs/asap").symlink_to(kept)
    before = contents(kept)
    compare(tiny, out, seed=1, overwrite=True)
    assert contents(kept) == before


def test_a_journal_with_the_users_note_is_added_to_and_never_deleted(tiny, tmp_path):
    compare(tiny, tmp_path)
    with (journal := tmp_path / "replications.jsonl").open("a") as file:
        file.write("my note")
    compare(tiny, tmp_path, runs=2)
    assert journal.read_text().splitlines()[1:-1] == ["my note"]
    with pytest.raises(InputError, match=r"replications\.jsonl has changed"):
        compare(tiny, tmp_path, overwrite=True)


def test_a_finished_study_needs_no_journal_to_be_kept(tiny, tmp_path):
    study = compare(tiny, tmp_path)
    (tmp_path / "replications.jsonl").unlink()
    for scenario, reason in (tiny, "leaves out"), (tiny.changed({"stations.bays": 2}), "another scenario"):
        with pytest.raises(InputError, match=reason):
            compare(scenario, tmp_path, "offpeak")
    assert compare(tiny, tmp_path).runs.equals(study.runs)


def test_a_page_replaces_only_a_page_of_ours_or_an_empty_file(tmp_path):
    run, page = swapway.open_results(STORED / "run-1"), tmp_path / "page.html"
    page.touch()
    write_report(run, write_report(run, page))
    page.write_bytes(edited := page.read_bytes().replace(b"tiny", b"mine"))
    with pytest.raises(InputError, match="has changed"):
        write_report(run, page)
    assert page.read_bytes() == edited


def test_in_a_run_of_release_1_a_csv_is_ours_only_if_it_is_as_written(tiny, tmp_path):
    out = shutil.copytree(STORED / "run-1", tmp_path / "out")
    shutil.copytree(STORED / "csv-1/run", out, dirs_exist_ok=True)
    (out / "links.csv").write_bytes((out / "links.csv").read_bytes() + b"A,B,1,1\n")
    (out / "report.html").write_text("<html>mine</html>")
    swapway.simulate(tiny, "offpeak").save(out, overwrite=True)
    assert swapway.open_results(out).controller == "offpeak"
    assert {path.name for path in out.iterdir() if path.suffix in (".csv", ".html")} == {
        "links.csv",
        "report.html",
    }


def test_in_a_run_of_release_1_a_replaced_table_is_the_users(tiny, tmp_path):
    out = shutil.copytree(STORED / "run-1", tmp_path / "out")
    pd.DataFrame({"mine": [1]}).to_parquet(out / "trips.parquet")
    with pytest.raises(InputError, match=r"trips\.parquet is not recorded"):
        swapway.simulate(tiny, "asap").save(out, overwrite=True)


@pytest.mark.parametrize("finished", [True, False])
def test_a_study_of_release_1_is_replaced_whole(tiny, tmp_path, finished):
    out = shutil.copytree(STORED / "study-1", tmp_path / "out")
    if finished:
        shutil.copytree(STORED / "csv-1/study", out, dirs_exist_ok=True)
    else:
        for path in *out.glob("*.parquet"), out / "summary.json", out / "scenario.json":
            path.unlink()
    compare(tiny, out, overwrite=True)
    assert not list(out.glob("*.csv")) and [path.name for path in out.glob("example-runs/*")] == ["asap"]
    assert (out / "replications.jsonl").read_text().count("\n") == 1
