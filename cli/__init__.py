"""Commands: parse, call, print. Only a command that runs imports the simulator, so help comes at once."""

import os

from .commands import app


def main() -> None:
    # Replications fill the cores; threads within one would only fight them. NumPy reads this on import.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    app(prog_name="swapway")
