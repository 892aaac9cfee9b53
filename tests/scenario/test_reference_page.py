"""The pages that state the schema and the limits agree with the code."""

from pathlib import Path

from swapway.core import limits
from swapway.scenario.keys import tables_in
from swapway.scenario.reference import page
from swapway.scenario.schema.settings import Settings

DOCS = Path(__file__).resolve().parents[2] / "docs"


def keys_under(table):
    for name, field in table.model_fields.items():
        inner = list(tables_in(field.annotation))
        if not (inner and table is Settings) and name != "model":
            yield field.alias or name
        for other in inner:
            yield from keys_under(other)


def test_the_reference_is_current():
    remedy = "run: python -m swapway.scenario.reference > docs/scenario.md"
    assert (DOCS / "scenario.md").read_text(encoding="utf-8") == page(), remedy


def test_the_reference_has_a_row_for_every_key():
    text = page()
    assert [key for key in keys_under(Settings) if f"| `{key}` |" not in text] == []
    assert "| `interval_min` | number from 1 to 1440 | `60` |" in text


def test_every_limit_is_stated():
    text = (DOCS / "data.md").read_text(encoding="utf-8")
    stated = {
        name: f"| {value:,} |" in text for name, value in vars(limits).items() if name.startswith("MAX_")
    }
    assert set(stated.values()) == {True}, stated
