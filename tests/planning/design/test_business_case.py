"""Stages, cash flows, risks and the workbook, against arithmetic, plain appraisals and LibreOffice."""

import shutil
import subprocess
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from pytest import approx

import swapway
from swapway.planning.appraisal.assumptions import own_assumptions
from swapway.planning.appraisal.cash_flows import Life, Stage, rates_of_return
from swapway.planning.appraisal.stages import paid_equipment, stage_scenarios, with_stages
from swapway.report.page import outline
from swapway.report.text.business_case import returns
from swapway.scenario.schema.costs import Costs

DAYS = {"time.hours": 24, "time.interval_min": 1440, "time.start": datetime(2025, 6, 8)}
NAME = '=HYPERLINK("x")'
PRICES = {"station": 1000, "bay": 500, "charger": 50, "battery_per_kwh": 10, "connection_per_kw": 2}
PRICES |= {"running_per_year": 300, "fee_per_swap": 2, "price_per_kwh": 0.11, "life_years": 5}
PRICES |= {"discount_rate": 0.1, "tax_rate": 0.25, "grant": 400}
# One swap of 70 kWh a day at A. From 2029, B stands too, and sells another.
STAGED = DAYS | {
    "name": NAME,
    "currency": "<r>EUR</r>",
    "costs": PRICES,
    "stations.at": ["A", "B"],
    "stations.grid_kw": 50,
    "design.years": [
        {"year": 2027, "overrides": {"stations": {"at": ["A"], "batteries": 1}}},
        {"year": 2029, "overrides": {"costs.battery_per_kwh": 8}},
    ],
}
TRIPS = [(12, "A", "end", 0.2), (12, "B", "end", 0.2)]


def by_hand(price=0.11, rate=0.1, energy=0.1, battery=10):
    """The net cash flows of STAGED from 2026 to 2031, and their present value."""
    first, second = 1000 + 500 + 50 + 100 * battery + 100, 1600 + 3 * (50 + 800)
    each = 365 * (2 + 70 * (price - energy)) - 300
    early, late = (
        each - 0.25 * (each - (first - 400) / 5),
        2 * each - 0.25 * (2 * each - (first + second - 400) / 5),
    )
    net = [400 - first, early, early - second, late, late, late + second * 2 / 5]
    return net, sum(own / (1 + rate) ** age for age, own in enumerate(net))


def mean(result, metric):
    return result.totals[metric]["mean"]


@pytest.fixture(scope="module")
def staged(small, tmp_path_factory):
    folder, scenario = tmp_path_factory.mktemp("case"), small(STAGED, TRIPS)
    vary = {"costs.price_per_kwh": [0.09, 0.2], "costs.discount_rate": [0.05]}
    return swapway.appraise(scenario, "asap", jobs=1, out=folder, vary=vary), folder


def test_cash_flows_and_all_that_follows_are_those_of_a_calculation_by_hand(staged):
    result, (net, value) = staged[0], by_hand()
    flows = result.cash_flows
    assert flows["year"].tolist() == [2026, 2027, 2028, 2029, 2030, 2031]
    assert flows["capital"].tolist() == approx([2650, 0, 4150, 0, 0, 0])
    assert flows["revenue"].tolist() == approx(np.array([0, 1, 1, 2, 2, 2]) * 365 * (2 + 7.7))
    assert flows["net"].tolist() == approx(net)
    assert mean(result, "net_present_value") == approx(value)
    assert mean(result, "capital") == approx(6800) == result.purchases["cost"].sum()
    assert by_hand(rate=mean(result, "rate_of_return"))[1] == approx(0, abs=1e-6)
    assert by_hand(price=mean(result, "break_even_price"))[1] == approx(0, abs=1e-6)
    assert result.stages["served_share"].tolist() == [0.5, 1]


