"""Pages in headless Chromium. `visit` fails a test on any console message or request."""

from dataclasses import replace

import pytest

import swapway
from swapway import plots

PHONE = 390
MARKS = ".point, .js-line, .hm image, .sankey-link"
DOTS = "plot => [...plot.querySelectorAll('.scatterlayer .point')].map(dot => dot.getAttribute('transform'))"
NAMES = "</script><i>", "<a href='#'>a</a>", "%{x} $b$ &amp;"


def check_drawn(page, least):
    shown = page.locator(".plot:visible").evaluate_all(
        f"plots => plots.map(plot => [plot.ariaLabel, plot.querySelectorAll('{MARKS}').length])"
    )
    assert len(shown) >= least
    assert [title for title, marks in shown if not marks] == []
    assert page.locator("canvas").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert not {"nan", "NaN", "undefined", "None"} & set(page.locator("body").inner_text().split())


def test_a_run_is_drawn_in_local_time_and_play_moves_the_vehicles(visit, by_hand):
    page = visit(by_hand)
    check_drawn(page, 15)
    assert page.locator("[aria-label='Purchased power'] .xtick text").first.text_content() == "06:00Mon 3 Jun"
    plot = page.locator(".film .plot")
    # One step of play from 06:28, into the minute in which vehicle 1 begins to wait.
    page.locator(".film input").fill("14")
    page.locator(".play").evaluate("button => { button.click(); button.click(); }")
    plot.locator(".textpoint", has_text="+1").wait_for()
    page.locator(".film input").fill("20")
    assert page.locator(".clock").inner_text() == "Mon 03 Jun 06:40"
    plot.locator(".textpoint", has_text="+1").wait_for(state="detached")
    before = plot.evaluate(DOTS)
    page.click(".play")
    page.locator(".clock", has_not_text="06:4").wait_for()
    page.click(".play")
    after = plot.evaluate(DOTS)

    def across(dot):
        return float(dot.removeprefix("translate(").split(",")[0])

    assert across(after[0]) > across(before[0])
    assert page.locator(".play").inner_text() == "Play"


def test_a_network_with_outages_and_a_warm_up_fits_a_phone(visit):
    outages = [{"station": "Midtown", "start_h": 7, "hours": 2}, {"kind": "grid", "start_h": 3, "hours": 1}]
    keys = {"time.hours": 9, "time.warmup_hours": 2, "outages": outages}
    page = visit(swapway.simulate(swapway.load("network", keys), "offpeak"), PHONE)
    check_drawn(page, 14)
    assert "The shaded warm-up is left out" in page.inner_text("main")


def test_forty_stations_fit_a_phone(visit, small):
    posts = {f"S{number}": 25 * number for number in range(40)}
    trips = [(number / 10, f"S{number}", f"S{(number + 20) % 40}", 0.2) for number in range(40)]
    run = swapway.simulate(small({"network.corridor_km": posts, "stations.at": list(posts)}, trips), "asap")
    page = visit(run, PHONE)
    check_drawn(page, 12)
    assert page.locator("[aria-label='Purchased power'] .y2tick text").count() == 40


def test_a_run_without_a_vehicle_says_so(visit, small):
    page = visit(swapway.simulate(small(), "asap"))
    check_drawn(page, 10)
    assert page.inner_text("h1").startswith("No vehicle swapped")
    assert "No vehicle had to wait." in page.inner_text("main")


def test_a_comparison_draws_a_controller_s_flows_when_its_tab_opens(visit, small):
    flows = [{"origin": "A", "destination": "end", "per_hour": 3, "soc": 0.2}]
    page = visit(swapway.compare(small({"demand.flows": flows}), ["asap", "offpeak", "oracle"], 2, jobs=1))
    check_drawn(page, 10)
    assert page.locator(".sankey").count() == 1
    page.click("main .choices button[aria-pressed=false]")
    page.wait_for_selector("body[aria-busy=false]")
    check_drawn(page, 10)
    assert (page.locator(".sankey").count(), page.locator(".sankey:visible").count()) == (2, 1)


def test_a_sweep_of_two_keys_fits_a_phone(visit, small):
    flows = [{"origin": "A", "destination": "end", "per_hour": 1, "soc": 0.2}]
    vary = {"demand.scale": [0, 1, 4], "stations.batteries": [2, 6]}
    page = visit(swapway.sweep(small({"demand.flows": flows}), vary, ["asap", "offpeak"], 2, jobs=1), PHONE)
    check_drawn(page, 12)
    assert page.locator("[aria-label='P95 wait under asap'] .heatmap-label").count() == 6


@pytest.mark.parametrize("kind", ["run", "comparison", "sweep"])
def test_names_stay_text(visit, small, made_up, kind):
    first, second, third = NAMES
    keys = {"name": first, "currency": "<i>$", "stations.at": [first, second]}
    keys["network.corridor_km"] = {first: 0, second: 100, third: 200}
    run = swapway.simulate(small(keys, [(0, first, third, 0.2)] * 2), "asap")
    results = {
        "run": replace(run, controller=second),
        "comparison": made_up(lambda *_: {}, NAMES, example=run),
        "sweep": made_up(lambda *_: {}, NAMES[:1], {first: list(NAMES), second: [third]}, example=run),
    }
    page = visit(results[kind])
    assert page.title() == f"{first} · Swapway"
    assert page.locator("i:not(.dot), svg a, tspan[style*=italic], a[href='#']").count() == 0
    labels = " ".join(page.locator("svg text").all_text_contents())
    assert all(name in labels for name in (*NAMES, "<i>$"))
    if kind == "run":
        page.evaluate("Plotly.Fx.hover(document.querySelector('.plot'), [{curveNumber: 10, pointNumber: 1}])")
        assert page.locator(".hovertext").text_content().startswith(f"{second}: ")


def test_the_notebook_s_animation_plays_with_plotly_s_own_button(visit, by_hand):
    page = visit(plots.animation(by_hand, start_h=1, hours=1).to_html(auto_play=False))
    page.click(".updatemenu-button >> nth=0")
    # The last frame is at 1:58, when vehicle 0 has driven for 82 minutes.
    page.wait_for_function("Math.round(document.querySelector('.js-plotly-plot')._fullData[6].x[0]) == 137")
    assert "07:" in page.locator(".slider-label").first.text_content()
