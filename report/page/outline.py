"""Which figures and tables each kind of page has, and in what order."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import plotly.graph_objects as go

from ...experiments.study import Study
from ...planning.appraisal.appraisal import Appraisal
from ...planning.design.design import Design
from ...planning.siting.proposal import Proposal
from ...planning.siting.site import Siting
from ...planning.sizing.sizing import Sizing
from ...sim.results import Run
from ..figures import (
    batteries,
    business_case,
    comparison,
    energy,
    flows,
    proposals,
    service,
    sweeps,
    trajectories,
)
from ..figures.alternatives import cost_for_all
from ..figures.animation import AnimatedMap, animated_map
from ..figures.sankey import sankey
from ..figures.services import stays, stops_by_service
from ..figures.sizing import against_target
from ..figures.station import power_use, station_activity
from ..text import (
    alternatives,
    appraisal as appraisal_text,
    business_case as case_text,
    comparison as comparison_text,
    rewards,
    run as run_text,
    saturation,
    services as services_text,
    siting as siting_text,
    sizing as sizing_text,
    study as study_text,
    sweep as sweep_text,
    year as year_text,
)
from ..text.content import Answer, TextTable
from ..theme import controller_colours
from ..views.run import View
from ..views.services import is_mixed, served
from ..views.study import Estimates, Point, point_note, point_text
from ..words import printable

_MOST_SLICES, _MOST_POINTS, _MOST_BATTERY_TABS = 12, 500, 50
_MOST_STATION_TABS = 400
"""The most station tabs, over all the controllers of a page."""
_MOST_ANIMATED = 1500
"""The most vehicles in view at once, over all the maps of a comparison."""


class Pair(NamedTuple):
    """Two blocks side by side, where there is room."""

    left: "Block"
    right: "Block"


class Tab(NamedTuple):
    name: str
    colour: str
    blocks: Sequence["Block"]
    alias: str = ""
    """Another name by which a search finds it."""


class Tabs(NamedTuple):
    """Alternatives of which one is shown at a time, beginning with the one at the index `first`."""

    kind: str
    """What they choose, such as "station". All tabs of one kind on a page move together."""
    tabs: Sequence[Tab]
    first: int = 0


Block = go.Figure | AnimatedMap | TextTable | Pair | Tabs


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
    intro: str = ""


class Outline(NamedTuple):
    answer: Answer
    sections: Sequence[Section]
    opener: Block | None = None
    """The figure that stands with the answer, above the sections."""

    def tables(self) -> Iterator[TextTable]:
        """The page's tables, except those inside tabs."""
        for section in self.sections:
            for block in section.blocks:
                parts = block if isinstance(block, Pair) else [block]
                yield from (part for part in parts if isinstance(part, TextTable))