def test_what_changes_only_the_money_is_not_simulated_again(staged):
    result, folder = staged
    expected = by_hand(price=0.09), by_hand(price=0.2), by_hand(rate=0.05)
    assert result.risks["net_present_value"].tolist() == approx([value for _, value in expected])
    turns = result.turning_values["value"].tolist()
    assert turns == approx([mean(result, "break_even_price"), mean(result, "rate_of_return")])
    assert len((folder / "trials" / "replications.jsonl").read_text().splitlines()) == 2 * 12
    assert swapway.open_results(folder).summary() == result.summary()


def cells(path):
    book = openpyxl.load_workbook(path, data_only=True)
    return {(sheet.title, cell.coordinate): cell.value for sheet in book for row in sheet for cell in row}


def test_the_workbook_recalculates_to_its_own_values_and_follows_a_new_price(staged, tmp_path):
    if not (office := shutil.which("soffice")):
        pytest.skip("needs LibreOffice")
    written = staged[1] / "business-case.xlsx"
    book = openpyxl.load_workbook(written)  # saving it drops every stored value, so all must be calculated
    book.save(tmp_path / "same.xlsx")
    inputs = {row[0].value: row[3] for row in reversed(list(book["Assumptions"].iter_rows(min_row=5)))}
    for name, value in (
        ("Price of swapped energy", 0.2),
        ("Discount rate", 0.05),
        ("Price of electricity", 1.5),
        ("Batteries", 20),
    ):
        inputs[name].value = value
    book.save(tmp_path / "other.xlsx")
    command = [
        office,
        f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}",
        "--headless",
        "--convert-to",
        "xlsx",
    ]
    subprocess.run(
        [*command, "--outdir", "out", "same.xlsx", "other.xlsx"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    stored, same, other = (
        cells(written),
        cells(tmp_path / "out/same.xlsx"),
        cells(tmp_path / "out/other.xlsx"),
    )
    assert {key: own for key, own in stored.items() if own} == approx(
        {key: own for key, own in same.items() if own}, abs=1e-6
    )
    assert stored["Summary", "C6"] == approx(by_hand()[1])
    net, value = by_hand(0.2, 0.05, 0.15, 20)
    assert other["Summary", "C6"] == approx(value)
    assert other["Summary", "C7"] == approx(3 - sum(net[:4]) / net[4])
    assert by_hand(0.2, other["Summary", "C10"], 0.15, 20)[1] == approx(0, abs=1e-3)
    assert (same["Summary", "A1"], same["Summary", "B5"]) == (f"{NAME}: summary", "<r>EUR</r>")


def test_the_page_has_no_key_and_no_seed_above_its_foot(staged):
    page = outline.of(swapway.open_results(staged[1]))
    answer = page.answer
    tables = [block for section in page.sections for block in section.blocks if hasattr(block, "rows")]
    above = repr(
        [
            answer[:6],
            [
                (table.title, table.note, [cell[:2] for row in table.rows for cell in row.cells])
                for table in tables
            ],
        ]
    )
    assert not [
        word for word in ("seed", "costs.", "[costs]", "_per_", "nan") if word in above.replace("nance", "")
    ]
    assert "seed 0" in answer.foot[0] and "The stage of 2027 serves 50.0%." in answer.lead
    assert "turns positive with the price of swapped energy at 0.2" in answer.lead
    assert "Demand does not answer to price" in above
    assert "These returns count a grant of 400 <r>EUR</r> and 25% tax." in answer.lead
    assert "after 25% tax, with a grant of 400" in returns(staged[0]).note and "Service holds" in above


@pytest.mark.parametrize(
    ("key", "first", "value", "expected"),
    [
        ("stations.batteries", {"stations.batteries": 4}, 9, [5, 9]),
        ("costs.fee_per_swap", {"costs.fee_per_swap": 200}, 100, [100, Costs().fee_per_swap / 2]),
        ("costs.plug_price_per_kwh", {"costs.price_per_kwh": 0.8}, 0.4, [0.4, 0.2]),
    ],
)
def test_a_varied_key_moves_each_stage_in_proportion(small, key, first, value, expected):
    years = [{"year": 2027, "overrides": first}, {"year": 2029}]
    scenario = small({"stations.batteries": 8, "costs.price_per_kwh": 0.4, "design.years": years})
    (assumption,) = own_assumptions(scenario, {key: [value]})
    moved = [assumption.changes(own, value)[key] for own in stage_scenarios(scenario).values()]
    assert moved == approx(expected)


def life_of(small, costs, *margins):
    """A stage every two years, each with one more bay and so many swaps a year."""
    prices = (
        dict.fromkeys(PRICES, 0)
        | {"bay": 100, "fee_per_swap": 1, "life_years": 5, "discount_rate": 0.1}
        | costs
    )
    names = "energy", "demand_charge", "wear", "rewards", "sold_kwh", "sessions", "plug_kwh", "delay_cost"
    nothing = dict.fromkeys(names, np.zeros(1))
    worlds = [
        small(DAYS | {"costs": prices, "stations.bays": number + 1}, TRIPS) for number in range(len(margins))
    ]
    return Life(
        [Stage(2 * at, worlds[at], nothing | {"swaps": np.array([own])}) for at, own in enumerate(margins)]
    )


@pytest.mark.parametrize("life_years", [5, 4.5])
def test_one_stage_has_the_annuity_and_the_payback_of_one_everlasting_year(small, life_years):
    life = life_of(small, {"life_years": life_years}, 23)
    annuity = (1 - 1.1**-life_years) / 0.1
    assert life.metrics["net_present_value"][-1] == approx(23 * annuity - 100)
    assert (
        life.metrics["cost_per_swap"][-1] == approx(100 / annuity / 23) == life.metrics["break_even_fee"][-1]
    )
    assert life.returns()["payback_years"][-1] == approx(100 / 23)


def test_payback_waits_for_a_later_stage_that_goes_into_debt_again(small):
    """The first 100 are back after 1.25 years, but the second stage leaves 40 to earn from year 2."""
    assert life_of(small, {}, 80, 80).returns()["payback_years"][-1] == approx(2.5)


@pytest.mark.parametrize(
    ("net", "rates"),
    [
        ([-100, 230, -132], [0.1, 0.2]),
        ([-100, 50, -50], []),
        ([0, 10, 10], []),
        ([-100, 0, 81], [-0.1]),
        ([100, -110], []),
        ([0, 100, -110], []),
        ([0, -100, 110], [0.1]),
    ],
)
def test_a_rate_of_return_may_be_several_or_none(net, rates):
    assert rates_of_return(np.array(net, float)) == approx(rates)


def test_stages_that_are_written_come_back_with_their_sizes_outages_and_what_was_paid(small):
    outages = [{"station": "B", "start_h": 1, "hours": 1}]
    scenario = small(STAGED | {"design.paid": ["A"], "outages": outages}, TRIPS)
    sizes = {2027: {"A": {"batteries": 3}}, 2029: {"A": {"batteries": 5}, "B": {"batteries": 4}}}
    built = with_stages(scenario, sizes, {})
    stages = stage_scenarios(built)
    assert {
        year: {node: {"batteries": spec.batteries} for node, spec in own.stations.items()}
        for year, own in stages.items()
    } == sizes
    assert [(len(own.settings.outages), own.settings.costs.battery_per_kwh) for own in stages.values()] == [
        (0, 10),
        (1, 8),
    ]
    sums = dict.fromkeys(life_of(small, {}, 0).stages[0].sums, np.zeros(2))
    life = Life([Stage(year, own, sums) for year, own in stages.items()], paid_equipment(built))
    assert life.by_stage["capital"][0, -1] == 2 * (1000 + 50)  # A had one battery with its charger


def test_a_holiday_keeps_its_ratio_to_a_stage(small):
    flow = {"origin": "A", "destination": "end", "per_hour": 1}
    days = [{"name": "usual"}, {"name": "holiday", "per_year": 5, "overrides": {"demand.scale": 6}}]
    years = [{"year": 2027, "overrides": {"demand.scale": 0.5}}]
    (stage,) = stage_scenarios(
        small({"demand.flows": [flow], "demand.scale": 2, "design": {"days": days, "years": years}})
    ).values()
    assert (stage.settings.demand.scale, stage.settings.design.days[1].overrides) == (
        0.5,
        {"demand.scale": 1.5},
    )


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"design.years.1.overrides": {"stations.at": ["B"]}}, {}, "2029 lacks the station 'A' of 2027"),
        (
            {"design.years.0.overrides": {"stations.bays": 3}},
            {},
            "at 'A', bays fall from 3 in 2027 to 1 in 2029",
        ),
        ({"design.years.1.year": 2032}, {}, "2032 lies beyond costs.life_years"),
        ({"design.years.1.year": 2027}, {}, "needs its years in order"),
        ({"design.years.1.overrides": {"costs.grant": 1}}, {}, "cannot override costs.grant"),
        (
            {"design.years.1.overrides": {"demand.scael": 1}},
            {},
            "design.years: 2029: .*demand.scael: unknown key",
        ),
        ({"design.paid": ["B"]}, {}, "'B' is no station of the first stage"),
        ({}, {"vary": {"costs.bays": [1]}}, "costs.bays: unknown key"),
        ({}, {"vary": {"costs.tax_rate": [25]}}, "costs.tax_rate = 25"),
        ({}, {"vary": {"costs.life_years": [2]}}, "before the stage of 2029"),
        ({}, {"vary": {"stations.at": [["B"]]}}, "stations.at = .'B'.: "),
        ({}, {"vary": {"design.years.1.year": [2030]}}, "design.years.1.year cannot be varied"),
        ({}, {"vary": {"design.paid": [True]}}, "design.paid cannot be varied"),
        (
            {"design.years.0.overrides": {"stations.override.A.batteries": 2}},
            {"vary": {"stations.batteries": [1]}},
            "stations.batteries = 1: .*fall from 2 in 2027 to 1 in 2029",
        ),
    ],
)
def test_bad_stages_and_risks_are_refused_before_any_work(small, tmp_path, keys, options, message):
    with pytest.raises(swapway.InputError, match=message):
        swapway.appraise(small(STAGED | keys, TRIPS), "asap", jobs=1, out=tmp_path / "case", **options)
    assert not (tmp_path / "case").exists()


