"""The manual names all that is public, and the results page exactly the tables' columns."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

import swapway
from swapway.cli.commands import app
from swapway.sim.results import TABLES

DOCS = Path(__file__).resolve().parents[2] / "docs"


def named(*pages):
    """The words that stand in `code` on these pages, outside their examples."""
    text = "".join((DOCS / f"{page}.md").read_text(encoding="utf-8") for page in pages)
    spans = re.findall(r"`([^`]+)`", re.sub(r"(?s)```.*?```", "", text))
    return set(re.findall(r"[\w-]+", " ".join(spans)))


@pytest.fixture(scope="module")
def run(small):
    return swapway.simulate(small(trips=[(0, "A", "end", 0.2)]), "asap")


def test_every_public_name_is_described():
    assert set(swapway.__all__) - named("commands") == set()
    assert set(swapway.plots.__all__) - named("figures") == set()


def test_every_command_and_option_is_described():
    commands = get_command(app).commands
    options = {name for command in commands.values() for option in command.params for name in option.opts}
    options = {name for name in options if name.startswith("--")}
    assert "--vary" in options
    assert set(commands) - named("commands") == set()
    assert options - named("commands", "experiments", "sweeps", "siting", "sizing", "design") == set()


def test_every_figure_and_stored_key_is_described(run):
    assert {*run.totals, *run.stations["A"], *run.summary(), *run.scenario} - named("results") == set()


def test_the_tables_have_the_columns_that_are_listed(run):
    page = (DOCS / "results.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `(\w+)` \| [^|]+ \| `([\w ]+)` \|$", page)
    assert {table: columns.split() for table, columns in rows} == {
        table: list(getattr(run, table)) for table in TABLES
    }
