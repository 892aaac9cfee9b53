"""Pages in headless Chromium. `visit` fails a test on any console message or request."""

import re
import shutil
import subprocess
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

import swapway
from swapway import plots
from swapway.report.figures.journal import for_journal

PHONE = 390
MARKS = ".point, .js-line, .hm image, .sankey-link"
DOTS = """plot => Object.fromEntries([...plot.querySelectorAll('.scatterlayer .point')]
    .filter(dot => dot.__data__.id && dot.__data__.x > -1000)
    .map(dot => [dot.__data__.id, dot.transform.baseVal[0]?.matrix.e])
    .map(([id, px]) => [id, Math.round(plot._fullLayout.xaxis.p2d(px))]))"""
OVERFLOWING = "all => all.filter(one => one.scrollWidth > one.clientWidth + 1).map(one => one.innerText)"
NAMES = "</script><i>", "<a href='#'>a</a>", "%{x} $b$ &amp;"
MARKED_UP = {"name": NAMES[0], "currency": "<i>$", "stations.at": list(NAMES[:2])}
MARKED_UP["network.corridor_km"] = dict(zip(NAMES, (0, 100, 200), strict=True))


def check_drawn(page, least):
    shown = page.locator(".plot:visible").evaluate_all(
        f"plots => plots.map(plot => [plot.ariaLabel, plot.querySelectorAll('{MARKS}').length])"
    )
    assert len(shown) >= least
    assert [title for title, marks in shown if not marks] == []
    assert page.locator("canvas").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator(".rows:visible, td:visible").evaluate_all(OVERFLOWING) == []
    assert not {"nan", "NaN", "undefined", "None"} & set(page.locator("body").inner_text().split())


