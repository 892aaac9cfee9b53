"""`swapway check`: what was understood of a scenario."""

from .. import options as o
from ..output import console, print_json
from ..scenarios import loaded


def check(scenario: o.Scenario, sets: o.Sets = None, json: o.Json = False) -> None:
    """Validate a scenario and say what was understood."""
    from ...scenario.overview.summary import overview
    from ..scenario_description import print_description

    description = overview(loaded(scenario, sets))
    if json:
        print_json(description)
    else:
        print_description(description, console())
