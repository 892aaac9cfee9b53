"""`python -m benchmarks [NAME...]`: measure speed and memory against their targets, in one table.

A benchmark is a module here with `measure()`, which returns or yields rows of (what, measured, target, met).
"""

import argparse
import importlib
import os
import pkgutil
import platform
import sys
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text


def main() -> int:
    # The targets are for one core. This has to be said before NumPy is imported.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    folder = Path(__file__).parent
    known = [
        module.name
        for module in pkgutil.iter_modules([str(folder)])
        if "\ndef measure(" in (folder / f"{module.name}.py").read_text(encoding="utf-8")
    ]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Measure against the targets.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}; default: all")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"{unknown[0]!r} is no benchmark. Known: {', '.join(known)}.")

    progress, missed = Console(stderr=True), 0
    machine = f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores"
    table = Table("Benchmark", "What", "Measured", "Target", "Met", caption=machine)
    for name in names:
        progress.print(f"Measuring {name} ...", highlight=False)
        rows = []
        try:
            for row in importlib.import_module(f".{name}", __package__).measure():
                progress.print(Text(f"  {row[0]}: {row[1]}"))
                rows.append(row)
        except Exception as error:  # the other results took minutes, and are still worth having
            progress.print_exception()
            rows.append(("failed", f"{type(error).__name__}: {error}", "", False))
        for *cells, met in rows:
            table.add_row(name, *map(Text, cells), "[green]yes" if met else "[red]NO")
            missed += not met
        table.add_section()
    Console(width=None if sys.stdout.isatty() else 160).print(table)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
