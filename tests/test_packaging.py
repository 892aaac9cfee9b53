"""An installed copy has every package, and every library that the code imports is declared and pinned."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
LISTED = PROJECT["tool"]["setuptools"]["packages"]
SOURCES = [
    *ROOT.glob("*.py"),
    *(
        file
        for top in ROOT.glob("*/__init__.py")
        if top.parent.name not in ("tests", "benchmarks")
        for file in top.parent.rglob("*.py")
    ),
]


def names(requirements):
    return {re.match(r"[\w.-]+", text)[0].lower().replace("_", "-") for text in requirements}


def declared(*but):
    extras = PROJECT["project"]["optional-dependencies"]
    lists = [PROJECT["project"]["dependencies"], *(extras[name] for name in extras if name not in but)]
    return set().union(*map(names, lists)) - {"swapway"}


def test_every_folder_of_code_is_a_listed_package():
    assert {".".join(("swapway", *file.parent.relative_to(ROOT).parts)) for file in SOURCES} == set(LISTED)


def test_every_imported_library_is_declared_and_no_other():
    imported = set()
    for file in SOURCES:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    libraries = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names - {"swapway"}
    providers, for_users = packages_distributions(), declared("dev")
    assert {name for name in libraries if not names(providers.get(name, [name])) & for_users} == set()
    used = set().union(*(names(providers.get(name, [name])) for name in libraries))
    assert for_users - used == {"pyogrio", "pyproj", "shapely", "tzdata"}  # loaded by name, or by zoneinfo


def test_every_declared_library_is_pinned_to_a_version():
    pins = re.findall(r"(?m)^([\w.-]+)==\d", (ROOT / "constraints.txt").read_text(encoding="utf-8"))
    assert declared() - names(pins) == set()
