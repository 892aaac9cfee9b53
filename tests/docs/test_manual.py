"""The manual's examples run, and its links lead somewhere.

A page's `python` and `sh` blocks run in order in an empty folder, and its `python` blocks share their
names. `<!-- file: NAME -->` before a block writes it to that file; `<!-- not run -->` skips it.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MARKDOWN = MarkdownIt().enable("table")

# A page runs in a process of its own, as in a notebook: `python -c` has no script to import again.
# Plain `swapway` commands run in that process too, since each would take seconds to import its libraries.
PLAYER = r"""
import json, pathlib, re, shlex, subprocess, sys
names = {"__name__": "__main__"}

def command(line):
    from swapway.cli import main
    sys.argv = shlex.split(line, comments=True)
    try:
        main()
    except SystemExit as end:
        if end.code:
            raise

for kind, where, text in json.load(sys.stdin):
    print(f"== {kind}: {where}", flush=True)
    if kind == "python":
        exec(compile(text, where, "exec"), names)
    elif kind == "sh" and re.fullmatch(r"(swapway [^|<>$&;*`\n]*\n)+", text := text.replace("\\\n", "")):
        for line in text.splitlines():
            command(line)
    elif kind == "sh":
        subprocess.run(["bash", "-e", "-o", "pipefail", "-c", text], check=True)
    else:
        pathlib.Path(where).parent.mkdir(parents=True, exist_ok=True)
        pathlib.Path(where).write_text(text, encoding="utf-8")
"""


def examples(page):
    """(kind, where, text) of each block that is run or written."""
    tokens, found = MARKDOWN.parse(page.read_text(encoding="utf-8")), []
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.type != "fence":
            continue
        note = before.content if before and before.type == "html_block" else ""
        if file := re.search(r"<!-- file: (\S+) -->", note):
            found.append(("file", file[1], token.content))
        elif token.info.strip() in ("python", "sh") and "<!-- not run -->" not in note:
            found.append((token.info.strip(), f"{page.name}, line {token.map[0] + 1}", token.content))
    return found


def play(page, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "-c", PLAYER],
        input=json.dumps(examples(page)),
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONIOENCODING": "utf-8"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=600,
    )


def anchors(page):
    """The names that GitHub gives a page's headings."""
    tokens = MARKDOWN.parse(page.read_text(encoding="utf-8"))
    titles = [tokens[place + 1].content for place, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def broken_links(page):
    broken = []
    for link in re.findall(
        r'<[^>]* (?:href|src)="([^"]*)"', MARKDOWN.render(page.read_text(encoding="utf-8"))
    ):
        if re.match(r"\w+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    return broken


needs_bash = pytest.mark.skipif(not shutil.which("bash"), reason="the examples need bash")


@needs_bash
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path):
    played = play(page, tmp_path)
    assert played.returncode == 0, played.stdout[-4000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    assert broken_links(page) == []


@needs_bash
def test_a_failing_example_and_a_dead_link_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `title`\n\n[here](#a-title) [gone](gone.md) [nowhere](page.md#other) ![picture](gone.png)\n\n"
        "<!-- file: in/six.txt -->\n```text\n6\n```\n\n<!-- not run -->\n```sh\nfalse\n```\n\n"
        "```python\nsix = int(open('in/six.txt').read())\n```\n\n```python\nprint(six * 7)\n```\n\n"
        "```sh\nfalse\necho unreached\n```\n"
    )
    played = play(page, tmp_path)
    assert played.returncode == 1
    assert "\n42\n== sh: page.md, line 23\n" in played.stdout and "\nunreached" not in played.stdout
    assert broken_links(page) == ["gone.md", "page.md#other", "gone.png"]
