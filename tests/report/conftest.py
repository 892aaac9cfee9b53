"""Results whose figures are known by arithmetic, and a browser to draw them in."""

import shutil
from itertools import product
from types import SimpleNamespace

import pandas as pd
import pytest

import swapway
from swapway.control.registry import make_controller
from swapway.experiments.study import Study
from swapway.report.page.html import write_report

FLAGS = "--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"


class Releasing:
    """As asap, but vehicle 2 releases at A and refills at B, and a swap at A is said to cost the hour."""

    def __init__(self):
        self.rule, self.hour = make_controller("asap"), 0

    def plan(self, snapshot):
        plan = self.rule.plan(snapshot)
        if self.hour == 0:
            plan.stops[2] = swapway.Stop("A", "release", saving=5.0), swapway.Stop("B")
        plan.marginal_cost["A"], self.hour = self.hour, self.hour + 1
        return plan


@pytest.fixture(scope="session")
def by_hand(small):
    """Four vehicles from A to the end, at 100 km/h.

    0 and 1 come to A together at 0.5 with 20%: they swap from 0.5 and from 0.6, and leave 0.1 later.
    2 comes at 0.9 with 80%, releases at A and refills at B. 3 enters at 2.0 and needs no swap.
    """
    trips = [
        (0.5, "A", "end", 0.2, False),
        (0.5, "A", "end", 0.2, False),
        (0.9, "A", "end", 0.8, True),
        (2.0, "A", "end", 0.9, False),
    ]
    keys = {"stations.at": ["A", "B"], "stations.batteries": 3, "stations.initial_soc": 0.9}
    keys |= {"time.start": "2024-06-03T06:00:00", "time.timezone": "Asia/Seoul"}
    keys |= {"demand.notice_min": 120, "control.reward_share": 0.8}
    return swapway.simulate(small(keys, trips), Releasing())


@pytest.fixture(scope="session")
def made_up(by_hand):
    """`made_up(figures, controllers, varied)` is a study of chosen numbers.

    `figures(controller, replication, *values)` gives the totals that differ from `by_hand`'s, or None
    for a failure. There is no through traffic unless it says so, and each visit waits `p95_wait_min`.
    """

    def study(figures, controllers, varied=None, runs=3, example=by_hand):
        varied, rows, stations, waits, failures = varied or {}, [], [], [], []
        for *values, controller, replication in product(*varied.values(), controllers, range(runs)):
            labels = dict(zip(varied, values, strict=True))
            labels |= {"controller": controller, "replication": replication}
            if (own := figures(controller, replication, *values)) is None:
                failures.append(labels | {"error": "it broke", "command": "swapway run again"})
                continue
            rows.append(labels | example.totals | {"through_cost": 0.0} | own)
            stations += [labels | {"station": name} | own for name, own in example.stations.items()]
            waits.append(labels | {"station": "A", "wait_min": rows[-1]["p95_wait_min"], "visits": 1})
        keys = [*varied, "controller", "replication"]
        return Study(
            runs=pd.DataFrame(rows, columns=[*keys, *example.totals]),
            stations=pd.DataFrame(
                stations, columns=[*keys, "station", *next(iter(example.stations.values()))]
            ),
            waits=pd.DataFrame(waits, columns=[*keys, "station", "wait_min", "visits"]),
            failures=pd.DataFrame(failures, columns=[*keys, "error", "command"]),
            services=pd.DataFrame(rows, columns=keys).merge(example.services, how="cross"),
            controllers=tuple(controllers),
            varied=varied,
            seed=0,
            replications=runs,
            scenario=example.scenario,
            examples={row["controller"]: example for row in rows},
            max_p95_wait_min=5.0,
        )

    return study


@pytest.fixture(scope="session")
def chromium():
    if not (path := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    return path


@pytest.fixture(scope="module")
def tab(chromium):
    """A browser tab without a network. It is shared, as a new one takes seconds."""
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_context(timezone_id="America/Denver", offline=True).new_page()
        page.set_default_timeout(120_000)
        yield page
        browser.close()


@pytest.fixture(scope="module")
def loads(tab, tmp_path_factory):
    """The tab's one file, the result that it shows, and all that it has said or asked for besides."""
    state = SimpleNamespace(path=tmp_path_factory.mktemp("tab") / "report.html", shown=None, faults=[])
    own = state.path.as_uri(), "data:", "blob:"
    tab.on("request", lambda asked: asked.url.startswith(own) or state.faults.append(asked.url))
    tab.on("console", lambda said: state.faults.append(said.text))
    tab.on("pageerror", lambda error: state.faults.append(str(error)))
    return state


@pytest.fixture
def visit(tab, loads):
    """`visit(result)` opens its page, unless the test before left it open. A load takes seconds.

    The test fails on any console message, error or request.
    """

    def opened(result, width=1200):
        if loads.shown is not result or tab.viewport_size["width"] != width:
            tab.goto("about:blank")  # or the change of width would draw the last page again
            loads.path.unlink(missing_ok=True)  # a page that a test wrote itself would not be replaced
            if isinstance(result, str):
                loads.path.write_text(result, encoding="utf-8")
            else:
                write_report(result, loads.path)
            tab.set_viewport_size({"width": width, "height": 900})
            tab.goto(loads.path.as_uri())
            tab.wait_for_selector("body:not([aria-busy=true]) .main-svg")
            loads.shown = result
        return tab

    loads.faults.clear()
    yield opened
    assert loads.faults == []
