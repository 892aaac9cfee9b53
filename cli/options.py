"""The arguments and options that commands share. A dataclass is a group of options that go together."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..core.errors import InputError

DEFAULT_CONTROLLER = "m3"
DEFAULT_CONTROLLERS = "m1,m2,m3"
DEFAULT_RUNS = 10
_CONTROLLERS = "asap, offpeak, balanced, m1, m2, m3, mpc, oracle, file.py:Class or module:Class"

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
MaxWait = Annotated[float, Option(metavar="MINUTES", help="The target: 95% of swaps start within this time.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Where results go. Default: a folder in results/.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the folder's result, and no other file.")]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON, and nothing else.")]


@dataclass(frozen=True)
class Precision:
    """When a study has enough replications."""

    precision: Annotated[
        str | None,
        Option(
            metavar="1%", help="Add replications until the system cost's interval is within this of its mean."
        ),
    ] = None
    max_runs: Annotated[
        int, Option(metavar="N", help="The most replications that --precision may ask for.")
    ] = 200


@dataclass(frozen=True)
class Workers:
    """Where replications run."""

    jobs: Annotated[
        int | None, Option(metavar="N", help="Processes on this machine. Default: one per core.")
    ] = None
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers instead.")
    ] = None


@dataclass(frozen=True)
class Saving:
    """Where and how a result is stored."""

    out: Out = None
    overwrite: Overwrite = False
    csv: Annotated[bool, Option("--csv", help="Write the tables as CSV too.")] = False


@dataclass(frozen=True)
class Showing:
    """How a result is shown."""

    json: Json = False
    no_report: Annotated[bool, Option("--no-report", help="Do not write report.html.")] = False
    open: Annotated[bool, Option("--open", help="Open report.html in a browser.")] = False

    def __post_init__(self) -> None:
        if self.open and self.no_report:
            raise InputError("--open needs the report that --no-report leaves out. Drop one of them.")
