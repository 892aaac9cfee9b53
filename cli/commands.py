"""The commands' names, options and help. What they do is in `actions` and `studies`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from . import options as o
from .output import Output, guarded

# Help is plain text: drawing it with rich would take longer than all the rest.
app = Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Try: swapway compare paper --controllers asap,offpeak --runs 5 --open",
)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"swapway {version('swapway')}")
        raise Exit


@app.callback()
def swapway(
    version: Annotated[
        bool, Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Simulate electric vehicles that swap batteries on expressways."""


@app.command()
def run(
    scenario: o.Scenario,
    controller: o.Controller = "m3",
    seed: o.Seed = 0,
    replication: Annotated[int, Option(metavar="N", help="Repeat this replication of a study.")] = 0,
    sets: o.Sets = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    csv: o.Csv = False,
    json: o.Json = False,
    no_report: o.NoReport = False,
    open: o.Open = False,
) -> None:
    """Simulate a scenario once, with all its tables."""
    with guarded(Output(out, overwrite, csv, json, no_report, open)) as output:
        from . import actions

        actions.run(scenario, sets or [], controller, seed, replication, output)


@app.command()
def compare(
    scenario: o.Scenario,
    controllers: o.Controllers = "m1,m2,m3",
    runs: o.Runs = 10,
    seed: o.Seed = 0,
    precision: o.Precision = None,
    max_runs: o.MaxRuns = 200,
    sets: o.Sets = None,
    jobs: o.Jobs = None,
    cluster: o.Cluster = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    csv: o.Csv = False,
    json: o.Json = False,
    no_report: o.NoReport = False,
    open: o.Open = False,
) -> None:
    """Compare controllers on the same vehicles, with 95% intervals.

    If it is stopped, the same command goes on from there.
    """
    with guarded(Output(out, overwrite, csv, json, no_report, open)) as output:
        from .studies import Request

        Request(scenario, sets or [], controllers, seed, jobs, cluster, output).study(
            [], runs, precision, max_runs
        )


@app.command()
def sweep(
    scenario: o.Scenario,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUES", help="A list, such as 0.5,1,1.5, or FIRST:LAST:STEP. Repeat for more keys."
        ),
    ],
    controllers: o.Controllers = "m1,m2,m3",
    runs: o.Runs = 10,
    seed: o.Seed = 0,
    max_p95_wait_min: o.MaxWait = 5.0,
    precision: o.Precision = None,
    max_runs: o.MaxRuns = 200,
    sets: o.Sets = None,
    jobs: o.Jobs = None,
    cluster: o.Cluster = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    csv: o.Csv = False,
    json: o.Json = False,
    no_report: o.NoReport = False,
    open: o.Open = False,
) -> None:
    """Compare controllers over the values of scenario keys.

    A sweep of demand.scale also says where each controller stops meeting the waiting-time target.
    """
    with guarded(Output(out, overwrite, csv, json, no_report, open)) as output:
        from .studies import Request

        request = Request(scenario, sets or [], controllers, seed, jobs, cluster, output)
        request.study(vary, runs, precision, max_runs, max_p95_wait_min)


@app.command()
def size(
    scenario: o.Scenario,
    max_p95_wait_min: o.MaxWait,
    controller: o.Controller = "m3",
    runs: Annotated[int, Option(metavar="N", help="Replications of each size that is tried.")] = 10,
    seed: o.Seed = 0,
    max_batteries: Annotated[int, Option(metavar="N", help="The most that a station may have.")] = 500,
    sets: o.Sets = None,
    jobs: o.Jobs = None,
    cluster: o.Cluster = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    csv: o.Csv = False,
    json: o.Json = False,
    no_report: o.NoReport = False,
    open: o.Open = False,
) -> None:
    """Find the fewest batteries that meet a waiting-time target."""
    with guarded(Output(out, overwrite, csv, json, no_report, open)) as output:
        from .studies import Request

        request = Request(scenario, sets or [], [controller], seed, jobs, cluster, output)
        request.size(max_p95_wait_min, runs, max_batteries)


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run or a study.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where report.html goes. Default: that folder.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a report in another folder.")] = False,
    json: o.Json = False,
    no_report: o.NoReport = False,
    open: o.Open = False,
) -> None:
    """Draw a stored result again."""
    with guarded(Output(out, overwrite, json=json, no_report=no_report, open=open)) as output:
        from . import actions

        actions.report(folder, output)


@app.command()
def check(scenario: o.Scenario, sets: o.Sets = None, json: o.Json = False) -> None:
    """Validate a scenario and say what was understood."""
    with guarded(Output(json=json)) as output:
        from . import actions

        actions.check(scenario, sets or [], output)


@app.command()
def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="A table, a workbook or a network.")],
    kind: Annotated[str, Option("--kind", metavar="KIND", help="prices, traffic, solar, network or od.")],
    sets: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Say how to read it, such as column=Price."),
    ] = None,
    json: o.Json = False,
) -> None:
    """Show how a data file is read."""
    with guarded(Output(json=json)) as output:
        from . import actions

        actions.inspect(file, kind, sets or [], output)


@app.command()
def init(
    example: Annotated[
        str | None, Argument(metavar="[EXAMPLE]", help="Without it, list the examples.")
    ] = None,
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where the copy goes.")] = Path(),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files of the same names.")] = False,
    json: o.Json = False,
) -> None:
    """List the bundled examples, or copy one to edit."""
    with guarded(Output(folder, overwrite, json=json)) as output:
        from . import actions

        actions.init(example, folder, output)
