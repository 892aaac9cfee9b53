"""Images and pages on disk."""

import struct

import pandas as pd
import pytest

import swapway
from swapway import plots
from swapway.report.figures.journal import for_journal


def test_a_png_has_the_size_asked_for(chromium, by_hand, tmp_path):
    pytest.importorskip("kaleido")
    figure = plots.animation(by_hand, hours=0.2)
    image = plots.save(figure, tmp_path / "map.png", width=600, scale=1.5).read_bytes()
    assert image[1:4] == b"PNG"
    assert struct.unpack(">I", image[16:20]) == (900,)
    assert figure.layout.sliders


def test_an_svg_for_a_journal_is_a_column_wide_and_has_names_but_no_title(chromium, by_hand, tmp_path):
    pytest.importorskip("kaleido")
    image = plots.save(plots.waits(by_hand), tmp_path / "waits.svg", style="journal").read_text("utf-8")
    assert 'width="336"' in image and ">Wait (min)<" in image and ">Longest<" in image
    assert ">Waits<" not in image


@pytest.mark.parametrize(
    ("key", "title"),
    [
        ("stations.grid_kw", "Grid (kW)"),
        ("demand.flows.east.per_hour", "Vehicles per hour"),
        ("costs.battery_per_kwh", "Battery per kWh"),
    ],
)
def test_a_journal_s_axis_names_a_swept_key_in_words(made_up, key, title):
    curve = plots.sweep_curve(made_up(lambda *_: {}, ["a"], {key: [1, 2]}))
    assert (curve.layout.xaxis.title.text, for_journal(curve).layout.xaxis.title.text) == (key, title)


def test_a_figure_s_csv_has_its_points_with_their_intervals_and_names(made_up, by_hand, tmp_path):
    def saved(figure):
        return pd.read_csv(plots.save(figure, tmp_path / "data.csv"))

    # The saving is 49, 50 and 51, whose Student interval is 50 ± 4.303 / √3.
    study = made_up(lambda name, at: {"system_cost": 100 - (49 + at) * (name == "=b")}, ["a", "=b"])
    (mean,) = saved(plots.savings(study)).query("Series == 'Mean'").to_dict("records")
    assert mean["Name"] == "'=b"
    ends = [mean[f"Saving against a (USD){end}"] for end in (", low", "", ", high")]
    assert ends == pytest.approx([47.516, 50, 52.484], abs=1e-3)
    hourly = saved(plots.power(by_hand)).query("Quantity == 'Power (kW)'").groupby("Panel")["Value"].sum()
    assert hourly.to_dict() == pytest.approx(
        {name: own["import_kwh"] for name, own in by_hand.stations.items()}
    )
    assert saved(plots.soc_heatmap(by_hand, "A")).iloc[24].tolist() == ["2024-06-03T06:32:00", 90, 90, 20]
    assert saved(plots.sankey(by_hand)).query("To == 'release at A'")["Vehicles"].tolist() == [1]


def test_the_paper_s_table_3_is_saved_as_numbers_and_as_latex(made_up, tmp_path):
    study = made_up(lambda name, at: {"energy_cost": -1500 + at, "total_cost": 2000}, ["m_1", "50%"])
    study.examples.clear()
    table = pd.read_csv(plots.save_table(study, "Costs by station", tmp_path / "costs.csv"))
    assert list(table)[:5] == ["Cost (USD)", "Station", "m_1", "m_1, low", "m_1, high"]
    assert table.iloc[0].tolist()[:5] == ["Energy", "All", -1499, -1501, -1497]
    lines = plots.save_table(study, "Costs by station", tmp_path / "costs.tex").read_text().splitlines()
    assert r"Cost (USD) & Station & m\_1 & 50\% \\" in lines and r"\begin{tabular}{llrr}" in lines
    assert lines[8].startswith(r"\textbf{Energy} & \textbf{All} & \textbf{$-$1,499 $\pm$ 2}")
    with pytest.raises(swapway.InputError, match="Did you mean 'Costs by station'"):
        plots.save_table(study, "Cost by station", tmp_path / "costs.csv")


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
