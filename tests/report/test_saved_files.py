"""Images and pages on disk."""

import struct

import pytest

import swapway
from swapway import plots


def test_a_png_has_the_size_asked_for(chromium, by_hand, tmp_path):
    pytest.importorskip("kaleido")
    figure = plots.animation(by_hand, hours=0.2)
    image = plots.save(figure, tmp_path / "map.png", width=600, scale=1.5).read_bytes()
    assert image[1:4] == b"PNG"
    assert struct.unpack(">I", image[16:20]) == (900,)
    assert figure.layout.sliders


def test_an_svg_holds_the_title_and_names(chromium, by_hand, tmp_path):
    pytest.importorskip("kaleido")
    image = plots.save(plots.sankey(by_hand), tmp_path / "flows.svg").read_text(encoding="utf-8")
    assert "From origins through stations" in image
    assert "release at A: 1" in image


def test_a_place_that_cannot_be_written_is_refused(by_hand, tmp_path):
    with pytest.raises(swapway.InputError, match="no image format"):
        plots.save(plots.waits(by_hand), tmp_path / "waits.docx")
    with pytest.raises(swapway.InputError, match="no folder"):
        plots.save(plots.waits(by_hand), tmp_path / "absent" / "waits.png")
    with pytest.raises(swapway.InputError, match="a folder that exists"):
        plots.write_report(by_hand, tmp_path)


def test_a_stored_run_gives_the_same_page(by_hand, tmp_path):
    stored = swapway.open_results(by_hand.save(tmp_path / "run"))
    first, second = (
        plots.write_report(run, tmp_path / "page.html").read_bytes() for run in (by_hand, stored)
    )
    assert hash(first) == hash(second)


def test_a_stored_run_is_drawn_without_running_the_classes_that_it_names(small, tmp_path):
    code, ran = tmp_path / "mine.py", tmp_path / "ran"
    code.write_text(
        f"open({str(ran)!r}, 'w').close()\n"
        "class Queue:\n    def priority(self, visit): return visit.soc\n"
        "class Driver:\n    def choose(self, vehicle, offers, rng): return vehicle.stops\n"
    )
    keys = {"stations.queue": f"{code}:Queue", "demand.driver": f"{code}:Driver"}
    swapway.simulate(small(keys, [(0, "A", "end", 0.2)] * 2), "asap").save(tmp_path / "run")
    ran.unlink()
    page = plots.write_report(swapway.open_results(tmp_path / "run"), tmp_path / "page.html")
    assert "mine.py:Driver" in page.read_text(encoding="utf-8") and not ran.exists()