def test_a_quiet_network_simulates_its_whole_year_for_a_risk_and_says_where_service_fails(small):
    """The trip reaches B with 0.01 to spare, so with 10% more consumption it cannot set out."""
    keys = DAYS | {"stations.at": ["B"], "costs": PRICES | {"tax_rate": 0}}
    result = swapway.appraise(small(keys, [(12, "A", "end", 0.31)]), "asap", jobs=1, risks=True)
    bars = result.risks.query("assumption == 'consumption'")
    moved = bars["net_present_value"].to_numpy() - mean(result, "net_present_value")
    assert moved == approx(365 * np.array([-2 * 0.01, -2 - 79 * 0.01]) * (1 - 1.1**-5) / 0.1)
    assert bars[["simulated", "fails", "served_share"]].to_numpy().tolist() == [
        ["year", False, 1],
        ["year", True, 0],
    ]
    assert "demand" not in set(result.risks["assumption"])


def test_a_bar_from_samples_is_near_a_plain_appraisal(small, monkeypatch):
    """Summer's prices are four times winter's, so a sample that stood for other months as it is would err."""
    monkeypatch.setattr("swapway.planning.appraisal.sampling.WHOLE_YEAR_VISITS", 0)
    flow = {"origin": "A", "destination": "end", "per_hour": 0.2, "soc": {"uniform": [0.35, 0.6]}}
    keys = DAYS | {
        "demand.flows": [flow],
        "stations.at": ["B"],
        "stations.batteries": 3,
        "stations.fast_kw": 25,
    }
    keys |= {
        "grid.price_per_kwh": [{"price": 0.1}, {"price": 0.4, "months": "Jun-Aug"}],
        "grid.demand_charge_per_kw": 2,
    }
    keys |= {"costs": {"fee_per_swap": 50, "price_per_kwh": 0.3}, "wear": {}, "control.max_p95_wait_min": 6.5}
    result = swapway.appraise(scenario := small(keys), "asap", jobs=1, risks=True)
    bars = result.risks.set_index(["assumption", "value"])
    turns = result.turning_values.set_index("assumption")["value"]
    for (name, factor), key in (
        (("demand", 1.2), "demand.scale"),
        (("consumption", 1.1), "demand.consumption_factor"),
    ):
        plain = swapway.appraise(scenario.changed({key: factor}), "asap", jobs=1)
        bar = bars.loc[name, factor]
        assert bar["net_present_value"] == approx(
            mean(plain, "net_present_value"), abs=0.02 * mean(result, "capital")
        )
        assert bar["fails"] == plain.stages["misses_target"][0]
    annuity, value = (1 - 1.08**-10) / 0.08, mean(result, "net_present_value")
    assert turns["electricity_price"] == approx(1 + value / annuity / mean(result, "energy"))
    assert turns["drivers_price"] == approx(1 - value / annuity / mean(result, "revenue"))
    assert turns["discount_rate"] == approx(mean(result, "rate_of_return"))