def of(result: Run | Study | Sizing | Proposal) -> Outline:
    """Everything that the page of this result shows."""
    if isinstance(result, Proposal):
        return _of_proposal(result)
    if isinstance(result, Sizing):
        return _of_sizing(result)
    if isinstance(result, Run):
        return _of_run(result)
    data = Estimates(result)
    answer = (sweep_text if result.varied else comparison_text).answer(data)
    failures = [Section("Failures", [study_text.failures(data)])] if len(result.failures) else []
    if result.runs.empty:
        return Outline(answer, failures)
    sections = [*failures, *(_sweep if result.varied else _comparison)(data)]
    if not (examples := result.busiest_examples or result.examples):
        return Outline(answer, sections)
    most = min(_MOST_ANIMATED // len(result.controllers), 600)
    # All maps show the same day, so that a change of controller can keep the time.
    day = View(next(iter(examples.values()))).window(None, None, usual_h=24)
    span = (day.start_h, day.end_h - day.start_h) if day.note else (None, None)
    maps = _by_controller(data, lambda run: [animated_map(run, *span, most, _where(data))])
    return Outline(answer, [*sections, _flows(data)], maps)


def _of_proposal(result: Proposal) -> Outline:
    if isinstance(result, Appraisal):
        return _of_year(result)
    assert isinstance(result, Siting)
    sections = [
        Section("Service", [proposals.service_curve(result), *siting_text.unserved_trips(result, 50)]),
        Section("Sites", [siting_text.sites(result)]),
    ]
    return Outline(siting_text.answer(result), sections, proposals.site_map(result))


def _of_year(result: Appraisal) -> Outline:
    text, is_advice = appraisal_text, appraisal_text.is_advice(result)
    # Version 0.2 stored no months and no cash flows.
    has_year, is_staged = bool(result.year), len(result.stages) > 1
    waits = [text.waits(result), *([text.services(result)] if len(result.services) > 1 else [])]
    waits += [text.months(result), text.service(result)] if has_year else []
    service = Section("Service" + text.of_last_stage(result), waits)
    sections = [service, Section("Stations", [text.stations(result)])]
    if is_advice:
        plan = [case_text.stages(result), case_text.building(result)] if is_staged else []
        returns: list[Block] = [case_text.returns(result)]
        if has_year:
            returns = [Pair(returns[0], business_case.cash_flows(result)), case_text.cash_flows(result)]
        sections = [
            Section("Stations", [*plan, text.stations(result), text.purchases(result)]),
            Section("Returns", returns),
        ]
        if design := alternatives.compared(result):
            sections.insert(0, Section("Alternatives", [alternatives.table(design), cost_for_all(design)]))
        if len(result.risks):
            risks = [business_case.tornado(result), case_text.turning_values(result), case_text.risks(result)]
            sections.append(Section("Risks", risks))
        is_simple = text.services_sold(result) == ["swap"] and not is_staged
        costs = [
            Pair(text.money(result), proposals.station_costs(result)) if is_simple else text.money(result)
        ]
        costs += [proposals.monthly_bills(result)] if has_year and not is_staged else []
        costs += [
            text.money_by_station(result),
            *([text.targets(result)] if isinstance(result, Design) else []),
        ]
        sections += [Section("Costs", costs), service, Section("Assumptions", [case_text.prices(result)])]
    details = [text.sizes_text(row) for row in result.stations.to_dict("records")]
    title = ("The network" if is_advice else "The closest design") + text.of_last_stage(result)
    busy = result.stations.assign(swaps=text.visits_a_day(result))
    opener = proposals.station_map(
        result, busy, title, f"A station's area is its {text.visit(result)}s.", details
    )
    return Outline(year_text.answer(result), sections, opener)


def _of_sizing(sizing: Sizing) -> Outline:
    sections = [
        Section("Sizes", [sizing_text.sizes(sizing)]),
        Section("Search", [sizing_text.trials(sizing)]),
    ]
    for run in sizing.study.examples.values():
        intro = "A replication of these sizes. It begins with a warm-up, in which the empty stock is charged."
        sections.append(Section("One run", [service.queues(run), batteries.soc_heatmap(run)], intro))
    return Outline(sizing_text.answer(sizing), sections, against_target(sizing))


def _of_run(run: Run) -> Outline:
    view = View(run)
    stations, cut = _station_tabs(view, _MOST_STATION_TABS, with_battery=True)
    marginal = [energy.marginal_cost(run)] if len(run.marginal) else []
    chargers = [Pair(batteries.chargers(run), run_text.chargers(view))] if view.scarce_chargers() else []
    costs = [Pair(run_text.costs(view), energy.cost_bridge(run))]
    sections = [
        *_services(run),
        Section("Flows", [flows.flow_map(run), sankey(run), trajectories.time_distance(run)]),
        Section("Stations", [run_text.stations(view), stations], cut),
        Section("Costs", [*costs, Pair(energy.power_cost(run), energy.wear(run)), *marginal]),
        Section("Energy", [Pair(energy.arrivals(run), energy.energy_sources(run)), _power(view)]),
        Section("Batteries", [batteries.soc_heatmap(run), *chargers]),
        Section("Drivers", [Pair(service.queues(run), service.waits(run)), run_text.releases(view)]),
    ]
    return Outline(run_text.answer(view), sections, animated_map(run))


def _services(result: Run | Study, at: Point | None = None) -> list[Section]:
    """A section on who swapped and who plugged in, unless all vehicles are alike and swap."""
    if not is_mixed(result):
        return []
    colours = None if isinstance(result, Run) else controller_colours(result.controllers)
    table = services_text.table(served(result, at), colours)
    table = table._replace(note=table.note + point_note(at or {}))
    return [Section("Classes and services", [Pair(stops_by_service(result, at), stays(result, at)), table])]


def _power(view: View) -> go.Figure:
    return power_use(view.run) if view.has_plugs else energy.power(view.run)


def _station_tabs(view: View, most: int, with_battery: bool = False) -> tuple[Tabs, str]:
    """A tab for each station, opened at the busiest; and a sentence if there are too many for that."""
    busiest = view.busiest_first()[:most]
    shown, tabs = [name for name in view.stations if name in busiest], []
    for name in shown:
        blocks = [station_activity(view.run, name)]
        if with_battery and view.run.stations[name]["batteries"] and name in busiest[:_MOST_BATTERY_TABS]:
            blocks.append(batteries.battery(view.run, name))
        tabs.append(Tab(view.names[name], view.colours[name], blocks, printable(name)))
    cut = f" The {most} busiest of {len(view.stations)} stations have a tab." * (len(view.stations) > most)
    return Tabs("station", tabs, shown.index(busiest[0])), cut


def _comparison(data: Estimates) -> list[Section]:
    study, rivals = data.study, len(data.study.controllers) > 1
    charts = [comparison.savings(study)] if rivals else []
    charts += [comparison.oracle_gap(study)] if rivals and data.yardstick else []
    costs = [Pair(comparison.cost_split(study), comparison.cost_and_wait(study)), comparison_text.costs(data)]
    return [
        Section("Controllers", [comparison_text.overview(data), *_paired(charts)]),
        *_services(study),
        Section("Costs", [*costs, comparison_text.stations(data)]),
        Section("Service", [comparison_text.service(data)]),
    ]


def _sweep(data: Estimates) -> list[Section]:
    key, study = data.axes()[0], data.study
    tabulated = sweep_text.main_metrics(data)
    main = [*tabulated, *[sweeps.SAVING] * (len(study.controllers) > 1), "total_cost"]
    rewarded = ["releases", "operator_cost"] if rewards.is_swept(data) else []
    rest = [name for name in data.metrics if name not in (*main, *rewarded) and data.ever(name)]
    rest += [data.wait] * (data.wait not in main)
    slices = data.points([key])
    cut = f"Shows the first {_MOST_SLICES} of {len(slices)} combinations of the other keys."
    cut = cut if len(slices) > _MOST_SLICES else ""

    def curves(metrics: Sequence[str]) -> list[Block]:
        tabs = [
            Tab(point_text(held), "", _paired([sweeps.curve(data, name, key, held) for name in metrics]))
            for held in slices[:_MOST_SLICES]
        ]
        return [Tabs("point", tabs)] if len(tabs) > 1 else list(tabs[0].blocks)

    limits = [saturation.table(data)] if data.rate else []
    sections = [Section("Overview", [*curves(main), *limits], cut)]
    if rewarded:
        held = data.point(None, [rewards.SHARE])
        charts = _paired([sweeps.curve(data, name, rewards.SHARE, held) for name in rewarded])
        sections.insert(0, Section("Rewards", [*charts, rewards.table(data, _MOST_POINTS)]))
    if len(data.keys) > 1:
        maps = []
        for name, colour in data.colours.items():
            drawn = [sweeps.heatmap(data, metric, name, None, None) for metric in tabulated]
            maps.append(Tab(printable(name), colour, _paired(drawn)))
        sections.append(Section("Two keys", [Tabs("controller", maps)]))
    tables = [sweep_text.by_point(data, metric, _MOST_POINTS) for metric in tabulated]
    sections += _services(study, study.busiest_point or data.point(None))
    return [*sections, Section("Details", [*curves(rest), *tables], cut)]


def _flows(data: Estimates) -> Section:
    """The example runs. A comparison overlays its controllers' power, and has a tab for the rest of each."""
    study, cuts = data.study, set[str]()

    def blocks(run: Run) -> list[Block]:
        view = View(run)
        stations, cut = _station_tabs(view, max(_MOST_STATION_TABS // len(study.controllers), 1))
        cuts.add(cut)
        if data.keys:
            return [sankey(run), _power(view), stations]
        shown = [power_use(run), trajectories.time_distance(run)] if view.has_plugs else []
        return [*shown, sankey(run), stations, batteries.soc_heatmap(run), run_text.releases(view)]

    overlays = [] if data.keys else [energy.power(study), Pair(energy.power_cost(study), energy.wear(study))]
    shown = [*overlays, _by_controller(data, blocks)]
    intro = "The first replication, in which every controller meets the same vehicles."
    return Section("Flows", shown, intro + _where(data) + "".join(cuts))


def _where(data: Estimates) -> str:
    """Names the point of a sweep whose example runs are drawn."""
    if data.study.busiest_examples:  # the first point may be no busier than the rest
        return f" At the busiest point, {point_text(data.study.busiest_point)}."
    return point_note(data.point(None))


def _by_controller(data: Estimates, blocks: Callable[[Run], Sequence[Block]]) -> Tabs:
    """A tab for each controller's example, opened at the cheapest."""
    examples = data.study.busiest_examples or data.study.examples
    names = [name for name in data.study.controllers if name in examples]
    point = data.study.busiest_point if data.study.busiest_examples else data.point(None)
    first = next((names.index(name) for name in data.ranked(point) if name in names), 0)
    tabs = [Tab(printable(name), data.colours[name], blocks(examples[name])) for name in names]
    return Tabs("controller", tabs, first)


def _paired(blocks: Sequence[Block]) -> list[Block]:
    """Two to a row. An odd one out has a row to itself."""
    pairs = [Pair(left, right) for left, right in zip(blocks[::2], blocks[1::2], strict=False)]
    return [*pairs, *blocks[2 * len(pairs) :]]