def check_prints_whole(page, paper, folder):
    """All numbers in figures and tables reach the PDF, on light sheets that do not end in a heading."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext and pdftoppm on the PATH")
    # As the browser begins to print, and after the page's own listener.
    page.evaluate(
        """() => { addEventListener("beforeprint", () => {
            const texts = parts => [...document.querySelectorAll(parts)].filter(one => one.checkVisibility());
            window.printed = {
                labels: texts(".xtick text, .legendtext, .bartext, .node-label, td, td *").flatMap(
                    part => [...part.childNodes].filter(node => node.nodeType == 3).map(node => node.data)),
                headings: texts("h2, h3, .intro, figcaption p").map(part => part.textContent),
            }}, {once: true}) }"""
    )
    page.pdf(path=(pdf := folder / f"{paper}.pdf"), format=paper, print_background=True)
    text = subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True, check=True).stdout.decode()
    printed = page.evaluate("printed")
    wanted = Counter(re.findall(r"\d[\d,.:]*", " ".join(printed["labels"])))
    assert wanted.total() > 50 and wanted - Counter(re.findall(r"\d[\d,.:]*", text)) == Counter()
    for number, sheet in enumerate(text.split("\f")[:-2], 1):
        last_line = sheet.strip().splitlines()[-1]
        assert last_line not in [heading for heading in printed["headings"] if "No " not in heading]
        one_sheet = ["pdftoppm", "-gray", "-r", "6", "-f", str(number), "-l", str(number), pdf]
        shades = subprocess.run(one_sheet, capture_output=True, check=True).stdout.split(b"\n", 3)[3]
        assert sum(shade < 100 for shade in shades) < 0.1 * len(shades)
    assert not page.locator("body.printing").count()


def downloaded(page, title, kind):
    with page.expect_download() as download:
        page.locator(f".card:has(h3:text-is('{title}')):visible button[value={kind}]").click()
    return download.value.suggested_filename, download.value.path()


def kilometres(page, expected):
    """Whether the dots, by vehicle, come to stand as expected."""
    for _ in range(600):
        if expected(page.locator(".film .plot").evaluate(DOTS)):
            return True
        page.wait_for_timeout(50)
    return False


def test_a_run_is_drawn_in_local_time_and_play_moves_the_vehicles(visit, by_hand):
    page = visit(by_hand)
    check_drawn(page, 15)
    assert page.locator("[aria-label='Purchased power'] .xtick text").first.text_content() == "06:00Mon 3 Jun"
    plot = page.locator(".film .plot")
    # One step of play from 06:28, into the minute in which vehicle 1 begins to wait.
    page.locator(".film input").fill("14")
    page.locator(".play").evaluate("button => { button.click(); button.click(); }")
    plot.locator(".textpoint", has_text="+1").wait_for()
    # Vehicle 2, which the first picture showed, must not be left standing.
    page.locator(".film input").fill("24")
    assert page.locator(".clock").inner_text() == "Mon 03 Jun 06:48"
    assert kilometres(page, lambda km: km == {"0": 20, "1": 10})
    page.click(".play")
    assert kilometres(page, lambda km: km.get("0", 0) > 30)
    page.click(".play")
    assert page.locator(".play").inner_text() == "Play"


def test_a_run_prints_whole_on_letter(visit, by_hand, tmp_path):
    check_prints_whole(visit(by_hand), "Letter", tmp_path)


def test_a_figure_and_a_table_give_up_their_numbers(visit, by_hand):
    page = visit(by_hand)
    name, path = downloaded(page, "Waits", "csv")
    assert name.endswith("-waits.csv")
    assert pd.read_csv(path).query("Series == 'Longest'")["Wait (min)"].tolist() == pytest.approx([6, 0])
    assert r"\textbf{System cost}" in downloaded(page, "Costs", "tex")[1].read_text()
    page.evaluate("addEventListener('copy', event => window.copied = event.clipboardData.getData('text'))")
    page.locator(".card:has(h3:text-is('Costs')) button:text('Copy')").click()
    copied = dict(line.split("\t") for line in page.evaluate("copied").splitlines())
    brought = by_hand.totals["stock_adjustment"] - by_hand.totals["stock_used_cost"]
    assert float(copied["Energy that drivers brought"]) == pytest.approx(brought, abs=0.05)


def check_names_stay_text(page):
    assert page.title() == f"{NAMES[0]} · Swapway"
    assert page.locator("i:not(.dot), svg a, tspan[style*=italic], a[href='#']").count() == 0
    labels = " ".join(page.locator("svg text").all_text_contents())
    assert all(name in labels for name in (*NAMES, "<i>$"))


@pytest.fixture(scope="module")
def network():
    """A run with outages and a warm-up, on a network whose first stations have names like markup."""
    outages = [{"station": "Midtown", "start_h": 7, "hours": 2}, {"kind": "grid", "start_h": 3, "hours": 1}]
    keys = {"time.hours": 9, "time.warmup_hours": 2, "outages": outages, "name": NAMES[0], "currency": "<i>$"}
    run = swapway.simulate(swapway.load("network", keys), "offpeak")
    labels = run.nodes["node"].replace(dict(zip(run.stations, NAMES, strict=False)))
    return replace(run, controller=NAMES[1], nodes=run.nodes.assign(label=labels))


def test_a_network_with_outages_and_a_warm_up_fits_a_phone(visit, network):
    page = visit(network, PHONE)
    check_drawn(page, 14)
    assert "The shaded warm-up is left out" in page.inner_text("main")


def test_a_run_s_names_stay_text(visit, network):
    page = visit(network, PHONE)
    check_names_stay_text(page)
    page.locator(".film .plot").evaluate(
        "plot => Plotly.Fx.hover(plot, [{curveNumber: plot.data.length - 2, pointNumber: 1}])"
    )
    assert page.locator(".hovertext").text_content().startswith(f"{NAMES[1]}: ")


def test_a_click_on_the_map_opens_the_station_and_marks_it(visit, network):
    page = visit(network, PHONE)
    discs = page.locator("[aria-label='Traffic and swaps'] .trace:nth-last-child(2) .point")
    discs.nth(2).hover(force=True)
    page.locator(".hovertext", has_text=f"{NAMES[2]}: ").wait_for()
    discs.nth(2).click(force=True)
    page.locator("h3:visible", has_text=f"Station {NAMES[2]}").wait_for()
    page.locator("[aria-label='Traffic and swaps'] .annotation", has_text=NAMES[2]).wait_for()


def test_forty_stations_fit_a_phone_and_paper_and_can_be_searched(visit, small, tmp_path):
    posts = {f"S{number}": 25 * number for number in range(40)}
    trips = [(number / 10, f"S{number}", f"S{(number + 20) % 40}", 0.2) for number in range(40)]
    run = swapway.simulate(small({"network.corridor_km": posts, "stations.at": list(posts)}, trips), "asap")
    page = visit(run, PHONE)
    check_drawn(page, 12)
    assert page.locator("[aria-label='Purchased power'] .y2tick text").count() == 40
    page.fill(".search", "s37")
    assert page.locator(".choices button:visible").all_inner_texts() == ["S37"]
    page.locator("[aria-label='Station S37'] .js-line").first.wait_for(state="attached")
    page.wait_for_selector("body[aria-busy=false]")
    check_prints_whole(page, "A4", tmp_path)


def test_a_run_without_a_vehicle_says_so(visit, small):
    page = visit(swapway.simulate(small(), "asap"))
    check_drawn(page, 10)
    assert page.inner_text("h1").startswith("No vehicle swapped")
    assert "No vehicle had to wait." in page.inner_text("main")


@pytest.fixture(scope="module")
def comparison(made_up, small):
    """With plugs, two packs and two classes, and names like markup for all of them."""
    costs = dict(zip((*NAMES[:2], "oracle"), (120, 110, 100), strict=True))
    classes = {NAMES[0]: {"pack": NAMES[2]}, NAMES[1]: {"uses": ["plug"]}}
    keys = {"demand.classes": {name: {"kwh_per_km": 0.1} | own for name, own in classes.items()}}
    keys |= {"packs": {NAMES[2]: {"capacity_kwh": 50}}, "stations.plugs": 1, "stations.plug_kw": 50}
    trips = [(0, NAMES[0], NAMES[2], 0.2, "no", name) for name in NAMES[:2] * 2]
    example = swapway.simulate(small(MARKED_UP | keys, trips), "asap")
    return made_up(
        lambda name, at: {"system_cost": costs[name] * (1 + at / 10)}, list(costs), example=example
    )


def test_a_comparison_s_names_stay_text(visit, comparison):
    check_names_stay_text(visit(comparison))


def test_a_comparison_prints_whole_on_a4(visit, comparison, tmp_path):
    check_prints_whole(visit(comparison), "A4", tmp_path)


def test_an_image_from_the_page_has_its_own_name_its_title_and_its_baseline(visit, comparison):
    page = visit(comparison)
    name, path = downloaded(page, "Gap to the oracle", "svg")
    assert name == "script-i-gap-to-the-oracle.svg" and ">Gap to the oracle<" in path.read_text()
    name, path = downloaded(page, f"Saving against {NAMES[0]}", "png")
    assert name == "script-i-saving-against-script-i.png" and path.read_bytes()[1:4] == b"PNG"


def test_another_controller_s_tab_draws_its_flows_and_keeps_the_clock(visit, comparison):
    page = visit(comparison)
    check_drawn(page, 10)
    assert page.locator(".sankey").count() == 1
    page.locator(".film input:visible").fill("20")
    page.click("main [data-kind=controller] > .choices button[aria-pressed=false]")
    page.wait_for_selector("body[aria-busy=false]")
    check_drawn(page, 10)
    assert (page.locator(".sankey").count(), page.locator(".sankey:visible").count()) == (2, 1)
    assert page.locator("header [aria-pressed=true]").inner_text() == NAMES[0]
    assert page.locator(".clock:visible").inner_text().endswith("00:40")


@pytest.mark.filterwarnings("ignore:Some waits cost", "ignore:name had no effect")
def test_a_sweep_of_two_keys_fits_a_phone_and_its_names_stay_text(visit, small):
    flows = [{"origin": NAMES[0], "destination": NAMES[2], "per_hour": 1, "soc": 0.2}]
    vary = {"demand.scale": [0, 1, 4], "name": list(NAMES[1:])}
    study = swapway.sweep(small(MARKED_UP | {"demand.flows": flows}), vary, ["asap", "offpeak"], 2, jobs=1)
    key = {"name": f"{NAMES[0]} as a key"}
    tables = {name: getattr(study, name).rename(columns=key) for name in ("runs", "stations", "waits")}
    varied = {key.get(name, name): values for name, values in vary.items()}
    page = visit(replace(study, varied=varied, busiest_examples={}, **tables), PHONE)
    check_drawn(page, 12)
    assert page.locator("[aria-label$='station under asap'] .heatmap-label").count() == 6
    check_names_stay_text(page)


def test_the_notebook_s_animation_plays_with_plotly_s_own_button(visit, by_hand):
    page = visit(plots.animation(by_hand, start_h=1, hours=0.25).to_html(auto_play=False))
    page.click(".updatemenu-button >> nth=0")
    # The last frame is at 1:14, when vehicle 0 has driven for 38 minutes.
    page.wait_for_function("Math.round(document.querySelector('.js-plotly-plot')._fullData[6].x[0]) == 63")
    page.wait_for_function("document.querySelector('.slider-label').textContent.endsWith('07:14')")


def test_nothing_is_clipped_in_a_journal_s_column(visit, by_hand, comparison):
    figures = [
        draw(by_hand) for draw in (plots.battery, plots.cost_bridge, plots.soc_heatmap, plots.arrivals)
    ]
    figures += [draw(comparison) for draw in (plots.power, plots.savings, plots.cost_split, plots.stays)]
    first, *others = map(for_journal, figures)
    parts = [
        first.to_html(full_html=False),
        *(one.to_html(full_html=False, include_plotlyjs=False) for one in others),
    ]
    page = visit(f"<!doctype html><meta charset=utf-8>{''.join(parts)}")
    sizes = page.locator(".js-plotly-plot").evaluate_all("plots => plots.map(plot => plot._fullLayout.width)")
    assert sizes == [3.5 * 96] * len(figures)
    clipped = """texts => texts.filter(text => {
        const [box, sheet] = [text, text.ownerSVGElement].map(part => part.getBoundingClientRect());
        return box.width && (box.left < sheet.left - 1 || box.right > sheet.right + 1
            || box.top < sheet.top - 1 || box.bottom > sheet.bottom + 1);
    }).map(text => text.textContent)"""
    assert page.locator(".main-svg text").evaluate_all(clipped) == []
    assert page.locator(".scrollbar[height]:not([height='0'])").count() == 0  # of a legend that has no room


def test_a_sizing_says_that_it_missed_the_target_and_why_and_fits_a_phone(visit, small):
    keys = {"stations.at": ["B"], "stations.bays": 1, "stations.swap_min": 4, "time.interval_min": 720}
    with pytest.warns(UserWarning, match="No size"):
        sizing = swapway.size(small(keys, [(0, "A", "end", 0.35)] * 2), 1, "asap", 1, jobs=1)
    page = visit(sizing, PHONE)
    check_drawn(page, 3)
    assert page.locator("h1").inner_text().startswith("No size was found")
    assert "One bay at B cannot get below the target" in page.locator(".lead").inner_text()
