"""The keys of `[design]`: where stations may be built."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, StrictBool, Tag

from .fields import Node, Positive, Table
from .place import Place


def _candidates_kind(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<table>" if isinstance(value, str) else "<spacing>"


Candidates = Annotated[
    Annotated[list[Place], Field(min_length=1), Tag("<list>")]
    | Annotated[str, Tag("<table>")]
    | Annotated[Positive, Tag("<spacing>")],
    Discriminator(_candidates_kind),
]
Kept = Annotated[
    Annotated[list[Node], Tag("<list>")] | Annotated[StrictBool, Tag("<all>")],
    Discriminator(lambda value: "<all>" if isinstance(value, bool) else "<list>"),
]


class Design(Table):
    """What [`site`](siting.md) and `design` may choose from. A scenario with this table needs no stations."""

    candidates: Candidates | None = None
    """Where a station may be built: a list of [places](#places), a table like `stations.file`, or a spacing
    in km along the roads. Default: every node."""
    keep: Kept = False
    """The stations that stay, by node or name, or `true` for all of the scenario's."""
