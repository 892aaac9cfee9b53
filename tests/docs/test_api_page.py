"""The API reference is current, and every public name explains its arguments."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"
API = runpy.run_path(str(DOCS / "api.py"))
PUBLIC = dict(API["public"]())


def test_the_page_is_what_the_docstrings_give():
    assert (DOCS / "api.md").read_text(encoding="utf-8") == API["page"](), "Run: make reference"


@pytest.mark.parametrize("name", PUBLIC)
def test_help_names_every_argument(name):
    for part, thing in [(name, PUBLIC[name]), *API["methods"](PUBLIC[name])]:
        assert thing.__doc__ and not thing.__doc__.startswith(f"{getattr(thing, '__name__', '')}("), part
        words = set(re.findall(r"\w+", inspect.getdoc(thing).lower()))
        assert {one.name for one in API["parameters"](thing) or ()} - words == set(), part