@pytest.mark.parametrize("batteries", [{"big": 1}, 0])
def test_plugs_and_packs_are_bought_sold_and_waited_for(small, batteries):
    """Two cars share a plug of 60 kW for 60 kWh each, so the second waits an hour. A truck swaps 140 kWh."""
    classes = {"car": {"kwh_per_km": 0.2, "uses": ["plug"]}}
    trips = [(12, "A", "end", 0.2, False, "car")] * 2
    keys = {
        "stations.plugs": 1,
        "stations.plug_kw": 60,
        "stations.batteries": batteries,
        "stations.grid_kw": 200,
    }
    costs = PRICES | {"plug": 700, "plug_per_kw": 5, "plug_price_per_kwh": 0.5, "tax_rate": 0, "grant": 0}
    if batteries:
        classes["truck"] = {"kwh_per_km": 0.4, "pack": "big"}
        trips += [(6, "A", "end", 0.2, False, "truck")]
        keys["packs.big.capacity_kwh"], costs["battery_per_kwh"] = 200, {"big": 7}
    scenario = small(DAYS | keys | {"costs": costs, "demand.classes": classes}, trips)
    result, swaps = swapway.appraise(scenario, "asap", jobs=1), bool(batteries)
    assert mean(result, "capital") == approx(1000 + 700 + 300 + 400 + swaps * (500 + 50 + 1400))
    assert mean(result, "revenue") == approx(365 * (120 * 0.5 + swaps * (2 + 140 * 0.11)))
    assert mean(result, "energy") == approx(365 * (120 + swaps * 140) * 0.1)
    waits = [["car", "plug", 730, approx(30), approx(60)], ["truck", "swap", 365, 0, 0]]
    assert result.services.to_numpy().tolist() == waits[: 1 + swaps]
    how = "by swap or at a plug" if swaps else "at a plug"
    each = mean(result, "yearly_cost") / 365 / (120 + swaps * 140)
    assert outline.of(result).answer.headline.startswith(f"Each kWh that drivers take {how} costs {each:.3f}")


def test_a_network_that_is_all_paid_for_and_idle_has_a_page_and_a_workbook(small, tmp_path):
    keys = {
        "design.paid": True,
        "design.years": [{"year": 2027, "overrides": {"costs.plug": 1}}, {"year": 2028}],
        "costs": PRICES | {"grant": 0},
    }
    scenario = small(DAYS | keys, [(12, "A", "B", 0.9)])
    swapway.appraise(scenario, "asap", jobs=1, out=tmp_path, csv=True, vary={"costs.bay": [1]})
    result = swapway.open_results(tmp_path)
    assert result.cash_flows["net"].tolist() == approx([0] + [-300 * 0.75] * 5)
    assert (mean(result, "capital"), mean(result, "payback_years"), result.rates_of_return) == (0, None, [])
    assert "plug" in result.assumed and "bay" not in result.assumed
    assert outline.of(result).answer.headline == "Nobody stops, and 1 station costs 300 USD a year."
    assert cells(tmp_path / "business-case.xlsx")["Summary", "C7"] == "never"
