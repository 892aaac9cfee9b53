"""The commands, one file each. Each imports the simulator only when it runs, as the libraries load slowly."""

from typing import Annotated

from typer import Exit, Option, Typer

from ..declaring import as_command
from . import appraise, check, compare, design, init, inspect, report, run, site, size, sweep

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


_COMMANDS = (
    run.run,
    compare.compare,
    sweep.sweep,
    site.site,
    size.size,
    design.design,
    appraise.appraise,
    report.report,
    check.check,
    inspect.inspect,
    init.init,
)
for _command in _COMMANDS:
    app.command()(as_command(_command))
