"""The benchmarks are no part of the installed package, so they are imported from the repository."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

sys.modules["benchmarks"] = module_from_spec(
    PathFinder.find_spec("benchmarks", [str(Path(__file__).resolve().parents[2])])
)
