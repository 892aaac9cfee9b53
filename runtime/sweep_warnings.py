"""What could make a sweep's points mislead: a key that does nothing, or one that changes the tariff."""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from ..scenario.scenario import Scenario


def before_running(scenarios: Sequence[Scenario]) -> list[str]:
    """The points' own warnings, each once, and those that only the points together show."""
    # A key that has an effect at some point is in use, as is a solar profile where the plant starts at 0.
    everywhere = unused_everywhere(scenarios)
    at_work = {text for one in scenarios for key, text in one.unused_keys.items() if key not in everywhere}
    of_points = dict.fromkeys(text for one in scenarios for text in one.warnings if text not in at_work)
    return [*of_points, *_moving_window(scenarios)]


def unused_everywhere(scenarios: Sequence[Scenario]) -> set[str]:
    """The keys that can have no effect at any point."""
    return set.intersection(*(set(scenario.unused_keys) for scenario in scenarios))


def unmoved(runs: pd.DataFrame, varied: Collection[str], explained: Collection[str]) -> Iterator[str]:
    """A warning for each swept key whose values all gave the same metrics, whatever the reason."""
    for key in varied:
        others = [*(other for other in varied if other != key), "controller", "replication"]
        was_compared = runs.duplicated(others).any()
        distinct = runs.drop(columns=key).drop_duplicates()
        if key not in explained and was_compared and not distinct.duplicated(others).any():
            yield (
                f"{key} had no effect: all its values gave identical results. These controllers may not use "
                "it, another key may hide it, or it sets a limit that is never reached."
            )


def _moving_window(scenarios: Sequence[Scenario]) -> Iterator[str]:
    windows_min = {
        settings.time.interval_min
        for settings in (scenario.settings for scenario in scenarios)
        if settings.grid.demand_charge_per_kw and settings.grid.demand_window_min is None
    }
    if len(windows_min) > 1:
        yield (
            "Sweeping time.interval_min also changes the window over which the demand charge takes its peak, "
            "so the points are billed differently. Set grid.demand_window_min to the meter's window."
        )
