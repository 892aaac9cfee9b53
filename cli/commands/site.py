"""`swapway site`: where to build."""

from typing import Annotated

from typer import Option

from .. import options as o
from ..results import RESULTS, folder_name, present, require_room_for_page
from ..scenarios import loaded


def site(
    scenario: o.Scenario,
    *,
    stations: Annotated[int | None, Option(metavar="N", help="How many, with those that are kept.")] = None,
    serve: Annotated[
        float | None,
        Option(metavar="SHARE", help="Or the fewest that serve this share of those who must swap."),
    ] = None,
    sets: o.Sets = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    showing: o.Showing,
) -> None:
    """Choose the sites that serve the most trips."""
    world = loaded(scenario, sets, needs_stations=False)
    from ...planning.siting.site import site as choose_sites
    from ...runtime.fingerprints import digest, scenario_digest
    from ...sim.results import inputs_of

    asked = digest([scenario_digest(world.describe()), stations, serve])[:6]
    folder = out or RESULTS / folder_name(world.name, "site", asked)
    require_room_for_page(folder, inputs_of(world), showing)
    # The default folder is named by a hash of the request, so it can only hold the same result.
    siting = choose_sites(world, stations, serve=serve, out=folder, overwrite=overwrite or not out)
    present(siting, siting.summary(), folder, showing)
