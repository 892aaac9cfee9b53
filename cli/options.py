"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_CONTROLLERS = "asap, offpeak, m1, m2, m3, mpc, oracle, file.py:Class or module:Class"

Scenario = Annotated[str, Argument(metavar="SCENARIO", help="A TOML file, or the name of a bundled example.")]
Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a dotted key. The value is TOML, or else plain text."),
]
Controller = Annotated[str, Option(metavar="NAME", help=f"One of {_CONTROLLERS}.")]
Controllers = Annotated[
    str, Option(metavar="A,B,...", help=f"Any of {_CONTROLLERS}. The others are set against the first.")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same vehicles.")]
Runs = Annotated[int, Option(metavar="N", help="Replications of each controller.")]
Precision = Annotated[
    str | None,
    Option(
        metavar="1%", help="Add replications until the system cost's interval is within this of its mean."
    ),
]
MaxRuns = Annotated[int, Option(metavar="N", help="The most replications that --precision may ask for.")]
MaxWait = Annotated[float, Option(metavar="MINUTES", help="The target: 95% of swaps start within this time.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Processes on this machine. Default: one per core.")]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers instead.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Where results go. Default: a folder in results/.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what the folder holds.")]
Csv = Annotated[bool, Option("--csv", help="Write the tables as CSV too.")]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON, and nothing else.")]
NoReport = Annotated[bool, Option("--no-report", help="Do not write report.html.")]
Open = Annotated[bool, Option("--open", help="Open report.html in a browser.")]
