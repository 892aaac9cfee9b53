"""The benchmarks are no part of the installed package, so they are imported from the repository."""

import sys
from pathlib import Path
from types import ModuleType

benchmarks = sys.modules["benchmarks"] = ModuleType("benchmarks")
benchmarks.__path__ = [str(Path(__file__).resolve().parents[2] / "benchmarks")]
