"""`swapway inspect`: how one data file is read."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import options as o
from ..output import print_json, print_text, tell
from ..values import settings


def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="A table, a workbook or a network.")],
    kind: Annotated[
        str, Option("--kind", metavar="KIND", help="prices, traffic, solar, power, factor, network or od.")
    ],
    sets: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Say how to read it, such as column=Price."),
    ] = None,
    json: o.Json = False,
) -> None:
    """Show how a data file is read."""
    from ..file_description import describe_file

    description = describe_file(file, kind, settings(sets or []))
    for warning in description.get("warnings", ()):
        tell(f"Warning: {warning}")
    if json:
        print_json(description)
        return
    width = max(map(len, description))
    for key, value in description.items():
        if key == "warnings":
            continue
        for number, item in enumerate(value if isinstance(value, list) else [value]):
            shown = f"{item:,.10g}" if type(item) in (int, float) else item
            print_text(f"{'' if number else key:{width}}  {shown}")
