"""A result's summary in the terminal: the page's answer and its main tables."""

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from ..experiments.study import Study
from ..planning.appraisal.appraisal import Appraisal
from ..planning.design.design import Design
from ..planning.siting.proposal import Proposal
from ..planning.siting.site import Siting
from ..planning.sizing.sizing import Sizing
from ..sim.results import Run
from .text import (
    alternatives,
    appraisal as appraisal_text,
    business_case as case_text,
    comparison as comparison_text,
    rewards,
    run as run_text,
    saturation,
    services,
    siting as siting_text,
    sizing as sizing_text,
    sweep as sweep_text,
    year as year_text,
)
from .text.content import Answer, Cell, TextTable
from .views.run import View
from .views.services import is_mixed, served
from .views.study import Estimates
from .words import shortened

_MOST_STATIONS, _MOST_POINTS = 10, 30
_WIDEST = 100
_PLAIN = str.maketrans({"−": "-", "–": "-", "·": "|", "→": "->", "±": "+/-", "●": "*", "…": "~", "×": "x"})


def print_summary(result: Run | Study | Sizing | Proposal, console: Console) -> None:
    answer, tables = _content(result)

    def say(text: str, style: str = "") -> None:
        console.print(_text(console, text, style), width=min(console.width, _WIDEST))

    say(f"{answer.name} · {answer.subject}", "dim")
    console.print()
    say(answer.headline, "bold")
    say(answer.lead)
    for alert in *answer.alerts, *answer.foot:
        words, _, command = alert.partition("\n")
        say(*((words, "dim") if alert in answer.foot else (f"! {words}", "yellow")))
        if command:  # on one line however long, so that it can be copied
            console.print(_text(console, f"  {command}"), soft_wrap=True)
    for table in tables:
        console.print()
        say(table.title, "bold")
        for part in _fitted(console, table):
            console.print(part)
        if table.note:
            say(table.note, "dim")


def _content(result: Run | Study | Sizing | Proposal) -> tuple[Answer, list[TextTable]]:
    if isinstance(result, Sizing):
        return sizing_text.answer(result), [sizing_text.sizes(result)]
    if isinstance(result, Appraisal):
        tables = [appraisal_text.stations(result, _MOST_STATIONS)]
        if appraisal_text.is_advice(result):
            if design := alternatives.compared(result):
                tables.insert(0, alternatives.table(design))
            tables += [case_text.stages(result)] if len(result.stages) > 1 else []
            tables += [
                appraisal_text.purchases(result),
                appraisal_text.money(result),
                case_text.returns(result),
            ]
            tables += [case_text.risks(result), case_text.turning_values(result)] if len(result.risks) else []
            tables += [appraisal_text.targets(result)] if isinstance(result, Design) else []
        return year_text.answer(result), tables
    if isinstance(result, Proposal):
        assert isinstance(result, Siting)
        tables = [siting_text.sites(result, _MOST_STATIONS), *siting_text.unserved_trips(result, 5)]
        return siting_text.answer(result), tables
    if isinstance(result, Run):
        view = View(result)
        tables = [run_text.costs(view)._replace(note=""), run_text.stations(view, _MOST_STATIONS)]
        tables += [services.table(served(result), brief=True)] if is_mixed(result) else []
        return run_text.answer(view), tables
    data = Estimates(result)
    answer = (sweep_text if result.varied else comparison_text).answer(data)
    if result.runs.empty:
        return answer, []
    if not result.varied:
        costs = comparison_text.costs(data)
        means = [row._replace(cells=[Cell(cell.text) for cell in row.cells]) for row in costs.rows]
        choices = comparison_text.choices(data)
        return answer, [
            comparison_text.overview(data, brief=True),
            costs._replace(title="Mean costs", note="", rows=means),
            *([services.table(served(result), data.colours, brief=True)] if is_mixed(result) else []),
            *([choices] if choices.rows else []),
        ]
    wait, *costs = sweep_text.main_metrics(data)
    tables = [sweep_text.by_point(data, metric, _MOST_POINTS) for metric in (*costs, wait)]
    tables += [rewards.table(data, _MOST_POINTS)] if rewards.is_swept(data) else []
    return answer, tables + ([saturation.table(data)] if data.rate else [])


def _text(console: Console, text: str, style: str = "") -> Text:
    """Text that rich will not read as markup, in the characters that the terminal can show."""
    if not console.encoding.startswith("utf"):
        text = text.translate(_PLAIN).encode(console.encoding, "replace").decode(console.encoding)
    return Text(text, style)


def _fitted(console: Console, table: TextTable) -> list[Table]:
    """The table whole, or in parts that each repeat the names, so that no number is ever cut."""
    names, parts = list(range(table.names)), [[]]
    roomy = console.options.update_width(10_000)
    for index in range(table.names, len(table.columns)):
        wider = _grid(console, table, [*names, *parts[-1], index])
        if parts[-1] and console.measure(wider, options=roomy).maximum > console.width:
            parts.append([])
        parts[-1].append(index)
    return [_grid(console, table, names + part) for part in parts]


def _grid(console: Console, table: TextTable, indices: list[int]) -> Table:
    def written(cell: Cell, between: str = " ", text: str | None = None) -> Text:
        # Black, the oracle's colour, is lost on a dark terminal.
        dot = _text(console, "● " * bool(cell.colour), cell.colour.replace("#000000", "default"))
        small = _text(console, between + cell.small if cell.small else "", "dim not bold")
        return Text.assemble(dot, _text(console, text or shortened(cell.text, 28)), small)

    def heading(index: int) -> Column:
        cell = table.columns[index]
        text = cell.text
        lines = text if index < table.names or cell.colour else "\n".join(text.split(" ", 1))
        side = "left" if index < table.names else "right"
        name = written(cell, "\n" * bool(text), None if cell.colour else lines)
        return Column(name, justify=side, overflow="fold")

    columns = map(heading, indices)
    grid = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in table.rows:
        grid.add_row(*(written(row.cells[index]) for index in indices), style="bold" if row.strong else "")
    return grid
