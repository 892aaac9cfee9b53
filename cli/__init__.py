"""Commands: parse, call, print. Only a command that runs imports the simulator, so help comes at once."""

import io
import os
import signal
import sys

from .commands import app


def main() -> None:
    # Replications already fill the cores, so threads would only compete. NumPy reads this on import.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a redirect on Windows cannot hold every name
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # treat a batch system's stop like Ctrl-C
    app(prog_name="swapway")
